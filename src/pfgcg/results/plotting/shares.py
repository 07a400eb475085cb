"""Shares of forecast error variance, as stacked bars with a panel for each target."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from pfgcg.errors import InputError
from pfgcg.results.plotting.labels import font, labels

# Paul Tol's muted scheme, which people with colour blindness can tell apart.
_COLOURS = ("#332288", "#88ccee", "#117733", "#ddcc77", "#cc6677", "#44aa99", "#aa4499", "#999933")
_OWN, _REST = "#8c8c8c", "#dddddd"
_MOST_PANELS = 30


def draw_shares(figure: Figure, table: pd.DataFrame) -> None:
    """Fill an empty figure. Among many sources, only the largest get a colour."""
    targets, sources = list(table["target"].unique()), list(table["source"].unique())
    if len(targets) > _MOST_PANELS:
        raise InputError(f"That is {len(targets)} panels. Use the table of variance_decomposition.")
    named = dict(zip(sources, labels(sources), strict=True))
    has_room = len(sources) <= len(_COLOURS)
    to_others = table[table["source"] != table["target"]].groupby("source")["share"].sum()
    coloured = sources if has_room else list(to_others.nlargest(len(_COLOURS)).index)

    columns = min(len(targets), 3 + len(targets) // 12)
    rows = -(-len(targets) // columns)
    figure.set_size_inches(max(0.8 + 2.4 * columns, 5), 1.4 + 1.9 * rows)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for number, (ax, target) in enumerate(zip(axes, targets, strict=False)):
        own = table[table["target"] == target].pivot(index="step", columns="source", values="share")
        layers = [(named[s], own[s], c) for s, c in zip(coloured, _COLOURS, strict=False)]
        if not has_room:
            itself = own[target] * (target not in coloured)
            rest = 1 - own[coloured].sum(axis=1) - itself
            layers += [("its own, if not named", itself, _OWN), ("the rest", rest, _REST)]
        bottom = np.zeros(len(own))
        for label, share, colour in layers:
            ax.bar(own.index, share, 0.85, bottom, color=colour, linewidth=0, label=label)
            bottom = bottom + share.to_numpy()
        ax.set_title(named[target], fontsize=10, **font(named.values()))
        ax.set(ylim=(0, 1), xlim=(0.4, len(own) + 0.6))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.tick_params(labelsize=8, labelbottom=number + columns >= len(targets))
        ax.spines[["top", "right"]].set_visible(False)
    for ax in axes[len(targets) :]:
        ax.remove()
    figure.supxlabel("steps ahead", fontsize=9)
    figure.supylabel("share of error variance", fontsize=9)
    legend = figure.legend(
        axes[0].containers,
        [label for label, _, _ in layers],
        loc="outside upper center",
        ncols=min(len(layers), 1 + columns),
        frameon=False,
        fontsize=9,
        title="From shocks to",
        title_fontsize=9,
    )
    for text in legend.get_texts():
        text.set(**font(named.values()))
