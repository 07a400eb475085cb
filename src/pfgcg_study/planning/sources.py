"""The code behind each job: its entry, its plug-in, and all that those import."""

from functools import cache
from pathlib import Path

from pfgcg_study._util.code import ROOT, source_hash
from pfgcg_study._util.own_code import is_own, own_path
from pfgcg_study.config.study import Study
from pfgcg_study.plugins import load_kind, load_method

# Code that a fit or a data set can import, but that cannot change what it holds.
BYSTANDERS = (
    "!pfgcg/version.py",
    "!pfgcg/results/display.py",
    "!pfgcg/results/export.py",
    "!pfgcg/results/plotting/**/*.py",
    "!pfgcg/models/*/__init__.py",  # defaults, which the job has written out
    "!pfgcg_study/_util/commands.py",
    "!pfgcg_study/_util/fork_client.py",
    "!pfgcg_study/jobs/download.py",
)
SCORING = ("pfgcg_study/jobs/score.py",)
REPORT = ("pfgcg_study/report/**/*", "pfgcg_study/climate/**/*")


def method_sources(method: str) -> tuple[str | Path, ...]:
    own = _module_pattern("methods", method)
    return (*BYSTANDERS, *load_method(method).sources, own, "pfgcg_study/jobs/fit.py")


def kind_sources(kind: str) -> tuple[str | Path, ...]:
    own = _module_pattern("datasets", kind)
    return (*BYSTANDERS, *load_kind(kind).sources, own, "pfgcg_study/jobs/prepare.py")


@cache
def method_hash(method: str) -> str:
    return source_hash(*method_sources(method), imports=True)


@cache
def kind_hash(kind: str) -> str:
    return source_hash(*kind_sources(kind), imports=True)


def check_own_sources(study: Study) -> None:
    """Hash a study's own files now. Within a rule, a fault in one would end in a traceback."""
    for method in filter(is_own, (entry.method for entry in study.methods.values())):
        method_hash(method)
    for kind in filter(is_own, (entry.kind for entry in study.datasets.values())):
        kind_hash(kind)


def scoring_hash() -> str:
    return source_hash(*SCORING, imports=True)


def report_hash() -> str:
    return source_hash(*REPORT, imports=True)


def _module_pattern(package: str, name: str) -> str | Path:
    if is_own(name):
        return own_path(name)
    stem = f"pfgcg_study/{package}/{name}"
    return f"{stem}/**/*.py" if (ROOT / stem).is_dir() else f"{stem}.py"
