"""A fitted curve with its band, and marks that show where the source's values lie."""

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pfgcg.inference.levels import Levels
from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import NEGATIVE, OUTLINE


def draw_curve(
    figure: Figure, table: pd.DataFrame, summary: xr.Dataset, source: str, target: str, level: float
) -> None:
    """Fill an empty figure from `Posterior.curve`."""
    names = summary["source"].values.tolist()
    cause, outcome = (Levels(summary, names.index(str(name))) for name in (source, target))
    across, up = (
        labels([own.name])[0] + f" ({own.kind})" * bool(own.kind) for own in (cause, outcome)
    )
    figure.set_size_inches(5.6, 3.9)
    ax, band = figure.add_subplot(), f"{100 * level:g}% band"
    ax.axhline(0, color="0.6", linewidth=0.6)
    value, response, low, high = (table[name] for name in ("value", "response", "low", "high"))
    if len(table) == 2:  # there is nothing between off and on
        ax.plot(value, response, "o", color=NEGATIVE, label="mean")
        ax.vlines(value, low, high, color=NEGATIVE, label=band.replace("band", "interval"))
        ax.set(xticks=value, xmargin=0.5)
    else:
        ax.plot(value, response, color=NEGATIVE, linewidth=1.6, label="mean")
        ax.fill_between(value, low, high, color=NEGATIVE, alpha=0.2, linewidth=0, label=band)
        marks, foot = cause.deciles[1:-1], ax.get_xaxis_transform()
        ax.plot(marks, [0.02] * len(marks), "|", color=OUTLINE, transform=foot, label="deciles")
        ax.margins(x=0, y=0.08)
    style = font([across, up])
    ax.set_xlabel(across, **style)
    ax.set_ylabel(f"change in {up}\n(0 at the median, {cause.median:.3g})", **style)
    ax.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=9)
