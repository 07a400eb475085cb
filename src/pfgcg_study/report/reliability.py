"""Reliability diagrams: of the links given probability p, is a share p real?"""

from collections.abc import Iterator

import numpy as np

from pfgcg_study.report.accuracy import method_keys
from pfgcg_study.report.items import Picture
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import grid, in_parts, legend_below, words

BINS = 10
FEWEST_PAIRS = 5  # in a bin that is drawn
MOST_REPLICATES = 20  # so that the report of a large study reads few files


def reliability_curve(
    truth: np.ndarray, probability: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each bin that holds enough pairs: mean probability, share of true links, and count."""
    bins = np.minimum(probability * BINS, BINS - 1).astype(int)
    counts = np.bincount(bins)
    used = counts >= FEWEST_PAIRS
    stated, seen = (np.bincount(bins, x)[used] / counts[used] for x in (probability, truth))
    return stated, seen, counts[used]


def reliability(results: Results) -> Iterator[Picture]:
    fits = results.best.dropna(subset="brier")
    fits = fits[fits.method.isin(results.calibrated)]
    entries = [name for name, cells in results.entries.items() if fits.dataset.isin(cells).any()]
    for name, part in in_parts("reliability", entries):
        figure, axes = grid(len(part), 2.6)
        for panel, entry in zip(axes, part, strict=True):
            own = fits[fits.dataset.isin(results.entries[entry])]
            replicates = max(MOST_REPLICATES // len(results.entries[entry]), 1)
            own = own[own.replicate < own.replicate.min() + replicates]
            pieces = set(zip(own.dataset, own.replicate, strict=True))
            truths = {piece: results.data(*piece).truth.to_numpy() for piece in pieces}
            for method, rows in own.groupby("method"):
                truth = [_off_diagonal(truths[r.dataset, r.replicate]) for r in rows.itertuples()]
                scores = [_off_diagonal(results.score(row).to_numpy()) for row in rows.itertuples()]
                stated, seen, counts = reliability_curve(*map(np.concatenate, (truth, scores)))
                look = results.looks[method]
                panel.plot(stated, seen, color=look.color, linewidth=0.9)
                panel.scatter(
                    stated, seen, 4 * np.log10(counts) ** 2 + 4, zorder=3, **look._asdict()
                )
            panel.axline((0, 0), slope=1, color="0.5", linestyle=":", linewidth=0.8)
            panel.set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05))
            panel.set_title(words(results.entry_title(entry)))
            panel.set(xlabel="Stated probability", ylabel="Share of links that are real")
        legend_below(figure, method_keys(results, results.methods_in(fits)))
        caption = (
            "Probabilities that can be believed lie on the dotted line; below it, a method is too "
            f"sure of its links. Off-diagonal pairs of up to {MOST_REPLICATES} replicates, or of "
            f"one from each cell, in {BINS} bins. Larger marks hold more pairs, and bins with "
            f"fewer than {FEWEST_PAIRS} are left out. {results.chosen}"
        )
        yield Picture(name, "Reliability", caption, figure)


def _off_diagonal(matrix: np.ndarray) -> np.ndarray:
    return matrix[~np.eye(len(matrix), dtype=bool)]
