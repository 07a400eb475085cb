"""Recordings that stand end to end, with no column to tell them apart."""

import numpy as np
import pandas as pd

from pfgcg._util.caution import warn_of_data
from pfgcg_io.messages import listed
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings

_CHANCE = 0.002  # of a false alarm, among lengths that divide the rows and among the others
_ROWS = 20_000
_SHORTEST, _LONGEST = 4, 2_000  # rows of a run
_STRADDLING = 1.35  # the least ratio of variances; levels as wide as the noise give 1.5
_ROWS_A_JUMP = 500  # a long record may have some jumps of its own
_WINDOW = 10  # rows on either side of a jump


def warn_of_joined_runs(recordings: Recordings) -> None:
    """Look for rows where the series jump together. Dates that go on show one record."""
    longest = max(range(len(recordings.arrays)), key=lambda k: len(recordings.arrays[k]))
    array = recordings.arrays[longest]
    if hasattr(recordings.times[longest], "month") or len(array) < 40 or array.shape[1] < 2:
        return
    values = array[: min(_ROWS, 2_000_000 // array.shape[1])]
    innovations = _uncorrelated(_own_innovations(values))
    example = ""
    length = _common_length(innovations, len(array))
    if length and _have_own_levels(values, length):
        found = f"every {length:,} rows"
        example = f" In Python, that is data.assign(run=numpy.arange(len(data)) // {length})."
    elif len(rows := _lasting_jumps(values, innovations)) >= 2 + len(values) / _ROWS_A_JUMP:
        found = f"at rows {listed(map(str, rows), 8)} (counted from 0), and keep their new levels"
    else:
        return
    warn_of_data(
        f"The series jump together {found}, as runs or subjects that are joined end to end do. "
        "Their differing levels give false links. Add a column that numbers the runs, and name "
        f"it with {spelled('recording', ...)}.{example}"
    )


def _own_innovations(values: np.ndarray) -> np.ndarray:
    """The residuals of an AR(1) for each column, with variance 1. Row 0 and gaps are NaN."""
    now, before = values[1:], values[:-1]
    seen = ~np.isnan(now + before)
    with np.errstate(all="ignore"):
        now, before = (np.where(seen, x - _mean(x, seen), 0) for x in (now, before))
        left = now - before * np.sum(now * before, axis=0) / np.sum(before**2, axis=0)
        left = np.where(seen, left / np.sqrt(_mean(left**2, seen)), np.nan)
    return np.vstack([np.full(values.shape[1], np.nan), np.where(np.isinf(left), np.nan, left)])


def _mean(values: np.ndarray, seen: np.ndarray) -> np.ndarray:
    return np.sum(values, axis=0, where=seen) / seen.sum(axis=0)


def _uncorrelated(innovations: np.ndarray) -> np.ndarray:
    """So that one shock which many series share counts once. Gaps become 0."""
    filled = np.nan_to_num(innovations)
    if len(filled) < 10 * filled.shape[1]:
        return filled
    variances, directions = np.linalg.eigh(filled.T @ filled / len(filled))
    return filled @ (directions / np.sqrt(np.maximum(variances, 1e-3))) @ directions.T


def _common_length(innovations: np.ndarray, rows: int) -> int | None:
    """The length whose multiples have the largest innovations, by Fisher's test of their ranks."""
    sizes = np.sum(innovations**2, axis=1)
    ordered = np.sort(sizes)
    lengths = np.arange(_SHORTEST, min(len(sizes) // 3, _LONGEST) + 1)
    divides = rows % lengths == 0
    log_chances = np.log(np.where(divides, divides.sum(), (~divides).sum()))
    for k, length in enumerate(lengths):
        jumps = innovations[length::length]
        if len(jumps) >= 5:
            jumps = jumps - jumps.mean(axis=0)  # the same jump each time is a season
        as_large = len(sizes) - np.searchsorted(ordered, np.sum(jumps**2, axis=1) * (1 - 1e-9))
        log_chances[k] += _log_combined(np.maximum(as_large, 1) / (len(sizes) + 1))
    return int(lengths[log_chances.argmin()]) if log_chances.min() < np.log(_CHANCE) else None


def _log_combined(p_values: np.ndarray) -> float:
    """Fisher's: with x = -sum(log p), it is exp(-x) times the sum of x^k / k! for k < n."""
    total = -np.log(p_values).sum()
    terms = np.cumsum(np.log(total / np.arange(1, len(p_values))))
    return float(np.logaddexp.reduce(terms, initial=0.0) - total)


def _have_own_levels(values: np.ndarray, length: int) -> bool:
    """Whether the series vary far less within the runs than within stretches that straddle two.

    Noise that swells once in each season gives regular jumps too, but no new levels.
    """

    def within(first: int) -> np.ndarray:
        block = (np.arange(len(values)) + first) // length
        return pd.DataFrame(values).groupby(block).var().mean().to_numpy()

    with np.errstate(all="ignore"):
        return bool(np.mean(within(length // 2) / within(0) > _STRADDLING) >= 0.5)


def _lasting_jumps(values: np.ndarray, innovations: np.ndarray) -> list[int]:
    """Rows where two or more series leap, and half of all then keep to a new level."""
    rows = np.flatnonzero(np.sum(np.abs(innovations) > 2.5, axis=1) >= 2)
    found: list[int] = []
    for row in rows[(rows >= _WINDOW) & (rows <= len(values) - _WINDOW)][:500]:
        before, after = values[row - _WINDOW : row], values[row : row + _WINDOW]
        shift = np.abs(after.mean(axis=0) - before.mean(axis=0))
        spread = np.sqrt((before.var(axis=0) + after.var(axis=0)) / 2)
        at_once = np.abs(np.abs(after[0] - before[-1]) - shift) < shift / 2
        shifted = np.sum(at_once & (shift > 3 * spread))
        if shifted >= max(2, values.shape[1] / 2) and row >= max(found, default=0) + _WINDOW:
            found.append(int(row))
    return found
