"""Impulse responses: a column for each shocked source, and a row for each target."""

import json
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.sparse.csgraph import shortest_path

from pfgcg.errors import InputError
from pfgcg.inference.levels import is_input
from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import NEGATIVE
from pfgcg.results.plotting.time_step import TimeStep, time_step

_MOST_ROWS = 8
Pair = tuple[str, str]  # target, source


def draw_responses(figure: Figure, table: pd.DataFrame, level: float, summary: xr.Dataset) -> None:
    """Fill an empty figure with a panel for each pair that can respond."""
    panels, names = _panels(table, summary), summary["source"].values.tolist()
    if not panels:
        raise InputError("By the rules of this fit, no series can respond to that source.")
    sources = [name for name in table["source"].unique() if any(name == s for _, s in panels)]
    targets = list(dict.fromkeys(target for target, _ in panels))
    lone = len(sources) == 1
    if lone:
        columns = min(len(targets), 3 + len(targets) // _MOST_ROWS)
        columns = 2 if len(targets) == 4 else columns
        places = {pair: divmod(number, columns) for number, pair in enumerate(panels)}
    else:
        places = {(t, s): (targets.index(t), sources.index(s)) for t, s in panels}
    rows, columns = 1 + np.max(list(places.values()), axis=0)
    figure.set_size_inches(max(0.8 + (2.1 if lone else 1.8) * columns, 5), 0.9 + 1.5 * rows)
    axes = figure.subplots(rows, columns, sharey="none" if lone else "row", squeeze=False)

    named, step = dict(zip(names, labels(names), strict=True)), time_step(summary)
    style, taken = font(named.values()) | {"fontsize": 9}, set(places.values())
    for (target, source), (row, column) in places.items():
        ax, part = axes[row, column], panels[target, source]
        _draw_response(ax, part, step, float(summary["scale"].sel(variable=target)), level)
        is_first = lone or not any((row, c) in taken for c in range(column))
        ax.tick_params(labelleft=is_first, labelbottom=(row + 1, column) not in taken)
        kind = part["transform"].iloc[0]
        if lone:
            ax.set_title(named[target] + f" ({kind})" * (kind != "none"), **style)
        elif is_first:
            ax.set_ylabel(named[target] + f"\n({kind})" * (kind != "none"), **style)
        if not lone and not any((r, column) in taken for r in range(row)):
            ax.set_title(f"shock in {named[source]}", **style)
    handles = ax.get_legend_handles_labels()
    for empty in set(product(range(rows), range(columns))) - taken:
        figure.delaxes(axes[empty])
    shocked = f" in {named[sources[0]]}" if lone else ""
    figure.supxlabel(f"{step.unit} after a shock of one SD{shocked}", **style)
    figure.supylabel("response", fontsize=9)
    figure.legend(*handles, loc="outside upper center", ncols=2, frameon=False, fontsize=9)


def _draw_response(
    ax: Axes, part: pd.DataFrame, step: TimeStep, scale: float, level: float
) -> None:
    """`scale` keeps a response of no size from being blown up."""
    time, band = part["step"] * step.size, f"{100 * level:g}% band"
    ax.axhline(0, color="0.6", linewidth=0.6)
    ax.plot(time, part["response"], color=NEGATIVE, linewidth=1.3, label="mean")
    ax.fill_between(time, part["low"], part["high"], color=NEGATIVE, alpha=0.2, lw=0, label=band)
    step.put_ticks(ax, int(part["step"].max()))
    ax.tick_params(labelsize=7.5)
    ax.spines[["top", "right"]].set_visible(False)
    ax.update_datalim([(0, -0.05 * scale), (0, 0.05 * scale)])
    ax.margins(x=0)


def _panels(table: pd.DataFrame, summary: xr.Dataset) -> dict[Pair, pd.DataFrame]:
    """All but the responses of inputs, and those that forbidden links hold at 0."""
    names = summary["source"].values.tolist()
    allowed = np.repeat(~is_input(summary)[:, None], len(names), axis=1)
    for source, target, *lag in json.loads(summary.attrs.get("forbid", "[]")):
        if not lag:
            allowed[np.ix_(_named(target, names), _named(source, names))] = False
    is_reached = np.isfinite(shortest_path(allowed.astype(float)))
    parts = dict(iter(table.groupby(["target", "source"])))
    return {
        (target, source): part
        for row, target in enumerate(names)
        for source in ([] if is_input(summary)[row] else table["source"].unique())
        if (part := parts[target, source])["response"].any() or is_reached[row, names.index(source)]
    }


def _named(name: str, names: list[str]) -> list[bool]:
    return [name in (other, "*") for other in names]
