"""A scored study, as the report reads it."""

from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pfgcg.errors import InputError
from pfgcg_study.config.study import Study
from pfgcg_study.files.datafile import read_dataset
from pfgcg_study.files.fitfile import read_summary
from pfgcg_study.planning.plan import data_path
from pfgcg_study.plugins import load_method
from pfgcg_study.report.style import LOOKS, Look, looks_of
from pfgcg_study.scoring.pooling import COLUMNS
from pfgcg_study.scoring.study import links_to_score

Row = Any  # of metrics.csv, from `itertuples`

# A data set may be called "1" or "null", so names are never guessed at.
_TEXT = dict.fromkeys(("dataset", "method", "setting", "status", "lags", "file", "refit_file"), str)
_CHOSEN = "Each replicate's lag and setting are those with the lowest held-out MSE."


class Results:
    """Data sets and methods are in an order that does not depend on the config's."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            self.study = Study.from_json((folder / "study.json").read_text(encoding="utf-8"))
            self.fits, self.by_lag, self.by_method, self.link_lags = (
                _read_table(folder / name)
                for name in (
                    "metrics.csv",
                    "summary.csv",
                    "summary_best_lag.csv",
                    "lag_metrics.csv",
                )
            )
            pooled = folder / "pooled.csv"  # which the first release did not write
            self.pooled = _read_table(pooled) if pooled.exists() else pd.DataFrame(columns=COLUMNS)
        except (OSError, ValueError) as error:
            raise InputError(
                f"The scores in {folder} cannot be read ({error}). Run the study to write them."
            ) from error
        datasets, methods = self.study.datasets, self.study.methods
        self.datasets = sorted(
            datasets, key=lambda d: (self.kind(d), self.options(d).get("length", 0), d)
        )
        rank = {method: place for place, method in enumerate(LOOKS)}
        self.methods = sorted(
            methods, key=lambda m: (rank.get(self.method_id(m), len(rank)), m not in rank, m)
        )
        self.looks: dict[str, Look] = looks_of({m: self.method_id(m) for m in self.methods})
        #: For each replicate and method, the fit with the lowest held-out error of any lag.
        self.best = self.fits[self.fits.best_lag]
        self.selected = self.fits[self.fits.selected]
        self.chosen = (
            _CHOSEN if self.study.holdout else "Each method has one lag order and setting."
        )

    @cached_property
    def scored(self) -> list[str]:
        """The data sets that have a true graph and a fit."""
        return self.datasets_in(self.best.dropna(subset="brier"))

    @cached_property
    def unscored(self) -> list[str]:
        """The data sets that have a fit and no true graph."""
        return [name for name in self.datasets_in(self.best) if name not in self.scored]

    @cached_property
    def posteriors(self) -> list[str]:
        """The methods whose scores are probabilities of links."""
        return [m for m in self.samplers if self.method_id(m) != "bvar_conjugate"]

    @cached_property
    def samplers(self) -> list[str]:
        return [m for m in self.methods if load_method(self.method_id(m)).model]

    def datasets_in(self, table: pd.DataFrame) -> list[str]:
        present = set(table.dataset)
        return [name for name in self.datasets if name in present]

    def methods_in(self, table: pd.DataFrame) -> list[str]:
        present = set(table.method)
        return [name for name in self.methods if name in present]

    def kind(self, dataset: str) -> str:
        return self.study.datasets[dataset].kind

    def options(self, dataset: str) -> dict[str, Any]:
        return self.study.datasets[dataset].options

    def title(self, dataset: str) -> str:
        return self.study.datasets[dataset].label

    def label(self, method: str) -> str:
        return self.study.methods[method].label

    def method_id(self, method: str) -> str:
        return self.study.methods[method].method

    def has_lags(self, method: str) -> bool:
        return load_method(self.method_id(method)).uses_lags

    def data(self, dataset: str, replicate: int) -> xr.Dataset:
        return read_dataset(data_path(self.study.study, dataset, replicate))

    def score(self, fit: Row) -> xr.DataArray:
        """What was scored against the true graph."""
        data = self.data(fit.dataset, fit.replicate)
        return data["truth"].copy(data=links_to_score(read_summary(fit.file), data).score)

    def examples(
        self, dataset: str, methods: list[str], *, longest_lag: bool = False
    ) -> dict[str, Row]:
        """The fits to draw, by method: all of one replicate, the first with the most methods."""
        rows = self.selected if longest_lag else self.best
        rows = rows[(rows.dataset == dataset) & rows.method.isin(methods)]
        if rows.empty:
            return {}
        rows = rows[rows.replicate == rows.groupby("replicate").method.nunique().idxmax()]
        by_method = {row.method: row for row in rows.sort_values("lag").itertuples()}
        return {method: by_method[method] for method in methods if method in by_method}

    def basis(self, row: Row) -> str:
        """A sentence on which fit `whole_record_file` gives."""
        fitted = "the whole record"
        if self.study.holdout and pd.isna(row.refit_file):
            fitted = f"the first {100 * (1 - self.study.holdout):g}% of the record"
        if self.study.datasets[row.dataset].replicates > 1:
            fitted += f" of replicate {row.replicate}"
        if self.has_lags(row.method):
            fitted += f" with {row.lag} lag{'s' * (row.lag > 1)}"
        setting = "" if row.setting == "default" else f", {row.setting}"
        return f"Fitted to {fitted}{setting}."


def whole_record_file(row: Row) -> str:
    """The file of a selected fit's refit to all rows, or its own if it has none."""
    return row.file if pd.isna(row.refit_file) else row.refit_file


def _read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, dtype=_TEXT, keep_default_na=False, na_values=[""])


def read_fit(path: str, *names: str, group: str | None = None) -> xr.Dataset:
    """Those of the named variables that a fit file has, and its attributes. No draws are read."""
    try:
        with xr.open_dataset(path, engine="netcdf4", group=group) as stored:
            return stored[[name for name in names if name in stored]].load()
    except (OSError, RuntimeError) as error:
        raise InputError(
            f"The fit file {path} cannot be read ({error}). To rebuild it, delete it and run the "
            "study again."
        ) from error
