"""The file with the scores of one replicate of a data set.

Its first line of JSON says what was scored, and is all that planning reads. Its second has the
scores. A piece only saves work: one that is damaged, or of another format, is made again.
"""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from pfgcg._util.atomic import replacing
from pfgcg_study.files.record import Origin

FORMAT_VERSION = 1

Stamp = tuple[int, int]  # a file's size and time


class Heading(NamedTuple):
    #: The digest of the settings and code by which it was scored.
    key: str = ""
    #: By path. While a file keeps its stamp, its record need not be read again.
    files: Mapping[str, tuple[Stamp, Origin]] = {}


def stamp(path: str | Path) -> Stamp | None:
    try:
        found = os.stat(path)  # noqa: PTH116  (making a Path takes longer than the call)
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns


def write_piece(path: str, heading: Heading, scores: Any) -> None:
    first = {"format_version": FORMAT_VERSION, **heading._asdict()}
    with replacing(path) as file:
        lines = (json.dumps(line, default=lambda number: number.item()) for line in (first, scores))
        file.write_text("\n".join(lines) + "\n")


def read_heading(path: str | Path) -> Heading:
    with suppress(OSError, ValueError, LookupError, TypeError), Path(path).open() as file:
        first = json.loads(file.readline())
        if first["format_version"] == FORMAT_VERSION:
            files = {name: (tuple(at), Origin(*of)) for name, (at, of) in first["files"].items()}
            return Heading(first["key"], files)
    return Heading()


def read_scores(path: str) -> Any:
    """None if they cannot be read."""
    with suppress(OSError, ValueError, IndexError):
        return json.loads(Path(path).read_text().split("\n")[1])
    return None
