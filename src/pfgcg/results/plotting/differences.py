"""Each group's effect with its interval, in a panel for each link."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pfgcg._util.arguments import fraction
from pfgcg.errors import InputError
from pfgcg.results.differences import difference_table, effect_columns
from pfgcg.results.fitted import Fitted
from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import OUTLINE
from pfgcg.results.plotting.selection import Selection

_MOST_PANELS = 20


def draw_differences(
    figure: Figure,
    posterior: Fitted,
    selection: Selection,
    level: float = 0.9,
    self_links: bool = True,
) -> None:
    """Fill an empty figure, with the likeliest difference first."""
    table = posterior.differences(selection.fdr, level, self_links=self_links)
    if selection.fdr is None:
        table = _of_likely_links(posterior, table, selection.threshold, fraction("level", level))
    if table.empty:
        subject = "link is found" if selection.fdr is None else "difference is"
        raise InputError(f"No {subject} {selection}, so there is nothing to draw. Ask for less.")
    shown, groups = table.head(_MOST_PANELS), posterior.dataset["group"].values.tolist()
    columns = 2 if len(shown) == 4 else min(len(shown), 3 + len(shown) // 10)
    rows, names = -(-len(shown) // columns), posterior.dataset["source"].values.tolist()
    named, ticks = dict(zip(names, labels(names), strict=True)), labels(groups)
    figure.set_size_inches(max(0.8 + 2.3 * columns, 4.6), 0.7 + rows * (0.85 + 0.2 * len(groups)))
    axes = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for ax, (_, link) in zip(axes, shown.iterrows(), strict=False):
        _draw_link(ax, link, groups, named)
    for ax in axes[len(shown) :]:
        ax.remove()
    axes[0].set_yticks(range(len(groups)), ticks, **font(ticks))
    axes[0].set_ylim(len(groups) - 0.4, -0.6)

    title = "effect on the target of one unit of the source"
    if len(shown) < len(table):
        title += f"; the first {len(shown)} of {len(table):,} links"
    figure.supxlabel(title, fontsize=9)
    if posterior.draws is None:
        key = Line2D([], [], color=OUTLINE, marker="o", linestyle="", label="posterior mean")
    else:
        label = f"posterior mean and {100 * level:g}% interval"
        key = Line2D([], [], color=OUTLINE, marker="o", markersize=4.5, label=label)
    figure.legend(handles=[key], loc="outside upper center", frameon=False, fontsize=9)


def _of_likely_links(
    posterior: Fitted, listed: pd.DataFrame, least: float, level: float
) -> pd.DataFrame:
    """Those of the listed links that probably differ, or that some group probably has.

    One that hardly differs is shown at its own likeliest lag. The lag of its likeliest difference
    may be one at which it does nothing.
    """
    summary = posterior.dataset
    differs = summary["difference_probability"]
    by_delay = summary["difference_by_delay"].where(differs >= min(least, 0.5), 0)
    table = difference_table(summary.assign(difference_by_delay=by_delay), posterior.draws, level)
    likely = summary["group_link_probability"].max("group").clip(min=differs).to_series()
    pairs = pd.MultiIndex.from_frame(table[["target", "source"]])
    is_listed = pairs.isin(pd.MultiIndex.from_frame(listed[["target", "source"]]))
    is_likely = np.maximum(likely[pairs].to_numpy(), table["probability"]) >= least
    return table[is_listed & is_likely]


def _draw_link(ax: Axes, link: pd.Series, groups: list[str], named: dict[str, str]) -> None:
    effect, low, high = np.array([link[list(effect_columns(g))] for g in groups], dtype=float).T
    ax.axvline(0, color="0.6", linewidth=0.6)
    ax.hlines(range(len(groups)), low, high, color=OUTLINE, linewidth=1.3)
    ax.plot(effect, range(len(groups)), "o", color=OUTLINE, markersize=4.5)
    when = f"lag {link['lag']}" if link["lag"] else "same time"
    pair = f"{named[link['source']]} \N{RIGHTWARDS ARROW} {named[link['target']]}"
    pair += "," if link.get("directed", True) else " (if that way),"
    if link.get("kind") == "shock":
        pair = f"{named[link['source']]} and {named[link['target']]},"
        when = "correlation of shocks"
    pair += "\n" if len(pair + when) > 36 else " "
    title = f"{pair}{when}\ndiffers with probability {link['probability']:.2f}"
    ax.set_title(title, fontsize=8.5, **font(named.values()))
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.tick_params(labelsize=8)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.margins(x=0.08)
