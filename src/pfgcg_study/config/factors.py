"""From a data set's entry to its cells: one for each combination of its factors' levels.

A cell's name follows from its own levels alone, so a new level moves no other cell.
"""

import glob
import itertools
import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from pfgcg.errors import InputError
from pfgcg_study._util.digests import as_list, digest
from pfgcg_study.datasets._treatments import HALF
from pfgcg_study.options import Options, Schema

WHOLE = "whole"
_PATTERN = re.compile(r"[*?[]")
_LONGEST_WORD = 40


class Cell(NamedTuple):
    suffix: str  # of its name
    levels: dict[str, Any]
    options: Options


def can_be_factor(schema: Schema) -> bool:
    """Where a list is already one value, it stays one."""
    return "type" in schema and "array" not in as_list(schema["type"])


def cells(options: Options, schemas: Mapping[str, Schema], *, halves: bool) -> Iterator[Cell]:
    """An entry with no factor has one cell, which bears its name."""
    factors = {
        key: [Cell(f"-{key}_{_word(level)}", {key: level}, {key: level}) for level in value]
        for key, value in options.items()
        if isinstance(value, list) and can_be_factor(schemas[key])
    }
    if "array" in as_list(schemas.get("path", {}).get("type")) and options["path"]:
        factors["path"] = _files(options["path"])
    if halves:
        parts = (Cell(f"-{x}_half", {HALF: x}, {HALF: x}) for x in ("first", "second"))
        factors[HALF] = [Cell("", {HALF: WHOLE}, {}), *parts]
    for chosen in itertools.product(*factors.values()):
        yield Cell(
            "".join(part.suffix for part in chosen),
            {key: level for part in chosen for key, level in part.levels.items()},
            options | {key: value for part in chosen for key, value in part.options.items()},
        )


def written(level: Any) -> str:
    """A level as a config would have it."""
    return level if isinstance(level, str) else json.dumps(level).removesuffix(".0")


def described(levels: Mapping[str, Any]) -> str:
    words = {HALF: {WHOLE: "", "first": "first half", "second": "second half"}.get, "path": str}
    parts = (words[k](v) if k in words else f"{k}={written(v)}" for k, v in levels.items())  # type: ignore[operator]
    return ", ".join(filter(None, parts))


def _files(path: str | list[str]) -> list[Cell]:
    """A pattern by itself gives a cell for each file. In a list, its files share a graph."""
    if isinstance(path, list):
        return [Cell("", {}, {"path": [file for one in path for file in _matches(one) or [one]]})]
    if not (files := _matches(path)):
        return [Cell("", {}, {})]
    fixed = len(_PATTERN.split(str(Path(path).expanduser()))[0].rpartition("/")[0])
    names = [file[fixed:].lstrip("/") for file in files]
    return [
        Cell(f"-{_word(name.removesuffix(Path(path).suffix))}", {"path": name}, {"path": file})
        for name, file in zip(names, files, strict=True)
    ]


def _matches(path: str) -> list[str]:
    """Nothing if it is no pattern."""
    whole = Path(path).expanduser()
    if not _PATTERN.search(path) or Path(str(whole).replace("{replicate}", "0")).exists():
        return []
    if not (files := sorted(glob.glob(str(whole), recursive=True))):  # noqa: PTH207  (absolute too)
        raise InputError(f"No file matches {path}. Paths count from {Path.cwd()}.")
    for file in files:
        if "{" in file or "}" in file:
            raise InputError(
                f"Snakemake would take the braces in {file} for a wildcard. Rename it."
            )
    return files


def _word(level: Any) -> str:
    """Safe in a path, and unlike that of any other level."""
    text = written(level)
    safe = re.sub(r"[^A-Za-z0-9_.+-]", "_", text)[:_LONGEST_WORD]
    return safe if safe == text else f"{safe}_{digest(text)[:6]}"
