"""Removing trends and seasonal cycles, and differencing, within each recording."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pfgcg._util.arguments import flag, whole_number
from pfgcg.data.recordings import Recordings
from pfgcg.data.steps import KINDS, kinds_of
from pfgcg.errors import InputError

_HARMONICS = 3
_YEAR = 365.25


def preprocess(
    recordings: Recordings,
    *,
    detrend: bool = False,
    difference: bool = False,
    deseasonalize: bool | int | None = None,
    transform: Any = None,
) -> Recordings:
    """Remove a straight line and a seasonal cycle, fitted together, and then take differences.

    `deseasonalize` is the cycle's length in rows, or True to take it from the dates. Every row
    keeps its place and time, so differencing leaves the first row of a recording empty.
    """
    detrend, difference = flag("detrend", detrend), flag("difference", difference)
    period = _period(deseasonalize)
    kinds = kinds_of(recordings.variables, transform, difference)
    if not (detrend or period or set(kinds) != {"none"}):
        return recordings
    arrays, cycle = [], ""
    for array, times in zip(recordings.arrays, recordings.times, strict=True):
        phase, curves = np.zeros(len(array), dtype=np.intp), np.empty((len(array), 0))
        if period:
            phase, curves, cycle = seasons(times, period)
        if detrend:
            curves = np.column_stack([curves, np.linspace(-1, 1, len(array))])
        result = np.empty_like(array)
        for j, column in enumerate(array.T):
            log, order = KINDS[kinds[j]]
            if log and (column <= 0).any():
                name = recordings.variables[j]
                raise InputError(f"Column {name!r} is not always positive, so it has no log.")
            column = np.log(column) if log else column
            if detrend or period:
                column = residual(column, phase, curves)
            result[:, j] = np.diff(column, order, prepend=[np.nan] * order)
        arrays.append(result)
    _refuse_emptied(recordings, arrays)
    notes = [f"Removed {cycle} from each series."] * bool(period)
    notes += ["Removed a straight line from each series."] * detrend
    notes += ["Took first differences, so effects and forecasts are of changes."] * difference
    return replace(recordings, arrays=tuple(arrays), notes=(*recordings.notes, *notes))


def seasons(times: pd.Index, period: bool | int) -> tuple[np.ndarray, np.ndarray, str]:
    """Each row's phase, which gets its own mean; smooth curves to fit; and the cycle in words."""
    rows = len(times)
    no_curves = np.empty((rows, 0))
    if period is not True:
        _need_two_cycles(rows / period, f"{period} rows")
        return np.arange(rows) % period, no_curves, f"a cycle of {period} rows"
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if not hasattr(times, "month") or rows < 2:
        raise InputError(
            "The seasonal cycle cannot be found without dates. Give its length in rows, as in "
            "deseasonalize=12 (--deseasonalize 12)."
        )
    step = (times[-1] - times[0]).total_seconds() / 86_400 / (rows - 1)
    years = rows * step / _YEAR
    if step > 300:
        raise InputError("Yearly data have no seasonal cycle. Leave deseasonalize out.")
    if step > 27:
        _need_two_cycles(years, "a year")
        return np.asarray(times.month) - 1, no_curves, "the mean of each calendar month or quarter"
    angle = (
        2
        * np.pi
        * np.outer(np.arange(rows) * step / _year_length(times), 1 + np.arange(_HARMONICS))
    )
    curves = np.column_stack([np.cos(angle), np.sin(angle)])
    annual = f"the annual cycle ({_HARMONICS} harmonics)"
    if step > 0.9:
        _need_two_cycles(years, "a year")
        return np.zeros(rows, dtype=np.intp), curves, annual
    _need_two_cycles(rows * step, "a day")
    phase = pd.factorize(60 * np.asarray(times.hour) + np.asarray(times.minute))[0]
    if years < 1.95:
        return phase, no_curves, "the mean of each time of day"
    return phase, curves, f"the mean of each time of day and {annual}"


def residual(column: np.ndarray, phase: np.ndarray, curves: np.ndarray) -> np.ndarray:
    """What least squares on a mean for each phase and on the curves leaves. Gaps stay gaps."""
    seen = ~np.isnan(column)
    result = np.full(len(column), np.nan)
    if not seen.any():
        return result
    phase = phase[seen]
    counts = np.maximum(np.bincount(phase), 1)

    def centred(values: np.ndarray) -> np.ndarray:
        return values - (np.bincount(phase, values) / counts)[phase]

    rest = centred(column[seen] - column[seen][0])
    if curves.shape[1]:
        basis = np.column_stack([centred(curve[seen]) for curve in curves.T])
        rest -= basis @ np.linalg.lstsq(basis, rest)[0]
    result[seen] = rest
    return result


def _year_length(times: pd.Index) -> float:
    calendar = getattr(times, "calendar", "")
    return {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}.get(calendar, _YEAR)


def _period(value: Any) -> bool | int:
    if value is None or isinstance(value, bool | np.bool_):
        return bool(value)
    return whole_number("deseasonalize, unless True or False,", value, 2)


def _need_two_cycles(cycles: float, length: str) -> None:
    if cycles < 1.95:
        raise InputError(
            f"Removing a cycle of {length} needs two full cycles, but a recording covers "
            f"{cycles:.1f}. Give a shorter cycle in rows, or leave deseasonalize out."
        )


def _refuse_emptied(before: Recordings, after: list[np.ndarray]) -> None:
    """Standardising would blow rounding errors up into a series."""

    def spread(arrays: Any) -> np.ndarray:
        return np.fmax.reduce([np.fmax.reduce(a) - np.fmin.reduce(a) for a in arrays])

    old = spread(before.arrays)
    for j in np.flatnonzero((old > 0) & ~(spread(after) > 1e-11 * old)):
        raise InputError(
            f"Nothing is left of column {before.variables[j]!r} once its trend or cycle is "
            "removed or it is differenced. Leave it out with the option drop (--drop)."
        )
