"""Values so far from the rest of their series that they would decide a fit alone."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg._util.arguments import listed
from pfgcg._util.caution import warn_of_data
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings
from pfgcg_io.series.codes import suspects
from pfgcg_io.table import shown

_WIDTHS = 2.5  # beyond the central 90% of the values, in widths of it: 10 SD of normal noise
_NEAR = 12  # rows within which two series' outliers could be taken for a link


def without_outliers(recordings: Recordings, warns: bool = True) -> Recordings:
    """Warn of outliers. Return the data with gaps for them and for suspected codes."""
    arrays, lengths = recordings.arrays, [len(array) for array in recordings.arrays]
    owner = np.repeat(np.arange(len(arrays)), lengths)
    masks, shares = {}, {}
    found: dict[int, np.ndarray] = {}
    for j in range(len(recordings.variables)):
        column = np.concatenate([array[:, j] for array in arrays])
        coded = np.isin(column, suspects(column))  # the reader has warned of these
        column[coded] = np.nan
        if len(arrays) > 1:
            column -= pd.Series(column).groupby(owner).transform("median").to_numpy()
        with np.errstate(all="ignore"):
            rows, share = _far(column)
        if share > 0.2:
            found[j], shares[j], coded[rows] = rows, share, True
        if coded.any():
            masks[j] = coded
    named = {j: rows for j, rows in found.items() if shares[j] > 0.5 or _has_partner(j, found)}
    if named and warns:
        _warn(recordings, named, owner)
    if not masks:
        return recordings
    values = np.concatenate(arrays)
    for j, mask in masks.items():
        values[mask, j] = np.nan
    return replace(recordings, arrays=tuple(np.split(values, np.cumsum(lengths)[:-1])))


def _far(column: np.ndarray) -> tuple[np.ndarray, float]:
    """The far rows, the farthest first, and their share of the sum of squares."""
    sample = column[:: len(column) // 20_000 + 1]
    sample = np.sort(sample[~np.isnan(sample)])
    centre = sample[len(sample) // 2] if len(sample) else 0.0
    if np.sum(sample == centre) > 0.3 * len(
        sample
    ):  # dry days say nothing of how much rain is usual
        sample = np.sort(np.append(sample[sample != centre], centre))
    edge = len(sample) // 20 + 1
    if len(sample) < 15 or (low := sample[edge]) == (high := sample[-1 - edge]):
        return np.zeros(0, dtype=int), 0.0
    reach = _WIDTHS * (high - low) * (1 + 50 / len(sample))  # few values give a rough width
    rows = np.flatnonzero((column < low - reach) | (column > high + reach))
    if not len(rows):
        return rows, 0.0
    squares = ((column - centre) / np.abs(column[rows] - centre).max()) ** 2
    return rows[np.argsort(-squares[rows])], squares[rows].sum() / np.nansum(squares)


def _has_partner(column: int, found: dict[int, np.ndarray]) -> bool:
    return any(abs(rows[0] - found[column][0]) <= _NEAR for j, rows in found.items() if j != column)


def _warn(recordings: Recordings, found: dict[int, np.ndarray], owner: np.ndarray) -> None:
    places, values = [], []
    for j, rows in found.items():
        k = owner[rows[0]]
        row = rows[0] - np.searchsorted(owner, k)
        times = recordings.times[k]
        when = "row " * isinstance(times, pd.RangeIndex) + shown(times[row])
        when += ", the last row" * int(row == len(times) - 1)
        when += f" of recording {recordings.labels[k]!r}" * (len(recordings.arrays) > 1)
        values.append(float(shown(recordings.arrays[k][row, j])))
        more = f" (and {len(rows) - 1:,} more)" * (len(rows) > 1)
        places.append(f"{shown(values[-1])} in {recordings.variables[j]!r} at {when}{more}")
    warn_of_data(
        f"A few values lie far outside their series, and can make or hide a link on their own: "
        f"{listed(places, 8)}. If they are errors, mend them, or make them gaps as in "
        f"{spelled('missing', values[:8])}. If they are real, consider taking logs, or a model "
        "with heavy-tailed noise."
    )
