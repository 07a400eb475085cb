"""Shares of forecast error variance, as stacked bars with a panel for each target."""

from itertools import cycle

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from pfgcg.errors import InputError
from pfgcg.inference.levels import is_input
from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.time_step import time_step

# Paul Tol's muted scheme, which people with colour blindness can tell apart.
_COLOURS = ("#332288", "#88ccee", "#117733", "#ddcc77", "#cc6677", "#44aa99", "#aa4499", "#999933")
_OWN, _REST = "#8c8c8c", "#dddddd"
_NO_SERIES = ("#111111", "#ee7733")  # for shared shocks and hidden drivers
_MOST_PANELS = 30


def draw_shares(figure: Figure, table: pd.DataFrame, summary: xr.Dataset) -> None:
    """Fill an empty figure. Among many series, only the largest sources get a colour."""
    series, step = summary["source"].values.tolist(), time_step(summary)
    targets = summary["source"].values[~is_input(summary)].tolist()
    others = [source for source in table["source"].unique() if source not in series]
    if len(targets) > _MOST_PANELS:
        raise InputError(f"That is {len(targets)} panels. Use the table of variance_decomposition.")
    named = dict(zip(series, labels(series), strict=True))
    named |= {source: source for source in others}
    has_room = len(series) <= len(_COLOURS)
    between = table[(table["source"] != table["target"]) & table["source"].isin(series)]
    largest = between.groupby("source")["share"].sum().nlargest(len(_COLOURS)).index
    colours = dict(zip(series if has_room else largest, _COLOURS, strict=False))
    colours |= dict(zip(others, cycle(_NO_SERIES), strict=False))

    columns = 2 if len(targets) == 4 else min(len(targets), 3 + len(targets) // 12)
    rows = -(-len(targets) // columns)
    figure.set_size_inches(max(0.8 + 2.4 * columns, 5), 1.4 + 1.9 * rows)
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for number, (ax, target) in enumerate(zip(axes, targets, strict=False)):
        own = table[table["target"] == target].pivot_table("share", "step", "source", "sum")
        layers = [(named[source], own[source], colour) for source, colour in colours.items()]
        if not has_room:
            itself = own[target] * (target not in colours)
            rest = 1 - own[list(colours)].sum(axis=1) - itself
            layers += [("its own, if not named", itself, _OWN), ("the rest", rest, _REST)]
        bottom = np.zeros(len(own))
        for label, share, colour in layers:
            ax.bar(
                own.index * step.size,
                share,
                0.85 * step.size,
                bottom,
                color=colour,
                linewidth=0,
                label=label,
            )
            bottom = bottom + share.to_numpy()
        ax.set_title(named[target], fontsize=10, **font(named.values()))
        ax.set(ylim=(0, 1), xlim=(0.4 * step.size, (len(own) + 0.6) * step.size))
        step.put_ticks(ax, len(own))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.tick_params(labelsize=8, labelbottom=number + columns >= len(targets))
        ax.spines[["top", "right"]].set_visible(False)
    for ax in axes[len(targets) :]:
        ax.remove()
    figure.supxlabel(f"{step.unit} ahead", fontsize=9)
    figure.supylabel("share of error variance", fontsize=9)
    legend = figure.legend(
        axes[0].containers,
        [label for label, _, _ in layers],
        loc="outside upper center",
        ncols=min(len(layers), max(1 + columns, 4)),
        frameon=False,
        fontsize=9,
        title="Source of the shocks",
        title_fontsize=9,
    )
    for text in legend.get_texts():
        text.set(**font(named.values()))
