"""Refusing data that cannot be fitted, and warning of data that would mislead."""

import numpy as np

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.reading.options import spelled
from pfgcg.data.reading.vocabulary import MONTHS
from pfgcg.data.recordings import Recordings
from pfgcg.data.stationarity import centred, warn_if_not_stationary
from pfgcg.errors import InputError

_SAMPLE_CELLS = 400_000  # pairs of columns are screened on this many cells
_MOST_PAIRED = 2_000  # variables; beyond it the screen itself would take gigabytes
_MULTIPLE = 1e-7  # 1 - r^2 of a multiple that was saved with four or more digits


def check_recordings(recordings: Recordings) -> None:
    """Raise InputError for columns that carry nothing new, and issue a DataWarning for doubts."""
    names = recordings.variables
    longest = max(len(array) for array in recordings.arrays)
    rows = sum(len(array) for array in recordings.arrays)
    _warn_of_layout(recordings, rows, longest)
    if longest < 3:
        return  # the fit refuses this, and names the lags
    spread = _refuse_empty_columns(recordings)
    # Centring T rows lowers the autocorrelation by about 1/T, against an error of 1/sqrt(rows).
    if len(recordings.arrays) > 2 * np.sqrt(rows):
        warn_of_data(
            f"The recordings have only {rows / len(recordings.arrays):.0f} rows on average. "
            "Centring so many short ones each on its own biases effects, above all a variable's "
            "on itself. If they share one mean, standardise them together yourself and fit with "
            "standardize=False (--no-standardize)."
        )
    if len(names) <= _MOST_PAIRED:
        _check_dependence(recordings, spread)
        warn_if_not_stationary(recordings, spread)


def _warn_of_layout(recordings: Recordings, rows: int, longest: int) -> None:
    names = recordings.variables
    if len(names) > rows or (len(names) > 2 * longest and len(names) > 20):
        warn_of_data(
            f"The table looks transposed: it has {len(names):,} variables but only {longest:,} "
            f"rows. Rows must be times. If each row is a variable, "
            f"use {spelled('transpose', True)}."
        )
    if tuple(name[:3].lower() for name in names[:12]) == MONTHS:
        warn_of_data(
            "The columns are months, so this looks like one series with a row for each year. "
            "Reshape it to a row for each month and a column for each variable."
        )
    if len(names) == 1 and len(recordings.arrays) > 1:
        warn_of_data(
            f"These data are {len(recordings.arrays)} recordings of one variable, {names[0]!r}. "
            "If they are different variables, join them as the columns of one table."
        )


def _refuse_empty_columns(recordings: Recordings) -> np.ndarray:
    """Return each column's widest range within a recording."""
    low = np.array([np.fmin.reduce(array) for array in recordings.arrays])
    high = np.array([np.fmax.reduce(array) for array in recordings.arrays])
    spread = np.fmax.reduce(high - low)
    rounding = 4 * np.finfo(float).eps * np.fmax.reduce(np.abs(high))
    for j in np.flatnonzero(~(spread > rounding)):
        name = recordings.variables[j]
        fix = f"Leave it out with {spelled('drop', name)}."
        if np.isnan(spread[j]):
            raise InputError(f"Column {name!r} has no values: every cell is missing. {fix}")
        within = " within each recording" * (len(low) > 1)
        raise InputError(f"Column {name!r} is constant{within}, so it can explain nothing. {fix}")
    for k, j in np.argwhere(~(high > low) & (len(low) > 1))[:1]:
        if np.isfinite(recordings.arrays[k]).sum(axis=0).max() > 10:
            state = "has no values" if np.isnan(low[k, j]) else "is constant"
            warn_of_data(
                f"Column {recordings.variables[j]!r} {state} in recording "
                f"{recordings.labels[k]!r}. If its sensor failed, consider leaving that one out."
            )
    return spread


def _unexplained(sample: np.ndarray) -> np.ndarray:
    """1 - r^2 for each pair of columns, over the rows where both are present."""
    seen = (~np.isnan(sample)).astype(float)
    values = np.nan_to_num(sample)
    count = seen.T @ seen
    with np.errstate(all="ignore"):
        sums = values.T @ seen
        squares = (values**2).T @ seen - sums**2 / count
        products = values.T @ values - sums * sums.T / count
        share = 1 - products**2 / (squares * squares.T)
    varies = squares > 1e-20 + 1e-9 * sums**2 / np.maximum(count, 1)
    overlap = count >= np.maximum(6, np.minimum.outer(count.diagonal(), count.diagonal()) / 2)
    return np.where(overlap & varies & varies.T, share, 1.0)


def _check_dependence(recordings: Recordings, spread: np.ndarray) -> None:
    names, arrays = recordings.variables, recordings.arrays
    rows = sum(len(array) for array in arrays)
    stride = max(rows // max(_SAMPLE_CELLS // len(names), 200), 1)
    sample = np.concatenate([centred(array[::stride], spread) for array in arrays])
    unexplained = _unexplained(sample)
    close = np.argwhere(np.triu(unexplained < 1e-5, 1))
    for pair in close[np.argsort(unexplained[tuple(close.T)])][:20]:
        whole = np.concatenate([centred(array[:, pair], spread[pair]) for array in arrays])
        share = _unexplained(whole)[0, 1]
        first, second = names[pair[0]], names[pair[1]]
        fix = f"so their effects cannot be told apart. Leave one out: {spelled('drop', second)}."
        if share < _MULTIPLE:
            raise InputError(
                f"Column {second!r} is a copy or a multiple of {first!r}, up to an offset, {fix}"
            )
        if share < 1e-5:
            warn_of_data(f"Column {second!r} is almost exactly a multiple of {first!r}, {fix}")
            return
    complete = sample[~np.isnan(sample).any(axis=1)]
    if len(complete) > 2 * len(names) + len(arrays) and 2 < len(names) <= 500:
        complete = complete - complete.mean(axis=0)
        complete /= np.maximum(np.linalg.norm(complete, axis=0), 1e-300)
        sizes, directions = np.linalg.eigh(complete.T @ complete)
        involved = np.flatnonzero(np.abs(directions[:, 0]) > 1e-3)
        if sizes[0] < 1e-10 and len(involved) > 2:
            warn_of_data(
                f"One of the columns {quoted(names[j] for j in involved)} is a weighted sum of "
                "the others, so their effects cannot be told apart. Leave one out with drop."
            )
