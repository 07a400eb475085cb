"""The figures and tables of the files that a config names under `figures`."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from pfgcg._util.text import for_figure
from pfgcg.errors import InputError
from pfgcg_study._util.own_code import explained, own_path
from pfgcg_study.plugins import Scores, load_plot
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.results import Results
from pfgcg_study.scoring.levels import with_levels


def own_items(results: Results) -> Iterator[Item]:
    for file in results.study.figures:
        plot, name = load_plot(file), f"own-{Path(file).stem}"
        try:
            made = plot.draw(_scores(results))
            if isinstance(made, Figure):
                made.draw_without_rendering()  # Some faults show only now.
        except Exception as error:
            raise InputError(
                f"The figure {file} cannot be drawn. {explained(error, own_path(file))} Mend it "
                "and run the study again, which refits nothing."
            ) from error
        if isinstance(made, Figure):
            yield Picture(name, plot.title, plot.caption, made)
        elif isinstance(made, pd.DataFrame):
            yield _table(name, plot.title, plot.caption, made)
        else:
            raise InputError(
                f"The `draw` of {file} must return a matplotlib Figure or a pandas DataFrame, not "
                f"{type(made).__name__}."
            )


def _scores(results: Results) -> Scores:
    """Copies, so that one file cannot change what the report or the next file shows."""
    styles = {
        method: {"label": for_figure(results.label(method)), **results.looks[method]._asdict()}
        for method in results.methods
    }
    means = with_levels(results.means, results.study).infer_objects()
    return Scores(results.best.copy(), means.copy(), results.links.copy(), styles)


def _table(name: str, title: str, caption: str, table: pd.DataFrame) -> Table:
    """An index that says something becomes the leading columns."""
    labelled = any(table.index.names) or table.index.dtype.kind not in "iu"
    table = table.set_axis([_heading(column) for column in table.columns], axis=1)
    values = table.reset_index(drop=not labelled)
    cells = values.map(lambda x: NONE if pd.isna(x) else f"{x:.4g}" if isinstance(x, float) else x)
    return Table(name, title, caption, cells, values, table.index.nlevels if labelled else 1)


def _heading(column: object) -> str:
    return ", ".join(map(str, column)) if isinstance(column, tuple) else str(column)
