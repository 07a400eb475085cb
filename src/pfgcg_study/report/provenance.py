"""What it takes to repeat a study: its config, seeds and versions, and whom to credit."""

import platform
from collections.abc import Iterator
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from pfgcg.version import __version__
from pfgcg_study.planning.plan import Plan
from pfgcg_study.plugins import load_method
from pfgcg_study.report.items import Table
from pfgcg_study.report.problems import distinct_fits
from pfgcg_study.report.results import Results
from pfgcg_study.scoring.tables import KEYS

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
    for method in results.methods:
        if citation := load_method(results.method_id(method)).citation:
            yield results.label(method), citation
    for dataset, replicate in results.best.groupby("dataset").replicate.min().items():
        attrs = results.data(dataset, replicate).attrs
        if credit := ". ".join(attrs[key] for key in ("credit", "terms") if key in attrs):
            yield results.title(dataset), credit


def seed_tables(results: Results) -> Iterator[Table]:
    plan = Plan(results.study)
    seeds = pd.DataFrame(
        [
            (dataset, replicate, seed)
            for dataset in results.datasets
            for replicate in range(results.study.datasets[dataset].replicates)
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
