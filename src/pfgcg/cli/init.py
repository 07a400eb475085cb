"""`pfgcg init`: a folder in which Snakemake runs studies with the installed workflow."""

import json
import re
import shlex
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pfgcg.cli.reading import reading_options
from pfgcg.errors import InputError
from pfgcg.models import MODELS

_CONFIG = Path("config/config.yaml")
_README = Path("config/README.md")
_SNAKEFILE = f"""\
# snakemake --cores 2 [--configfile config/<study>.yaml] [--profile profiles/slurm]
# The rules come with the installed pfgcg. Rules of your own can follow them.

from pfgcg_study import SNAKEFILE

DEFAULT_CONFIG = f"{{workflow.basedir}}/{_CONFIG}"


include: SNAKEFILE


rule study:
    default_target: True
    input:
        rules.all.input,
"""
_METHODS = {
    "robust": "allows for same-time links, hidden drivers, outliers, drift and seasons",
    "gated": "lagged links, linear or not",
    "pfgcg": "lagged linear links",
    "var_f": "the classical F-test, for comparison",
    "self_links": "each series from its own past alone: the error to beat",
}
_LAGS = (1, 2, 4)
_ROWS_PER_LAG = 15


def init(arguments: Namespace) -> None:
    """Nothing is written unless all of it can be."""
    folder: Path = arguments.folder
    # By name, as the rest of this package does without the workflow's.
    project = import_module("pfgcg_study._util.project").PROJECT
    contents = {
        path.relative_to(project): path.read_bytes()
        for pattern in (str(_README), "profiles/*/*.*", "workflow/schemas/*.json")
        for path in sorted(project.glob(pattern))
    }
    starter = project / "workflow" / "starter"
    examples = (path for path in sorted(starter.glob("*/*.*")) if path.is_file())
    contents |= {path.relative_to(starter): path.read_bytes() for path in examples}
    contents[_README] = _without_manual_links(contents[_README].decode()).encode()
    contents[Path("Snakefile")] = _SNAKEFILE.encode()
    given = reading_options(arguments)
    reading = {k: v for k, v in given.items() if getattr(arguments, k) not in (None, False)}
    if arguments.header is not None:  # which can be false or 0
        reading["header"] = arguments.header
    if arguments.data:
        contents[_CONFIG] = _own_config(arguments.data, reading, folder).encode()
    elif reading:
        raise InputError(f"--{next(iter(reading)).replace('_', '-')} needs --data.")

    for name in _lacking(folder, contents):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("xb") as file:
            file.write(contents[name])
        if contents[name].startswith(b"#!"):
            (folder / name).chmod(0o755)
    print(f"The study is described in {folder / _CONFIG}. To run it:\n")
    print(f"    cd {shlex.quote(str(folder))}\n    snakemake --cores 2")
    if not find_spec("snakemake"):
        print("\nSnakemake is missing. First install pfgcg again, with its extra `study`.")


def _without_manual_links(page: str) -> str:
    """The manual is not installed, so its pages are named and not linked."""
    return re.sub(r"\[([^]]+)\]\(\.\./(docs/[^)#]+)[^)]*\)", r"\1 (`\2` in pfgcg's source)", page)


def _lacking(folder: Path, contents: dict[Path, bytes]) -> list[Path]:
    """The files still to write. One that is there already must be the same."""
    lacking, in_the_way = [], set()
    for name, content in contents.items():
        path = folder / name
        in_the_way |= {above for above in path.parents if above.exists() and not above.is_dir()}
        if not (path.exists() or path.is_symlink()):
            lacking.append(name)
        elif not path.is_file() or path.read_bytes() != content:
            in_the_way.add(path)
    if in_the_way:
        raise InputError(
            f"Nothing was written, as it would replace {', '.join(sorted(map(str, in_the_way)))}. "
            "Name another folder, or move what is in the way."
        )
    return lacking


def _own_config(files: Sequence[Path], reading: dict[str, Any], folder: Path) -> str:
    """The files are read now, so that a fault shows here and not in the study."""
    from pfgcg.checks.series import check_recordings
    from pfgcg.data.reading import read

    recordings = read(list(files), **reading)
    check_recordings(recordings)
    paths = [_seen_from(folder, file) for file in files]
    print(*recordings.notes, sep="\n")
    longest = max(map(len, recordings.arrays))
    lags = [lag for lag in _LAGS if lag == 1 or longest >= lag * _ROWS_PER_LAG]
    entry = {"path": paths if paths[1:] else paths[0], "label": files[0].stem} | reading
    methods = (name for name in _METHODS if name in (*MODELS, "var_f", "self_links"))
    lines = [
        "# Compares the models and lag orders on your data. README.md here explains every key.",
        "# After an edit, snakemake runs only what has changed.",
        "",
        f"lags: {lags}  # how many past rows can drive the present; each is a fit",
        "holdout: 0.2  # the last rows score the fits; the best is then fitted to all rows",
        "",
        "datasets:",
        "  mine:",
        *(f"    {key}: {json.dumps(value, ensure_ascii=False)}" for key, value in entry.items()),
        "    # seeds: 3  # with these two, the report names the links that hold throughout",
        "    # halves: true",
        "    # truth: links.csv  # known links, in columns source and target, to score the graphs",
        "    # transform: log-difference  # for series that grow",
        "",
        "methods:",
        *(f"  {name}: {{}}  # {_METHODS[name]}" for name in methods),
        "  # ridge: {method: methods/ridge.py}  # a method of your own, as in that file",
    ]
    return "\n".join(lines) + "\n"


def _seen_from(folder: Path, file: Path) -> str:
    """Relative only inside the folder, where the file moves with it."""
    file, folder = file.expanduser().absolute(), folder.absolute()
    path = str(file.relative_to(folder) if file.is_relative_to(folder) else file)
    if "{" in path or "}" in path:
        raise InputError(f"Snakemake would take the braces in {path} for a wildcard. Rename it.")
    return path
