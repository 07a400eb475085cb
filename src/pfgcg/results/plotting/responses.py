"""Impulse responses: a column for each shocked source, and a row for each target."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import NEGATIVE

_MOST_ROWS = 8


def draw_responses(figure: Figure, table: pd.DataFrame, level: float, scale: pd.Series) -> None:
    """Fill an empty figure. `scale` keeps a response of no size from being blown up."""
    sources, targets = list(table["source"].unique()), list(table["target"].unique())
    named = dict(zip(targets, labels(targets), strict=True))
    style = font(named.values()) | {"fontsize": 9}
    lone = len(sources) == 1
    columns = min(len(targets), 3 + len(targets) // (2 * _MOST_ROWS)) if lone else len(sources)
    rows = -(-len(targets) // columns) if lone else len(targets)
    figure.set_size_inches(max(0.8 + (2.3 if lone else 1.8) * columns, 5), 0.9 + 1.45 * rows)
    axes = figure.subplots(rows, columns, sharey="none" if lone else "row", squeeze=False)
    for index, ((target, source), part) in enumerate(_panels(table, sources, targets)):
        ax, kind = axes.flat[index], part["transform"].iloc[0]
        ax.axhline(0, color="0.6", linewidth=0.6)
        ax.fill_between(part["step"], part["low"], part["high"], color=NEGATIVE, alpha=0.2, lw=0)
        ax.plot(part["step"], part["response"], color=NEGATIVE, linewidth=1.3)
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        ax.tick_params(labelsize=7, labelbottom=index + columns >= len(sources) * len(targets))
        ax.update_datalim([(0, -0.05 * scale[target]), (0, 0.05 * scale[target])])
        ax.margins(x=0)
        if lone or index % columns == 0:
            ax.set_ylabel(named[target] + f"\n({kind})" * (kind != "none"), **style)
        if not lone and index < columns:
            ax.set_title(named[source], **style)
    for ax in axes.flat[len(sources) * len(targets) :]:
        ax.remove()
    shocked = named[sources[0]] if lone else "the column's series"
    figure.suptitle(f"Response to a shock of one SD in {shocked}, with {level:.0%} bands", **style)
    figure.supxlabel("steps after the shock", fontsize=9)


def _panels(table: pd.DataFrame, sources: list[str], targets: list[str]) -> list[tuple]:
    groups = table.groupby(["target", "source"])
    return [((t, s), groups.get_group((t, s))) for t in targets for s in sources]
