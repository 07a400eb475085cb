"""The one rule for years of two digits."""

import numpy as np

_LATEST = 2039  # a record ends in the hundred years up to this one


def with_century(years: np.ndarray, notes: list[str]) -> np.ndarray:
    """Two-digit years as one unbroken record, in the rows' order. Other years stay."""
    known = years[~np.isnan(years)]
    if not len(known) or known.max() >= 100:
        return years
    elapsed = _years_since_first(known)
    last = known[np.argmax(elapsed)]
    end = _LATEST - (_LATEST - last) % 100
    full = years.copy()
    full[~np.isnan(years)] = end - elapsed.max() + elapsed
    notes.append(f"Read the two-digit years as {end - elapsed.max():.0f} to {end:.0f}.")
    return full


def passes_a_century(years: np.ndarray) -> bool:
    """Whether years run from 99 to 0. Those of a model that counts from 0 to 99 do not."""
    distinct = np.unique(years[~np.isnan(years)])
    if len(distinct) < 2 or distinct[0] != 0 or distinct[-1] != 99:
        return False
    return {years[0], years[-1]} != {0, 99} or bool(np.diff(distinct).max() > 10)


def _years_since_first(years: np.ndarray) -> np.ndarray:
    for direction in (1, -1):
        steps = (direction * np.diff(years)) % 100
        if (steps <= 1).all():  # year after year, perhaps for over a century
            elapsed = direction * np.concatenate([[0], np.cumsum(steps)])
            return elapsed - elapsed.min()
    # The record starts after the widest run of absent years that leaves the rows in order.
    distinct = np.unique(years)
    firsts = distinct[np.argsort(-((distinct - np.roll(distinct, 1)) % 100), kind="stable")]
    changes = years[np.diff(years, prepend=np.nan) != 0]
    for first in firsts:
        steps = np.diff((changes - first) % 100)
        if (steps > 0).all() or (steps < 0).all():
            return (years - first) % 100
    return (years - firsts[0]) % 100
