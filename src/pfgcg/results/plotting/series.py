"""The series as they were read, one under the other."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.figure import Figure

from pfgcg.data.recordings import Recordings
from pfgcg.results.plotting.labels import font, labels

_MOST_SERIES = 24
_MOST_POINTS = 4000


def draw_series(recordings: Recordings) -> Figure:
    """A panel for each series, with grey gaps. Recordings stand end to end, in two colours."""
    names = labels(recordings.variables[:_MOST_SERIES])
    values = np.concatenate([array[:, : len(names)] for array in recordings.arrays])
    starts = np.cumsum([0, *map(len, recordings.arrays)])
    times, title = _axis(recordings)
    figure = Figure(figsize=(10, 0.7 + 1.15 * len(names)), layout="constrained")
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    owner = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    for ax, name, column in zip(axes, names, values.T, strict=True):
        rows = _telling_rows(column)
        for turn, colour in enumerate(("#2166ac", "#e08214")):
            own = np.where(owner[rows] % 2 == turn, column[rows], np.nan)
            ax.plot(times[rows], own, color=colour, linewidth=0.8, marker=".", markersize=1)
        gaps = rows[np.isnan(column[rows])]
        ax.vlines(times[gaps], 0, 1, transform=ax.get_xaxis_transform(), color="0.85", zorder=0)
        ax.set_title(name, loc="left", fontsize=10, pad=3, **font(names))
        ax.spines[["top", "right"]].set_visible(False)
        ax.margins(x=0.005)
    if times.dtype.kind == "M":
        axes[-1].xaxis.set_major_formatter(
            dates.ConciseDateFormatter(axes[-1].xaxis.get_major_locator())
        )
    remarks = ["gaps are grey"] * bool(np.isnan(values).any())
    if len(recordings.variables) > len(names):
        remarks.append(f"the first {len(names)} of {len(recordings.variables):,} series")
    axes[-1].set_xlabel("; ".join([title, *remarks]))
    return figure


def _axis(recordings: Recordings) -> tuple[np.ndarray, str]:
    times, rows = recordings.times[0], np.arange(sum(map(len, recordings.arrays)))
    if len(recordings.arrays) > 1:
        return rows, f"Row, through {len(recordings.arrays):,} recordings"
    if isinstance(times, pd.DatetimeIndex) and 100 < times[0].year < times[-1].year + 1 < 9900:
        return times.tz_localize(None).to_numpy(), "Time"
    if isinstance(times, pd.TimedeltaIndex):
        return times.total_seconds().to_numpy(), "Seconds"
    if times.dtype.kind in "if" and not isinstance(times, pd.RangeIndex):
        return times.to_numpy(), "Time"
    return rows, "Row"


def _telling_rows(column: np.ndarray) -> np.ndarray:
    """Of a long series, each stretch's lowest and highest value and its first gap."""
    if len(column) <= _MOST_POINTS:
        return np.arange(len(column))
    width = -(-2 * len(column) // _MOST_POINTS)
    stretches = np.pad(column, (0, -len(column) % width), "edge").reshape(-1, width)
    gaps = np.isnan(stretches)
    lowest = np.where(gaps, np.inf, stretches).argmin(axis=1)
    highest = np.where(gaps, -np.inf, stretches).argmax(axis=1)
    rows = np.array([lowest, highest, gaps.argmax(axis=1)]) + width * np.arange(len(stretches))
    return np.unique(np.minimum(rows, len(column) - 1))
