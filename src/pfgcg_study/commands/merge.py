"""Brings the data sets and fits that other machines made into this study's folder."""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from pfgcg._util.arguments import listed
from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg_study._util.commands import claim_study
from pfgcg_study.files.record import Origin
from pfgcg_study.planning.ledger import ABSENT, Ledger
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.sources import Code


def merge(plan: Plan, folders: Sequence[Path]) -> str:
    """Nothing is copied unless every file is what this config and this code would have made."""
    code = Code.of(plan.study)
    here = Ledger(plan, code)
    theirs = {folder: Ledger(plan, code, folder) for folder in folders}
    claim_study(plan.results)
    sources: dict[str, Path] = {}
    faults = list(_differing_data(plan, {Path(): here} | theirs))
    is_current = {path: not fault for path, fault in _files(here)}
    for folder, ledger in theirs.items():
        found = {path: fault for path, fault in _files(ledger) if fault != ABSENT}
        if not found:
            raise InputError(
                f"{folder} has no file of the study {plan.study.study}. Name the folder in which "
                f"Snakemake ran, which holds data/ and {plan.results}/."
            )
        faults += [f"{folder / path} {fault}." for path, fault in found.items() if fault]
        sources = {path: folder for path in found if not is_current[path]} | sources
    if faults:
        told = listed([f"\n{fault}" for fault in faults]).replace(", \n", "\n")
        raise InputError(
            f"Nothing was merged, as the folders do not match this config and code.{told}\n"
            "Run the study there again with the same config, files and version of pfgcg."
        )
    for folder in folders:  # Without its marker, compiling would refit a model.
        for marker in folder.glob(f"{plan.results}/kernels/*.txt"):
            if not (own := marker.relative_to(folder)).exists():
                _copy(marker, own)
    for path in filter(sources.__contains__, is_current):  # data first, so that fits are newer
        _copy(sources[path] / path, Path(path))
    fits = sum(path in sources for path in plan.paths)
    lacking = sum(not (is_current[path] or path in sources) for path in plan.paths)
    return (
        f"Fits copied: {fits:,}. Still to make: {lacking:,} of {len(plan.paths):,}. "
        "Run the study here for its tables and report."
    )


def _files(ledger: Ledger) -> Iterator[tuple[str, str]]:
    """Each path, in the order in which they are made, and its fault."""
    plan = ledger.plan
    for piece in plan.pieces:
        yield plan.data_path(*piece), ledger.data_fault(*piece)
    for fit in plan.all_fits:
        yield plan.path(fit), ledger.fit_fault(fit)


def _differing_data(plan: Plan, ledgers: dict[Path, Ledger]) -> Iterator[str]:
    """One seed can give other numbers on another machine, as in a chaotic simulator."""
    for piece in plan.pieces:
        made = {
            origin.values: str(folder / plan.data_path(*piece))
            for folder, ledger in ledgers.items()
            if isinstance(origin := ledger.data_origin(*piece), Origin)
            and not ledger.data_fault(*piece)
        }
        if len(made) > 1:
            yield f"{' and '.join(made.values())} differ. Delete one of them, with its fits."


def _copy(source: Path, to: Path) -> None:
    with replacing(to) as partial:
        shutil.copyfile(source, partial)
