"""Refusing data that cannot be fitted, and warning of data that would mislead."""

import re
from collections.abc import Set

import numpy as np
import pandas as pd

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.checks.angles import warn_of_angles
from pfgcg.checks.cointegration import warn_if_cointegrated
from pfgcg.checks.common_signal import warn_of_common_signal
from pfgcg.checks.dependence import check_multiples, describe_sum
from pfgcg.checks.joined_runs import warn_of_joined_runs
from pfgcg.checks.outliers import without_outliers
from pfgcg.checks.shifted_copies import warn_of_shifted_copies
from pfgcg.checks.smoothing import warn_if_smoothed
from pfgcg.checks.stationarity import warn_if_not_stationary
from pfgcg.data.transform import Transform
from pfgcg.errors import InputError
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings
from pfgcg_io.table import shown

_MOST_PAIRED = 2_000  # variables; beyond it the screen itself would take gigabytes
_FEW_ROWS = 20
_RARE = 0.1  # the share of rows with events below which independent counts gave false links


def check_series(
    given: Recordings, treated: Recordings, transform: Transform, modelled: Set[str] = frozenset()
) -> None:
    """All checks before a fit, of the series as they were given and as they are fitted."""
    check_recordings(treated, given, modelled)
    warn_if_cointegrated(given, transform)


def check_recordings(
    recordings: Recordings, given: Recordings | None = None, modelled: Set[str] = frozenset()
) -> None:
    """Raise InputError for columns that carry nothing new, and issue a DataWarning for doubts.

    If the series were transformed, `given` has them as they were before. A logarithm would hide
    that they add up to a total, or that they run in straight lines. The kinds that are
    `modelled`, as `Model.allows_for` names them, draw no warning.
    """
    given = recordings if given is None else given
    names = recordings.variables
    longest = max(len(array) for array in recordings.arrays)
    rows = sum(len(array) for array in recordings.arrays)
    _warn_of_layout(recordings, rows, longest)
    if longest < 3:
        return  # the fit refuses this, and names the lags
    spread = _refuse_empty_columns(recordings)
    _warn_of_repeats(given)
    if len(names) <= _MOST_PAIRED:
        _warn_of_rare_events(recordings, rows)
        # A code or an outlier that two columns share would make them look like copies.
        usual = without_outliers(recordings, warns="outliers" not in modelled)
        spread = spread if usual is recordings else np.fmax(_ranges(usual)[2], 1e-300)
        if not check_multiples(usual, spread):
            candidates = [usual] if given is recordings else [given, usual]
            if sums := next(filter(None, map(describe_sum, candidates)), ""):
                warn_of_data(sums)
        warn_of_shifted_copies(given)
        warn_if_smoothed(given)
        warn_of_angles(given)
        warn_of_joined_runs(usual)
        warn_of_common_signal(usual)
        warn_if_not_stationary(usual, spread, modelled)


def _warn_of_layout(recordings: Recordings, rows: int, longest: int) -> None:
    names, times = recordings.variables, recordings.times
    unnamed = not any(re.search(r"[^\W\dx]", name) for name in names)
    untimed = len(times) == 1 and isinstance(times[0], pd.RangeIndex)
    wide = len(names) > rows or (len(names) > 2 * longest and len(names) > 20)
    filled = sum(int((~np.isnan(array)).any(axis=1).sum()) for array in recordings.arrays)
    if wide and (unnamed or untimed) and not hasattr(times[0], "month"):
        warn_of_data(
            f"The table looks transposed: it has {len(names):,} variables but only {longest:,} "
            f"rows. Rows must be times. If each row is a variable, "
            f"use {spelled('transpose', True)}. If not, the rows are too few to trust any link."
        )
    elif longest > 2 and len(names) > 1 and filled < max(_FEW_ROWS, 2 * len(names)):
        warn_of_data(
            f"{filled:,} rows are too few for {len(names):,} variables: chance alone will make "
            "some links look probable. Give more rows, or fit fewer series with "
            f"{spelled('variables', ...)}."
        )
    if len(names) == 1 and len(recordings.arrays) > 1:
        warn_of_data(
            f"These data are {len(recordings.arrays)} recordings of one variable, {names[0]!r}. "
            f"If they are different variables, put them side by side with {spelled('join', 'all')}."
        )


def _warn_of_repeats(recordings: Recordings) -> None:
    """Short recordings of a few distinct values, as in a panel of ratings, may agree by chance."""
    seen: dict[bytes, list[int]] = {}
    for k, array in enumerate(recordings.arrays if len(recordings.arrays) > 1 else ()):
        start = array[:1000]
        changes = np.count_nonzero(np.abs(np.diff(start, axis=0)) > 0)
        if changes < 40 and len(np.unique(start)) < 20:
            continue
        alike = seen.setdefault(start.tobytes(), [])
        for earlier in alike:
            if np.array_equal(recordings.arrays[earlier], array, equal_nan=True):
                warn_of_data(
                    f"Recordings {recordings.labels[earlier]!r} and {recordings.labels[k]!r} hold "
                    "the same values. Counted twice, they make links look surer than they are. "
                    "Give each recording once."
                )
                return
        alike.append(k)


def _warn_of_rare_events(recordings: Recordings, rows: int) -> None:
    """Normal noise makes far too much of a few events that coincide by chance."""
    rare = {}
    for j, name in enumerate(recordings.variables):
        column = np.concatenate([array[:, j] for array in recordings.arrays])
        column = column[~np.isnan(column)]
        usual = np.median(column[:: len(column) // 1000 + 1])
        events = np.count_nonzero(column != usual)
        if events < _RARE * len(column):
            rare[name] = usual, events
    if len(rare) > 1:
        values, events = zip(*rare.values(), strict=True)
        value = shown(values[0]) if len(set(values)) == 1 else "the same"
        warn_of_data(
            f"The columns {quoted(rare)} are nearly always {value}: each differs in at most "
            f"{max(events)} of {rows:,} rows. A chance coincidence can then look like a sure "
            "link. Leave them out with drop, or sum them over longer steps "
            f"with {spelled('resample', ...)} and {spelled('aggregate', 'sum')}."
        )


def _ranges(recordings: Recordings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The least and greatest values by (recording, variable), and each variable's widest range."""
    low = np.array([np.fmin.reduce(array) for array in recordings.arrays])
    high = np.array([np.fmax.reduce(array) for array in recordings.arrays])
    return low, high, np.fmax.reduce(high - low)


def _refuse_empty_columns(recordings: Recordings) -> np.ndarray:
    """Return each column's widest range within a recording."""
    low, high, spread = _ranges(recordings)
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
