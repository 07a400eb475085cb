"""Differences between methods, paired by replicate, as all methods see the same data."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pfgcg_study.report.accuracy import row_height
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import HEADLINE, METRICS, grid, in_parts, name_rows, words

COMPARED = (HEADLINE, "auprc_offdiag", "shd", "brier", "mse")
COLUMNS = ["dataset", "metric", "method", "reference", "pairs", "difference", "low", "high"]
_INTERVALS = "95% t intervals over replicates, not adjusted for the number of comparisons"


def paired(first: np.ndarray, second: np.ndarray) -> tuple[int, float, float, float]:
    """The number of complete pairs, their mean difference, and its 95% t interval."""
    differences = (first - second)[~np.isnan(first - second)]
    pairs = len(differences)
    mean = differences.mean() if pairs else np.nan
    if pairs < 2:
        return pairs, mean, np.nan, np.nan
    half = stdtrit(pairs - 1, 0.975) * differences.std(ddof=1) / np.sqrt(pairs)
    return pairs, mean, mean - half, mean + half


def all_differences(results: Results) -> pd.DataFrame:
    """Every ordered pair of methods: `method` less `reference`."""
    rows = []
    for dataset, metric in itertools.product(results.datasets_in(results.best), COMPARED):
        fits = results.best[results.best.dataset == dataset].dropna(subset=metric)
        wide = fits.pivot(index="replicate", columns="method", values=metric)
        values = {method: wide[method].to_numpy() for method in results.methods_in(fits)}
        rows += [
            (dataset, metric, one, other, *paired(values[one], values[other]))
            for one, other in itertools.permutations(values, 2)
        ]
    return pd.DataFrame(rows, columns=COLUMNS).query("pairs > 0")


def paired_differences(results: Results, differences: pd.DataFrame) -> Iterator[Item]:
    """Against the robust model, or else the paper's, if the study has it. The CSV has all pairs."""
    headline = differences[differences.metric == HEADLINE]
    if headline.empty:
        return
    ranks = {"robust": 0, "pfgcg": 1}
    reference = min(results.methods_in(headline), key=lambda m: ranks.get(results.method_id(m), 2))
    headline = headline[headline.reference == reference]
    methods = results.methods_in(headline)
    for name, datasets in in_parts("differences", results.datasets_in(headline)):
        figure, axes = grid(len(datasets), row_height(methods) + 0.15, sharey=True)
        for panel, dataset in zip(axes, datasets, strict=True):
            for row in headline[headline.dataset == dataset].itertuples():
                place, look = methods.index(row.method), results.looks[row.method]
                panel.plot([row.low, row.high], [place, place], color=look.color)
                panel.plot(row.difference, place, **look._asdict())
            panel.axvline(0, color="0.3", linewidth=0.8)
            name_rows(panel, [results.label(method) for method in methods])
            axis = f"{METRICS[HEADLINE].label},\n{words('minus ' + results.label(reference))}"
            panel.set(title=words(results.title(dataset)), xlabel=axis)
        caption = (
            f"Mean differences on the same replicates, with {_INTERVALS}. Right of the line, a "
            f"method ranks links better than the reference. {results.chosen}"
        )
        yield Picture(name, "Paired differences", caption, figure)

    cells = pd.DataFrame(
        {
            "Data set": headline.dataset.map(results.title),
            "Method": headline.method.map(results.label),
            "Pairs": headline.pairs,
            "Difference": headline.difference.map("{:+.3f}".format),
            "95% interval": list(map(interval, headline.low, headline.high)),
        }
    )
    caption = (
        f"Differences in off-diagonal AUROC, with {_INTERVALS}. The CSV has every pair of methods, "
        "and also AUPRC, SHD, Brier score and MSE."
    )
    title = f"Differences from {results.label(reference)}"
    yield Table("differences", title, caption, cells, differences, stubs=2, folded=True)


def interval(low: float, high: float) -> str:
    return NONE if np.isnan(low) else f"{low:+.3f} to {high:+.3f}"
