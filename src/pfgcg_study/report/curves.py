"""Each score against each of an entry's factors, with a panel for each level of another."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfgcg_study.config.factors import described, written
from pfgcg_study.report.accuracy import method_keys
from pfgcg_study.report.comparing import samples
from pfgcg_study.report.items import Picture
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import ARTICLE_WIDTH, in_parts, legend_below, name_figure, words
from pfgcg_study.scoring.discoveries import RATE
from pfgcg_study.scoring.errors import Estimated, difference_of, ratio_of

FURTHER = ("auprc_offdiag", "f1", "false_positive_rate", "mse", "seconds")
MOST_ROWS, MOST_COLUMNS = 5, 5  # of panels in a figure
_ROW_INCHES, _COLUMN_INCHES, _LEVEL_INCHES = 1.2, 1.35, 0.16
_TITLE_LETTERS = 16  # that fit above the narrowest panel
_AXIS_LETTERS = 15  # that fit between the first and the last tick
_MARKS = {"false_share": RATE}  # a dotted line across the panel


def main_curves(results: Results, entry: str) -> Iterator[Picture]:
    for factor in results.factors(entry):
        yield from _pictures(results, entry, factor, results.headline_scores, "by")


def further_curves(results: Results, entry: str) -> Iterator[Picture]:
    for factor in results.factors(entry):
        yield from _pictures(results, entry, factor, FURTHER, "more-by")


def difference_curves(results: Results, entry: str) -> Iterator[Picture]:
    for factor in results.factors(entry):
        scores = results.headline_scores
        yield from _pictures(results, entry, factor, scores, "differences-by", results.reference)


def points(
    results: Results, fits: pd.DataFrame, score: str, reference: str | None = None
) -> dict[str, Estimated]:
    """Each method's score over these fits, or its paired difference from the reference's."""
    found = samples(fits, score, results.methods)
    if reference is None:
        return {method: ratio_of(*sample) for method, sample in found.items()}
    rivals = [method for method in found if method != reference and reference in found]
    return {method: difference_of(found[method], found[reference]) for method in rivals}


def _pictures(
    results: Results,
    entry: str,
    factor: str,
    scores: Sequence[str],
    stem: str,
    reference: str | None = None,
) -> Iterator[Picture]:
    levels = results.factors(entry)
    across, *others = [*(name for name in levels if name != factor), ""]
    panels, cells = levels.get(across, [None]), results.entries[entry]
    fits = results.best[results.best.dataset.isin(cells)]
    if not set(fits.dataset) & set(results.scored):
        return

    def fits_at(level: Any, panel: Any) -> pd.DataFrame:
        at = ((cell, results.study.datasets[cell].levels) for cell in cells)
        chosen = [cell for cell, its in at if its[factor] == level and its.get(across) == panel]
        return fits[fits.dataset.isin(chosen)]

    subsets = [[fits_at(level, panel) for level in levels[factor]] for panel in panels]
    drawn = {
        score: [[points(results, one, score, reference) for one in row] for row in subsets]
        for score in scores
    }
    drawn = {score: rows for score, rows in drawn.items() if any(map(any, rows))}
    inches = max(_COLUMN_INCHES, _LEVEL_INCHES * len(levels[factor]))
    most = max(round(MOST_COLUMNS * _COLUMN_INCHES / inches), 1)
    parts = [
        (list(drawn)[first : first + MOST_ROWS], range(len(panels))[start : start + most])
        for first in range(0, len(drawn), MOST_ROWS)
        for start in range(0, len(panels), most)
    ]
    for name, ((rows, columns),) in in_parts(f"{entry}/{stem}-{factor}", parts, 1):
        width = max(ARTICLE_WIDTH, round(0.7 + inches * len(columns), 2))
        figure = Figure(figsize=(width, 0.75 + _ROW_INCHES * len(rows)), layout="constrained")
        axes = figure.subplots(len(rows), len(columns), sharex=True, sharey="row", squeeze=False)
        for score, row in zip(rows, axes, strict=True):
            for column, panel in zip(columns, row, strict=True):
                mark = 0 if reference else _MARKS.get(score)
                _draw(results, panel, levels[factor], drawn[score][column], mark)
            row[0].set_ylabel(words(results.metrics[score].label, 16))
            if score == "seconds":
                row[0].set_yscale("log")
        for column, top, bottom in zip(columns, axes[0], axes[-1], strict=True):
            top.set_title(_panel_title(across, panels, column) if across else "")
            bottom.set_xlabel(words(factor, 20))
        shown = {method for score in rows for row in drawn[score] for at in row for method in at}
        legend_below(figure, method_keys(results, [m for m in results.methods if m in shown]))
        title = results.entry_title(entry)
        if reference:
            title += f": minus {results.label(reference)}"
        name_figure(figure, title)
        caption = _caption(results, rows, others, reference)
        yield Picture(name, f"{title}, by {factor}", caption, figure)


def _panel_title(factor: str, levels: list[Any], column: int) -> str:
    """If any is too long for one line, all have their level under the factor."""
    titles = [described({factor: level}) or "whole" for level in levels]
    lines = (
        titles[column].split("=", 1) if max(map(len, titles)) > _TITLE_LETTERS else [titles[column]]
    )
    return "\n".join(words(line, _TITLE_LETTERS) for line in lines)


def _caption(
    results: Results, scores: list[str], averaged: list[str], reference: str | None
) -> str:
    what = "Differences on the replicates that both methods have" if reference else "Scores"
    sentences = [f"{what}, with bars of one Monte Carlo standard error. {results.chosen}"]
    if not reference:
        kept = f"a false discovery rate of {RATE:.0%}, or as a method's own graph"
        sentences.append(f"Links are kept at {kept}.")
        if "false_share" in scores:
            sentences.append("The dotted line is that rate.")
    if averaged := list(filter(None, averaged)):
        sentences.append(
            f"Each point pools the levels of {' and '.join(averaged)}, over the replicates that "
            "have a result at all of them."
        )
    return " ".join(sentences)


def _draw(
    results: Results,
    panel: Axes,
    levels: list[Any],
    found: list[dict[str, Estimated]],
    mark: float | None,
) -> None:
    """Levels that are not numbers stand side by side, with no line between them."""
    are_numbers = all(type(level) in (int, float) for level in levels)
    places = np.array(levels if are_numbers else range(len(levels)), float)
    methods = [method for method in results.methods if any(method in at for at in found)]
    shifts = np.linspace(-0.3, 0.3, len(methods) + 2)[1:-1] * (not are_numbers)
    for method, shift in reversed(list(zip(methods, shifts, strict=True))):
        _, value, error = np.transpose([at.get(method, (0, np.nan, np.nan)) for at in found])
        line: dict[str, Any] = {"ls": "-" if are_numbers else "", **results.looks[method]._asdict()}
        panel.errorbar(places + shift, value, error, lw=0.9, elinewidth=0.7, ms=3.5, mew=0, **line)
    if mark is not None:
        panel.axhline(mark, color="0.3", linestyle=":", linewidth=0.8)
    is_log = are_numbers and places.min() > 0 and places.max() > 4 * places.min()
    if is_log:
        panel.set_xscale("log")
    texts = [words(written(level), 16) for level in levels]
    is_crowded = _would_touch(np.log(places) if is_log else places, texts)
    panel.set_xticks(places, texts, rotation=90 if is_crowded else 0)
    panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    panel.margins(x=0.08)
    panel.grid()


def _would_touch(places: np.ndarray, texts: list[str]) -> bool:
    """Whether any two neighbours among these labels would, on the narrowest panel."""
    lengths = np.array([len(text) for text in texts])
    room = _AXIS_LETTERS * np.diff(places) / np.ptp(places)
    return bool((room < (lengths[:-1] + lengths[1:]) / 2 + 0.5).any())
