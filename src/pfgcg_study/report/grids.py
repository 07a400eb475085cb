"""Tables of means and their errors, with methods against data sets."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pfgcg_study.config.factors import written
from pfgcg_study.report.comparing import leader, samples
from pfgcg_study.report.items import Table
from pfgcg_study.report.results import Results, Row
from pfgcg_study.report.style import HEADLINE, Metric

NONE = "\N{EN DASH}"
MOST_COLUMNS = 7  # of data sets; beyond that they become rows
BOLD = "Bold is ahead of every other, by paired 95% intervals."
KEY = f"Mean ± its Monte Carlo standard error. {BOLD}"
MOST_OPEN_ROWS = 24
_MARKS = {  # a pattern in a cell, and its key
    r"\*": "* the method's own graph, which promises no rate",
    NONE: f"{NONE} no result",
    "†": "† a fit has not mixed",
    r"\(\d+\)": "(n) only n replicates have a result",
}
_MEANINGS = {
    "auroc_offdiag": "Area under the ROC curve, self-links left out; chance is 0.5.",
    "auprc_offdiag": "Average precision, self-links left out.",
    "auroc": "Area under the ROC curve, self-links included.",
    "auprc": "Average precision, self-links included.",
    "mse": "Error of one-step forecasts of the standardised held-out rows, which also chose the "
    "setting.",
    "shd": "Structural Hamming distance from the true graph; for a posterior, its expectation over "
    "graphs drawn link by link. Methods that give no graph are left out.",
    "shd_median_graph": "Structural Hamming distance, with link probabilities cut at 0.5.",
    "ce": "Debiased l2 calibration error over 15 bins, of the methods that give probabilities.",
    "brier": "Mean squared error of the probabilities against the true graph.",
}


def headline_table(results: Results) -> Iterator[Table]:
    """Accuracy where a true graph is known, and otherwise forecast error."""
    metric = HEADLINE if results.best[HEADLINE].notna().any() else "mse"
    caption = f"{_MEANINGS[metric]} {results.chosen} {KEY}"
    label = results.metrics[metric]
    yield from grid_table(results, results.by_method, metric, label, "headline", caption)
    for own in results.headline_scores[3:]:
        caption = f"{results.chosen} {KEY}"
        yield from grid_table(results, results.by_method, own, results.metrics[own], own, caption)


def metric_tables(results: Results) -> Iterator[Table]:
    for metric in dict.fromkeys(["shd", "ce", *_MEANINGS]):
        caption, summary = f"{_MEANINGS[metric]} {KEY}", results.comparable(results.by_lag, metric)
        for table in grid_table(results, summary, metric, results.metrics[metric], metric, caption):
            table.folded |= metric not in ("shd", "ce")
            yield table


def grid_table(
    results: Results, summary: pd.DataFrame, column: str, metric: Metric, name: str, caption: str
) -> Iterator[Table]:
    """From a summary with `<column>_mean`, `_sd` and `_se`. Nothing if it has no such value."""
    rows = summary.rename(columns={f"{column}_{part}": part for part in ("mean", "sd", "se")})
    known = rows.dropna(subset="mean")
    if known.empty:
        return
    datasets, methods = results.datasets_in(known), results.methods_in(known)
    rows = rows[rows.dataset.isin(datasets) & rows.method.isin(methods)]
    lag = ["lag"] if "lag" in rows else []
    fits, leaders = results.selected if lag else results.best, set()
    if column in fits:
        for where, own in fits[["replicate", "method", "dataset", *lag, column]].groupby(
            ["dataset", *lag]
        ):
            found = samples(own, column, methods)
            leaders.add((*where, leader(found, higher_is_better=metric.higher_is_better)))
    shown = rows.assign(
        text=[mean_and_spread(row, row.se, metric.digits) for row in rows.itertuples()],
        best=[tuple(who) in leaders for who in rows[["dataset", *lag, "method"]].to_numpy()],
    )
    columns = ["dataset", "method", *lag, "mean", "sd", "replicates", "failed", "unmixed", "se"]
    yield pivoted(results, shown, name, metric.label, caption, rows[columns])


def pivoted(
    results: Results, rows: pd.DataFrame, name: str, title: str, caption: str, values: pd.DataFrame
) -> Table:
    """Lay out each row's `text`, in bold if it is `best`. The caption gains a key to its marks."""
    datasets, methods = results.datasets_in(rows), results.methods_in(rows)
    lag = ["lag"] if "lag" in rows else []
    shown = rows.assign(
        dataset=pd.Categorical(rows.dataset, datasets), method=pd.Categorical(rows.method, methods)
    )
    names = _naming_columns(results, datasets)
    wide = len(datasets) > max(MOST_COLUMNS, len(methods)) or "Data set" not in names
    down, across = (["dataset", *lag], "method") if wide else ([*lag, "method"], "dataset")
    text, best = (shown.pivot(index=down, columns=across, values=v) for v in ("text", "best"))
    index = text.index.to_frame(index=False).astype(object)
    stubs = [index.dataset.map(names[key]).rename(key) for key in names] if wide else []
    stubs += [index.lag.rename("Lags")] if lag else []
    stubs += [] if wide else [index.method.map(results.label).rename("Method")]
    body = text.fillna("").reset_index(drop=True)
    body.columns = list(map(results.label if wide else results.title, text.columns))
    cells = pd.concat([*stubs, body], axis=1)
    bold = {(int(row), int(place) + len(stubs)) for row, place in np.argwhere(best.eq(True))}
    if "Data set" not in names:
        title = f"{title}: {results.study.datasets[datasets[0]].entry_label}"
    texts = " ".join(rows.text)
    if keys := [key for pattern, key in _MARKS.items() if re.search(pattern, texts)]:
        caption += f" {'; '.join(keys)}."
    return Table(name, title, caption, cells, values, len(stubs), bold, len(cells) > MOST_OPEN_ROWS)


def _naming_columns(results: Results, datasets: list[str]) -> dict[str, dict[str, str]]:
    """The cells of a single entry are told apart by their levels, and others by their titles."""
    cells = {name: results.study.datasets[name] for name in datasets}
    entry, *others = {cell.entry for cell in cells.values()}
    if others or entry is None or not results.factors(entry):
        return {"Data set": {name: cell.label for name, cell in cells.items()}}
    return {
        factor: {name: written(cell.levels[factor]) for name, cell in cells.items()}
        for factor in results.factors(entry)
    }


def mean_and_spread(row: Row, spread: float, digits: int) -> str:
    if np.isnan(row.mean):
        return NONE
    shown = f" ± {spread:.{digits}f}" if row.replicates > 1 and not np.isnan(spread) else ""
    return f"{row.mean:.{digits}f}{shown}{flags(row)}"


def with_error(value: float, error: float, form: str = ".2f") -> str:
    if pd.isna(value):
        return NONE
    return f"{value:{form}}" + ("" if pd.isna(error) else f" ± {error:{form.lstrip('+z')}}")


def flags(row: Row) -> str:
    return "†" * bool(row.unmixed) + f" ({row.replicates})" * bool(row.failed)


def with_interval(table: pd.DataFrame) -> pd.Series:
    """Text for each row of a table whose columns are an effect and its interval's two ends."""

    def written(value: float, low: float, high: float) -> str:
        if pd.isna(value):
            return NONE
        return f"{value:+.3g}" + ("" if pd.isna(low) else f" ({low:+.3g} to {high:+.3g})")

    return pd.Series([written(*row) for row in table.to_numpy()], table.index)
