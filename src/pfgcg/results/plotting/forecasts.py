"""Forecasts after the last rows, with a panel for each series."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import NEGATIVE

_MOST_SERIES = 24


def draw_forecast(figure: Figure, table: pd.DataFrame, past: pd.DataFrame, level: float) -> None:
    """Fill an empty figure from `Posterior.forecast` and the rows before it."""
    names, steps = list(past.columns[:_MOST_SERIES]), int(table["step"].max())
    past = past.iloc[-max(3 * steps, 24) :]
    before, after, title = _axis(table.drop_duplicates("step"), past.index)
    columns, titles = 1 + (len(names) - 1) // 6, labels(names)
    rows = -(-len(names) // columns)
    figure.set_size_inches(2.5 + 4 * columns, 0.9 + 1.5 * rows)
    axes = figure.subplots(rows, columns, sharex=True, squeeze=False).ravel()
    for number, (ax, name) in enumerate(zip(axes, names, strict=False)):
        own = table[table["variable"] == name]
        # The band opens from the last value, so that even one step shows.
        times = np.concatenate([before[-1:], after])
        mean, low, high = ([*past[name].iloc[-1:], *own[c]] for c in ("forecast", "low", "high"))
        ax.plot(before, past[name], color="0.2", linewidth=1.1, label="data")
        ax.plot(times, mean, color=NEGATIVE, linewidth=1.5, label="forecast")
        band = f"{100 * level:g}% interval"
        ax.fill_between(times, low, high, color=NEGATIVE, alpha=0.2, linewidth=0, label=band)
        ax.set_title(titles[number], loc="left", fontsize=10, pad=3, **font(titles))
        ax.tick_params(labelsize=8, labelbottom=number + columns >= len(names))
        ax.spines[["top", "right"]].set_visible(False)
        ax.margins(x=0.005)
    for ax in axes[len(names) :]:
        ax.remove()
    if after.dtype.kind == "M":
        axes[0].xaxis.set_major_formatter(
            dates.ConciseDateFormatter(axes[0].xaxis.get_major_locator())
        )
    else:
        axes[0].xaxis.set_major_locator(MaxNLocator(integer=after.dtype.kind == "i"))
    if len(past.columns) > len(names):
        title = f"{title}; the first {len(names)} of {len(past.columns):,} series".lstrip("; ")
    figure.supxlabel(title, fontsize=9)
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=3, frameon=False, fontsize=9)


def _axis(steps: pd.DataFrame, past: pd.Index) -> tuple[np.ndarray, np.ndarray, str]:
    """Where the rows before and after stand, and the axis's title."""
    times = past.append(pd.Index(steps["time"])) if "time" in steps and len(past) else None
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        places, title = times.tz_localize(None).to_numpy(), ""
    elif times is not None and times.dtype.kind in "if":
        places, title = times.to_numpy(), "time"
    else:
        places, title = np.arange(1 - len(past), 1 + len(steps)), "steps after the last row"
    return places[: len(past)], places[len(past) :], title
