"""One spelling of a value as JSON, and short hashes of values and files."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def as_json(value: Any) -> str:
    """A dataclass is written as its fields."""
    return json.dumps(value, sort_keys=True, separators=(",", ":"), default=asdict)


def digest(value: Any) -> str:
    return hashlib.sha256(as_json(value).encode()).hexdigest()[:16]


def content_hash(files: Iterable[str | Path]) -> str:
    total = hashlib.sha256()
    for file in files:
        with Path(file).open("rb") as content:
            total.update(hashlib.file_digest(content, "sha256").digest())
    return total.hexdigest()[:16]
