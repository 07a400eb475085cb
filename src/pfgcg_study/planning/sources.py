"""The code behind each job: its entry, its plug-in, and all that those import."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Self

from pfgcg.errors import InputError
from pfgcg.models import MODELS
from pfgcg_study._util.code import (
    ROOT,
    imported_by,
    is_as_planned,
    keep_parsed,
    planned_hash,
    source_hash,
)
from pfgcg_study._util.handover import hand_over
from pfgcg_study._util.own_code import is_own, own_path
from pfgcg_study.config.study import Study
from pfgcg_study.methods import command
from pfgcg_study.methods._handling import environment_file, split_options
from pfgcg_study.options import Options
from pfgcg_study.plugins import load_kind, load_method

Patterns = tuple[str | Path, ...]

# Code that a fit or a data set can import, but that cannot change what it holds.
BYSTANDERS = (
    "!pfgcg/version.py",
    "!pfgcg/results/display.py",
    "!pfgcg/results/export.py",
    "!pfgcg/results/plotting/**/*.py",
    "!pfgcg_study/_util/commands.py",
    "!pfgcg_study/_util/fork_client.py",
    "!pfgcg_study/_util/libraries.py",
    "!pfgcg_study/_util/locks.py",
    "!pfgcg_study/files/pins.py",
    "!pfgcg_study/planning/sources.py",
)
SCORING = ("pfgcg_study/jobs/score.py",)
REPORT = ("pfgcg_study/report/**/*", "pfgcg_study/climate/**/*")
_PLANNED = "PFGCG_PLANNED_CODE"  # the environment variable with the path of a run's Code


class Code(NamedTuple):
    """The hashes with which a run was planned, by the name of a method or a kind."""

    methods: dict[str, str]
    kinds: dict[str, str]
    scoring: str
    report: str

    @classmethod
    def of(cls, study: Study) -> Self:
        kinds = {entry.kind for entry in study.datasets.values()}
        return cls(
            {
                n: planned_hash(*method_sources(e.method, e.options))
                for n, e in study.methods.items()
            },
            {kind: planned_hash(*kind_sources(kind)) for kind in sorted(kinds)},
            planned_hash(*scoring_sources(study)),
            source_hash(*REPORT, *map(own_path, study.figures), imports=True),
        )

    @classmethod
    def of_run(cls, study: Study, *, is_main: bool) -> Self:
        """A cluster's job plans again on its node, by when the code may have been edited."""
        if not is_main and Path(os.environ.get(_PLANNED, "")).is_file():
            return cls(*json.loads(Path(os.environ[_PLANNED]).read_text()))
        code = cls.of(study)
        keep_parsed()
        os.environ[_PLANNED] = hand_over(code)
        return code


def method_sources(method: str, options: Options | None = None) -> Patterns:
    plugin, files = load_method(method), []
    if options is not None:
        if environment := environment_file(split_options(plugin, options)[1]):
            files.append(environment)
        if method == "command":
            files += [path.absolute() for path in command.files_of(options)]
    # A study's own method may call any model.
    spared = () if is_own(method) else _other_models(plugin.model)
    own = _module_pattern("methods", method)
    return (*BYSTANDERS, *spared, *plugin.sources, *files, own, "pfgcg_study/jobs/fit.py")


def kind_sources(kind: str) -> Patterns:
    own, spared = _module_pattern("datasets", kind), _other_models(None)
    return (*BYSTANDERS, *spared, *load_kind(kind).sources, own, "pfgcg_study/jobs/prepare.py")


def scoring_sources(study: Study) -> Patterns:
    return (*SCORING, *map(own_path, study.metrics))


def check_code(code: str, sources: Callable[[], Patterns]) -> None:
    """Refuse to work with other code than was planned. A job started by hand has no plan."""
    if code and not is_as_planned(code, sources):
        raise InputError(
            "This job's code was edited after the run was planned, so its result would be filed "
            "under the wrong version. Run the study again."
        )


def _other_models(model: str | None) -> list[str]:
    """Listing the models loads the defaults of each. A fit uses its own, and those behind them."""
    declared = {
        name: ROOT.joinpath(*about.sampler_path.split(".")[:3], "__init__.py")
        for name, about in MODELS.items()
    }
    others, used = set(declared.values()), {declared[model]} if model else set()
    while used:
        others -= used
        used = {file for path in used for file in imported_by(path)} & others
    return [f"!{path.relative_to(ROOT)}" for path in sorted(others)]


def _module_pattern(package: str, name: str) -> str | Path:
    if is_own(name):
        return own_path(name)
    stem = f"pfgcg_study/{package}/{name}"
    return f"{stem}/**/*.py" if (ROOT / stem).is_dir() else f"{stem}.py"
