"""Differences between methods, paired by replicate, as all methods see the same data."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from pfgcg_study.report.accuracy import row_height
from pfgcg_study.report.grids import NONE, with_error
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import HEADLINE, grid, in_parts, name_rows, words
from pfgcg_study.scoring.errors import difference_of

FURTHER = ("auprc_offdiag", "f1", "false_positive_rate", "shd", "brier", "mse")
COLUMNS = ["dataset", "metric", "method", "reference", "pairs", "difference", "low", "high", "se"]
_INTERVALS = "95% t intervals over replicates, not adjusted for the number of comparisons"


def all_differences(results: Results) -> pd.DataFrame:
    """Every ordered pair of methods: `method` less `reference`."""
    rows = []
    for (dataset, score), found in results.samples.items():
        if score in (*results.headline_scores, *FURTHER):
            for one, other in itertools.combinations(found, 2):
                gap = difference_of(found[one], found[other])
                for sign, names in ((1, (one, other)), (-1, (other, one))):
                    value = sign * gap.value
                    numbers = gap.replicates, value, value - gap.margin, value + gap.margin
                    rows.append((dataset, score, *names, *numbers, gap.error))
    return pd.DataFrame(rows, columns=COLUMNS).dropna(subset="difference")


def paired_differences(results: Results, differences: pd.DataFrame) -> Iterator[Item]:
    """Against the study's reference. The CSV has all pairs."""
    versus = differences[differences.reference == results.reference]
    versus = versus[versus.metric.isin(results.headline_scores)]
    if versus.empty:
        return
    yield from _pictures(results, versus[versus.dataset.isin(results.plain)])
    texts = versus.assign(
        text=[with_error(r.difference, r.se, "+z.3f") for r in versus.itertuples()]
    )
    order = [(dataset, method) for dataset in results.datasets for method in results.methods]
    wide = texts.pivot(index=["dataset", "method"], columns="metric", values="text")
    wide = wide.loc[[pair for pair in order if pair in wide.index]].fillna(NONE)
    cells = {
        "Data set": [results.title(dataset) for dataset, _ in wide.index],
        "Method": [results.label(method) for _, method in wide.index],
        "Replicates": versus.groupby(["dataset", "method"]).pairs.max()[wide.index].to_numpy(),
    }
    scores = [score for score in results.headline_scores if score in wide]
    table = pd.DataFrame(cells).join(wide[scores].reset_index(drop=True))
    table = table.rename(columns={score: results.metrics[score].label for score in scores})
    caption = (
        "Each method less the reference, on the replicates where both have a result, ± the Monte "
        "Carlo standard error. The CSV has every pair of methods, further scores, and "
        f"{_INTERVALS}."
    )
    title = f"Differences from {results.label(results.reference)}"
    yield Table("differences", title, caption, table, differences, 2, folded=len(table) > 20)


def _pictures(results: Results, versus: pd.DataFrame) -> Iterator[Picture]:
    headline = versus[versus.metric == HEADLINE]
    methods, reference = results.methods_in(headline), results.label(results.reference)
    for name, datasets in in_parts("differences", results.datasets_in(headline)):
        figure, axes = grid(len(datasets), row_height(methods) + 0.15, sharey=True)
        for panel, dataset in zip(axes, datasets, strict=True):
            for row in headline[headline.dataset == dataset].itertuples():
                place, look = methods.index(row.method), results.looks[row.method]
                panel.plot([row.low, row.high], [place, place], color=look.color)
                panel.plot(row.difference, place, **look._asdict())
            panel.axvline(0, color="0.3", linewidth=0.8)
            name_rows(panel, [results.label(method) for method in methods])
            axis = f"{results.metrics[HEADLINE].label},\n{words('minus ' + reference)}"
            panel.set(title=words(results.title(dataset)), xlabel=axis)
        caption = (
            f"Mean differences on the same replicates, with {_INTERVALS}. Right of the line, a "
            f"method ranks links better than the reference. {results.chosen}"
        )
        yield Picture(name, "Paired differences", caption, figure)


def interval(low: float, high: float) -> str:
    return NONE if np.isnan(low) else f"{low:+.3f} to {high:+.3f}"
