"""Files in which the planning process leaves for jobs what is too long for a command line."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pfgcg._util.atomic import replacing
from pfgcg_study._util.digests import digest

FOLDER = Path(".snakemake", "pfgcg")


def hand_over(value: Any, name: str | None = None) -> str:
    """Write it as JSON and return the path. By default the name follows from the contents."""
    path, text = FOLDER / f"{name or digest(value)}.json", json.dumps(value)
    if not path.exists() or path.read_text() != text:
        with replacing(path) as file:
            file.write_text(text)
    return str(path)


def handed_over(name: str) -> Any:
    """None if nothing was left under this name."""
    with suppress(OSError, ValueError):
        return json.loads((FOLDER / f"{name}.json").read_text())
    return None
