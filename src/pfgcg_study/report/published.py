"""The paper's SHD and calibration errors beside ours."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pfgcg_study.plugins import load_kind
from pfgcg_study.report.accuracy import log_x, row_height
from pfgcg_study.report.grids import NONE, mean_and_spread
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.results import Results, Row
from pfgcg_study.report.style import METRICS, grid, in_parts, key, legend_below, name_rows, words

PUBLISHED_REPLICATES = 5
ROUNDING = 0.005  # the paper gives two decimals
AGREES, LOWER, HIGHER = "agrees", "ours lower", "ours higher"
_SOURCE = (
    "Published figures are from Zhao, Kitsios, O'Kane and Bonilla. Only NetSim is the paper's very "
    "data: the other sets are simulated afresh, and this study's grids and sweeps may differ from "
    "the paper's."
)


def comparison(results: Results) -> pd.DataFrame:
    """A row for each published figure that this study has tried to reproduce."""
    published = pd.read_csv(Path(__file__).with_name("published.csv"), comment="#")
    published["length"] = published.length.fillna(0).astype(int)
    alike = [dataset for dataset in results.datasets if _as_in_paper(results, dataset)]
    ours = results.by_lag[results.by_lag.dataset.isin(alike)]
    unfinished = results.fits[results.fits.status == "missing"]
    waiting = set(zip(unfinished.dataset, unfinished.method, unfinished.lag, strict=True))
    figures = published.set_index(["metric", "kind", "length", "method", "lag"]).T.to_dict("list")
    rows = []
    for metric in ("shd", "ce"):
        for row in ours.itertuples():
            length = results.options(row.dataset).get("length", 0)
            same = metric, results.kind(row.dataset), length, results.method_id(row.method), row.lag
            named = row.dataset, row.method, row.lag
            if same in figures and (row.replicates or named not in waiting):
                mean, sd = (getattr(row, f"{metric}_{part}") for part in ("mean", "sd"))
                counts = row.replicates, row.failed, row.unmixed
                rows.append((metric, *named, mean, sd, *counts, *figures[same]))
    columns = ["metric", "dataset", "method", "lag", "mean", "sd", "replicates", "failed"]
    table = pd.DataFrame(rows, columns=[*columns, "unmixed", "published_mean", "published_sd"])
    table["verdict"] = [verdict(row) for row in table.itertuples()]
    order = {"dataset": results.datasets.index, "method": results.methods.index, "lag": int}
    return table.sort_values(list(order), key=lambda column: column.map(order[column.name]))


def _as_in_paper(results: Results, dataset: str) -> bool:
    """The defaults of a kind of data set are the paper's."""
    schemas = load_kind(results.kind(dataset)).options
    defaults = {name: schema.get("default") for name, schema in schemas.items()}
    options = results.options(dataset).items()
    return all(value == defaults.get(name) for name, value in options if name != "length")


def verdict(row: Row) -> str:
    """Welch's test at 5% of the two means, with room for the paper's rounding."""
    if np.isnan(row.published_mean):
        return "both failed" if np.isnan(row.mean) else "only ours fitted"
    if np.isnan(row.mean):
        return "only theirs fitted"
    if row.replicates < 2:
        return "one replicate"
    freedoms = np.array([row.replicates, PUBLISHED_REPLICATES]) - 1
    variances = np.array([row.sd, row.published_sd]) ** 2 / freedoms  # the SDs have ddof 0
    freedom = variances.sum() ** 2 / np.sum(variances**2 / freedoms)
    gap = row.mean - row.published_mean
    if abs(gap) <= stdtrit(freedom, 0.975) * np.sqrt(variances.sum()) + ROUNDING:
        return AGREES
    return LOWER if gap < 0 else HIGHER


def beside_the_paper(results: Results, compared: pd.DataFrame) -> Iterator[Item]:
    yield from _pictures(results, compared[compared.metric == "shd"])
    for metric in ("shd", "ce"):
        rows = compared[compared.metric == metric]
        if rows.empty:
            continue
        digits = 2 if metric == "shd" else 3
        theirs = zip(rows.published_mean, rows.published_sd, strict=True)
        cells = {
            "Data set": rows.dataset.map(results.title),
            "Method": rows.method.map(results.label),
            "Lags": rows.lag,
            "Ours": [mean_and_spread(row, row.sd, digits) for row in rows.itertuples()],
            "Published": [NONE if np.isnan(m) else f"{m:.2f} ± {sd:.2f}" for m, sd in theirs],
            "Verdict": rows.verdict,
        }
        caption = (
            f"Mean ± SD; lower is better. {NONE} the method failed; † a fit has not mixed. Two "
            f"means agree if Welch's test at 5% cannot tell them apart. {_SOURCE}"
        )
        title = f"{METRICS[metric].label}, ours and published"
        yield Table(f"published-{metric}", title, caption, pd.DataFrame(cells), rows, stubs=2)


def _pictures(results: Results, rows: pd.DataFrame) -> Iterator[Picture]:
    present = set(zip(rows.method, rows.lag, strict=True))
    places = sorted(present, key=lambda pair: (results.methods.index(pair[0]), pair[1]))
    labels = [f"{results.label(method)}, {lag} lag{'s' * (lag > 1)}" for method, lag in places]
    rows = rows.dropna(subset=["mean", "published_mean"], how="all")
    for name, datasets in in_parts("published", results.datasets_in(rows)):
        figure, axes = grid(len(datasets), row_height(places) + 0.04 * len(places), sharey=True)
        for panel, dataset in zip(axes, datasets, strict=True):
            for row in rows[rows.dataset == dataset].itertuples():
                place, color = places.index((row.method, row.lag)), results.looks[row.method].color
                marks: Any = {"fmt": "o", "color": color, "ms": 4, "elinewidth": 0.8}
                panel.errorbar(row.mean, place - 0.17, xerr=row.sd, **marks)
                panel.errorbar(
                    row.published_mean, place + 0.17, xerr=row.published_sd, mfc="w", mew=1, **marks
                )
            name_rows(panel, labels)
            log_x(panel)
            panel.set(title=words(results.title(dataset)), xlabel="SHD (lower is better)")
        keys = [key("This study", marker="o"), key("Published", marker="o", mfc="w", mew=1)]
        legend_below(figure, keys)
        caption = f"Structural Hamming distance, mean ± SD, on a logarithmic scale. {_SOURCE}"
        yield Picture(name, "SHD beside the paper's", caption, figure)
