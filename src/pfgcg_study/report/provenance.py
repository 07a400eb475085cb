"""What it takes to repeat a study: its config, seeds and versions, and whom to credit."""

import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from pfgcg._util.arguments import listed
from pfgcg.version import __version__
from pfgcg_study.files.columns import KEYS
from pfgcg_study.files.record import read_attrs
from pfgcg_study.planning.plan import Plan, data_path
from pfgcg_study.report.items import Table
from pfgcg_study.report.problems import distinct_fits
from pfgcg_study.report.results import Results

PACKAGES = (
    *("snakemake", "numba", "numpy", "scipy", "pandas", "xarray", "netCDF4", "statsmodels"),
    *("scikit-learn", "matplotlib", "seaborn", "torch", "tigramite"),
)


def versions() -> dict[str, str]:
    found = {"pfgcg": __version__, "Python": platform.python_version()}
    for package in PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found | {"on": f"{platform.system()} {platform.machine()}"}


def credits(results: Results) -> Iterator[tuple[str, str]]:
    for entry in results.study.methods.values():
        if entry.plugin.citation:
            yield entry.label, entry.plugin.citation
    first = results.best.groupby("dataset").replicate.min()
    for name, cells in results.entries.items():
        read = (
            read_attrs(data_path(results.study.study, c, first[c])) for c in cells if c in first
        )
        texts = (". ".join(a[key] for key in ("credit", "terms") if key in a) for a in read if a)
        for credit in dict.fromkeys(filter(None, texts)):
            yield results.entry_title(name), credit


def version_table(results: Results) -> Iterator[Table]:
    """Where one method's fits differ, those versions come first."""
    values = results.versions
    if values.empty:
        return
    is_mixed = values.duplicated(["method", "library"], keep=False)
    rows = values.assign(alike=~is_mixed.groupby(values.library).transform("any"))
    groups = rows.groupby(["alike", "library", "version"], as_index=False)
    cells = groups.agg(methods=("method", listed), fits=("fits", "sum")).drop(columns="alike")
    caption = "As each fit recorded them. Code that has no version is known by a checksum."
    title, cells = "Libraries that the fits had loaded", cells.rename(columns=str.capitalize)
    yield Table("versions", title, caption, cells, values, stubs=3, folded=not is_mixed.any())


def seed_tables(results: Results) -> Iterator[Table]:
    plan = Plan(results.study)
    seeds = pd.DataFrame(
        [
            (dataset, replicate, seed)
            for dataset in results.datasets
            for replicate in results.study.replicates_of(dataset)
            if (seed := plan.data_job(dataset, replicate).seed)
        ],
        columns=["dataset", "replicate", "seed"],
    )
    fits = distinct_fits(results).dropna(subset="seed")[[*KEYS, "seed"]].astype({"seed": int})
    caption = f"Each comes from the study's seed, {results.study.seed}, and the job's own name."
    for name, title, table in (("data", "simulations", seeds), ("fit", "fits", fits)):
        if len(table):
            stubs = table.shape[1] - 1
            yield Table(
                f"{name}-seeds", f"Seeds of the {title}", caption, table, table, stubs, folded=True
            )
