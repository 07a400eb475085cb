"""Tables of mean ± SD, with methods against data sets."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pfgcg_study.report.items import Table
from pfgcg_study.report.results import Results, Row
from pfgcg_study.report.style import HEADLINE, METRICS, Metric

NONE = "\N{EN DASH}"
MOST_COLUMNS = 7  # of data sets; beyond that they become rows
FLAGS = f"{NONE} no result; † a fit has not mixed; (n) only n replicates have a result."
KEY = f"Mean ± SD over replicates, the best in bold. {FLAGS}"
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
    "ce": "Debiased l2 calibration error over 15 bins. Scores that are not probabilities are "
    "clipped to [0, 1].",
    "brier": "Mean squared error of the scores, clipped to [0, 1], against the true graph.",
}


def headline_table(results: Results) -> Iterator[Table]:
    """Accuracy where a true graph is known, and otherwise forecast error."""
    metric = HEADLINE if results.best[HEADLINE].notna().any() else "mse"
    caption = f"{_MEANINGS[metric]} {results.chosen} {KEY}"
    yield from grid_table(results, results.by_method, metric, METRICS[metric], "headline", caption)


def metric_tables(results: Results) -> Iterator[Table]:
    for metric in dict.fromkeys(["shd", "ce", *METRICS]):
        caption = f"{_MEANINGS[metric]} {KEY}"
        for table in grid_table(results, results.by_lag, metric, METRICS[metric], metric, caption):
            table.folded = metric not in ("shd", "ce") or len(table.cells) > 40
            yield table


def grid_table(
    results: Results, summary: pd.DataFrame, column: str, metric: Metric, name: str, caption: str
) -> Iterator[Table]:
    """From a summary with `<column>_mean` and `<column>_sd`. Nothing if it has no such value."""
    rows = summary.rename(columns={f"{column}_mean": "mean", f"{column}_sd": "sd"})
    known = rows.dropna(subset="mean")
    if known.empty:
        return
    datasets, methods = results.datasets_in(known), results.methods_in(known)
    rows = rows[rows.dataset.isin(datasets) & rows.method.isin(methods)]
    lag = ["lag"] if "lag" in rows else []
    rivals = rows.groupby(["dataset", *lag])["mean"]
    top = rivals.transform("max" if metric.higher_is_better else "min")
    shown = rows.assign(
        text=[mean_and_sd(row, metric.digits) for row in rows.itertuples()],
        best=(rows["mean"].round(metric.digits) == top.round(metric.digits))
        & (rivals.transform("count") > 1),
    )
    values = rows[["dataset", "method", *lag, "mean", "sd", "replicates", "failed", "unmixed"]]
    yield pivoted(results, shown, name, metric.label, caption, values)


def pivoted(
    results: Results, rows: pd.DataFrame, name: str, title: str, caption: str, values: pd.DataFrame
) -> Table:
    """Lay out each row's `text`, in bold if it is `best`."""
    datasets, methods = results.datasets_in(rows), results.methods_in(rows)
    lag = ["lag"] if "lag" in rows else []
    shown = rows.assign(
        dataset=pd.Categorical(rows.dataset.map(results.title), map(results.title, datasets)),
        method=pd.Categorical(rows.method.map(results.label), map(results.label, methods)),
    )
    wide = len(datasets) > max(MOST_COLUMNS, len(methods))
    down, across = (["dataset", *lag], "method") if wide else ([*lag, "method"], "dataset")
    text, best = (shown.pivot(index=down, columns=across, values=v) for v in ("text", "best"))
    stubs = text.index.to_frame().astype(str).to_numpy()
    names = {"dataset": "Data set", "lag": "Lags", "method": "Method"}
    cells = pd.DataFrame(
        np.column_stack([stubs, text.fillna("")]), columns=[*map(names.get, down), *text.columns]
    )
    bold = {(int(row), int(place) + len(down)) for row, place in np.argwhere(best.eq(True))}
    return Table(name, title, caption, cells, values, len(down), bold)


def mean_and_sd(row: Row, digits: int) -> str:
    if np.isnan(row.mean):
        return NONE
    spread = f" ± {row.sd:.{digits}f}" if row.replicates > 1 else ""
    return f"{row.mean:.{digits}f}{spread}{flags(row)}"


def flags(row: Row) -> str:
    return "†" * bool(row.unmixed) + f" ({row.replicates})" * bool(row.failed)


def with_interval(table: pd.DataFrame) -> pd.Series:
    """Text for each row of a table whose columns are an effect and its interval's two ends."""

    def written(value: float, low: float, high: float) -> str:
        if pd.isna(value):
            return NONE
        return f"{value:+.3g}" + ("" if pd.isna(low) else f" ({low:+.3g} to {high:+.3g})")

    return pd.Series([written(*row) for row in table.to_numpy()], table.index)
