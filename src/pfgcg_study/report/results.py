"""A scored study, as the report reads it."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pfgcg.errors import InputError
from pfgcg_study.config.study import MethodEntry, Study
from pfgcg_study.datasets._treatments import HALF
from pfgcg_study.files.columns import COUNTS
from pfgcg_study.files.datafile import read_dataset
from pfgcg_study.files.fitfile import read_summary
from pfgcg_study.planning.plan import data_path
from pfgcg_study.plugins import load_metric
from pfgcg_study.report.comparing import Samples, samples
from pfgcg_study.report.style import HEADLINE, LOOKS, METRICS, Look, Metric, looks_of
from pfgcg_study.scoring import links, pooling
from pfgcg_study.scoring.errors import ratio_of
from pfgcg_study.scoring.links import links_to_score

Row = Any  # of metrics.csv, from `itertuples`

# A data set may be called "1" or "null", so names are never guessed at.
_TEXT = dict.fromkeys(("dataset", "method", "setting", "status", "lags", "file", "refit_file"), str)
_TEXT |= dict.fromkeys(("variant", "entry", "source", "target", "library", "version"), str)
_TABLES = ("metrics.csv", "summary.csv", "summary_best_lag.csv", "lag_metrics.csv")
# Earlier releases did not write these.
_LATER_TABLES = {
    "pooled.csv": pooling.COLUMNS,
    "links.csv": links.COLUMNS,
    "versions.csv": ["method", "library", "version", "fits"],
}
_FAVOURITES = ("robust", "pfgcg")  # as the reference, if the config names none
_CHOSEN = "Each replicate's lag and setting are those with the lowest held-out MSE."


class Results:
    """Data sets and methods are in an order that does not depend on the config's.

    Each variant of a method with `select: false` counts as a method, with a name of its own.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            self.study = Study.from_json((folder / "study.json").read_text(encoding="utf-8"))
            tables = [_read_table(folder / name) for name in _TABLES] + [
                _read_table(folder / name) if (folder / name).exists() else pd.DataFrame(columns=of)
                for name, of in _LATER_TABLES.items()
            ]
        except (OSError, ValueError) as error:
            raise InputError(
                f"The scores in {folder} cannot be read ({error}). Run the study to write them."
            ) from error
        self.versions = tables.pop()
        #: By the name under which it is reported: its entry's name, and its variant.
        self._variants = _variants(tables[0])
        self.fits, self.by_lag, self.by_method, self.link_lags, self.pooled, self.links = (
            _with_variants_as_methods(table) for table in tables
        )
        self.datasets = sorted(self.study.datasets, key=self._place_of_dataset)
        self.methods = sorted(self._variants, key=self._place_of_method)
        self.looks: dict[str, Look] = looks_of({m: self.method_id(m) for m in self.methods})
        self._complete_tables()
        #: For each replicate and method, the fit with the lowest held-out error of any lag.
        self.best = self.fits[self.fits.best_lag]
        self.selected = self.fits[self.fits.selected]
        has_choice = len(self.best) < len(self.fits.query("status == 'ok' and repeat == 0"))
        self.chosen = _CHOSEN if has_choice else ""

    def _place_of_dataset(self, name: str) -> tuple:
        """The cells of an entry keep their order."""
        entry = self.study.datasets[name]
        return entry.kind, 0 if entry.entry else entry.options.get("length", 0), entry.entry or name

    def _place_of_method(self, method: str) -> tuple:
        (name, variant), known = self._variants[method], list(LOOKS)
        which = self.method_id(method)
        words = re.split(r"(-?\d+\.?\d*(?:e[-+]\d+)?)", variant)  # so that 2 comes before 10
        numbered = [float(word) if place % 2 else word for place, word in enumerate(words)]
        return (
            known.index(which) if which in known else len(known),
            name not in known,
            name,
            numbered,
        )

    def _complete_tables(self) -> None:
        """Add the columns that earlier releases did not write."""
        lacking = {column: float("nan") for column in COUNTS.values()}
        lacking |= {"repeat": 0, "probabilistic": self.fits.method.isin(self.posteriors)}
        self.fits = self.fits.assign(**{k: v for k, v in lacking.items() if k not in self.fits})
        self.links = self.links.reindex(columns=self.links.columns.union(links.COLUMNS, sort=False))
        for summary in (self.by_lag, self.by_method):
            for column in summary.columns[summary.columns.str.endswith("_sd")]:
                errors = summary[column] / (summary.replicates - 1).where(lambda n: n > 0) ** 0.5
                summary[column.removesuffix("_sd") + "_se"] = errors

    @cached_property
    def entries(self) -> dict[str, list[str]]:
        """The cells of each entry of the config."""
        found: dict[str, list[str]] = {}
        for name in self.datasets:
            found.setdefault(self.study.datasets[name].entry or name, []).append(name)
        return found

    @cached_property
    def plain(self) -> list[str]:
        """The data sets that are their entry's only cell."""
        return [cells[0] for cells in self.entries.values() if len(cells) == 1]

    @cached_property
    def shown(self) -> list[str]:
        """The data sets with pictures of their own: the plain ones, and wholes beside halves."""
        wholes = [
            cells[0] for name, cells in self.entries.items() if [*self.factors(name)] == [HALF]
        ]
        return [name for name in self.datasets if name in (*self.plain, *wholes)]

    def factors(self, entry: str) -> dict[str, list[Any]]:
        """The levels of those that vary. Numbers are in order."""
        found: dict[str, list[Any]] = {}
        for cell in self.entries[entry]:
            for factor, level in self.study.datasets[cell].levels.items():
                if level not in found.setdefault(factor, []):
                    found[factor].append(level)
        return {
            factor: sorted(levels) if all(type(x) in (int, float) for x in levels) else levels
            for factor, levels in found.items()
            if len(levels) > 1
        }

    @cached_property
    def metrics(self) -> dict[str, Metric]:
        """With the study's own."""
        own = {Path(file).stem: load_metric(file) for file in self.study.metrics}
        return METRICS | {name: Metric(m.label, 3, m.higher_is_better) for name, m in own.items()}

    @cached_property
    def headline_scores(self) -> list[str]:
        return [HEADLINE, "false_share", "power", *(m for m in self.metrics if m not in METRICS)]

    @cached_property
    def reference(self) -> str:
        """Of a method with several variants, the first."""
        named = [m for m in self.methods if self._variants[m][0] == self.study.reference]
        usual = [m for which in _FAVOURITES for m in self.methods if self.method_id(m) == which]
        fitted = self.methods_in(self.best)
        return next(iter(named or [m for m in usual if m in fitted] or fitted or self.methods))

    @cached_property
    def samples(self) -> dict[tuple[str, str], Samples]:
        """By data set and score."""
        by_dataset = dict(iter(self.best.groupby("dataset")))
        return {
            (dataset, score): samples(
                self.comparable(by_dataset[dataset], score), score, self.methods
            )
            for dataset in self.datasets_in(self.best)
            for score in self.metrics
        }

    @cached_property
    def means(self) -> pd.DataFrame:
        rows = [
            (dataset, method, score, *ratio_of(*sample))
            for (dataset, score), found in self.samples.items()
            for method, sample in found.items()
        ]
        columns = ["dataset", "method", "score", "replicates", "value", "error"]
        return pd.DataFrame(rows, columns=columns).astype({"value": float, "error": float})

    def comparable(self, rows: pd.DataFrame, score: str) -> pd.DataFrame:
        """Calibration means nothing for scores that are not probabilities."""
        return rows[rows.method.isin(self.calibrated)] if score in ("ce", "brier") else rows

    @cached_property
    def calibrated(self) -> list[str]:
        """The methods that give probabilities."""
        return self.methods_in(self.fits[self.fits.probabilistic.eq(True)])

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
        return [m for m in self.methods if self._entry(m).plugin.model]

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
        return ", ".join(filter(None, [self._entry(method).label, self._variants[method][1]]))

    def entry_title(self, entry: str) -> str:
        first = self.study.datasets[self.entries[entry][0]]
        return first.entry_label or first.label

    def _entry(self, method: str) -> MethodEntry:
        return self.study.methods[self._variants[method][0]]

    def method_id(self, method: str) -> str:
        return self._entry(method).method

    def has_lags(self, method: str) -> bool:
        return self._entry(method).plugin.uses_lags

    def data(self, dataset: str, replicate: int) -> xr.Dataset:
        return read_dataset(data_path(self.study.study, dataset, replicate))

    def score(self, fit: Row) -> xr.DataArray:
        """What was scored against the true graph: probabilities, if the method gives them."""
        data = self.data(fit.dataset, fit.replicate)
        summary = read_summary(fit.file)
        found = links_to_score(summary, data)
        is_apart = found.probability is not None and not summary.attrs["probabilistic"]
        return data["truth"].copy(data=found.probability if is_apart else found.score)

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
    table = pd.read_csv(path, dtype=_TEXT, keep_default_na=False, na_values=[""], low_memory=False)
    for column in table.columns.intersection(["source", "target", "status"]):
        # The apostrophe only keeps a spreadsheet from running the text as a formula.
        table[column] = table[column].str.replace(r"^'(?=\s*[-=+@])", "", regex=True)
    return table


def _variant_name(method: str, variant: object) -> str:
    """Safe in a path."""
    if not isinstance(variant, str):
        return method
    return f"{method}-" + re.sub(r"[^\w.+-]", "_", variant.replace(", ", "-"))


def _variants(fits: pd.DataFrame) -> dict[str, tuple[str, str]]:
    pairs = fits.reindex(columns=["method", "variant"]).drop_duplicates().to_numpy()
    return {_variant_name(m, v): (m, v if isinstance(v, str) else "") for m, v in pairs}


def _with_variants_as_methods(table: pd.DataFrame) -> pd.DataFrame:
    if "variant" not in table or table.variant.isna().all():
        return table
    return table.assign(method=list(map(_variant_name, table.method, table.variant)))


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
