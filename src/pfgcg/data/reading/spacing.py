"""Times to rows on an even grid, so that a skipped step becomes a gap."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pfgcg.data.reading.options import spelled
from pfgcg.data.reading.table import is_numeric, shown
from pfgcg.errors import InputError

_JITTER = 0.25  # of a step; covers months in days, pentads and rounded time stamps
_DAY = 86_400.0
_MONTHS_IN = {"m": 1, "month": 1, "q": 3, "quarter": 3, "y": 12, "year": 12}
_WORKING_DAY = ("B", "weekday", "working day")


@dataclass(frozen=True)
class Grid:
    """The step that all recordings of a table share."""

    unit: str  # "rows", "number", "second", "working day" or "month"
    size: float = 1.0

    def __str__(self) -> str:
        if self.unit == "number":
            return f"{self.size:.6g}"
        larger = {
            "month": (("year", 12.0), ("quarter", 3.0)),
            "second": (("week", 7 * _DAY), ("day", _DAY), ("hour", 3600.0), ("minute", 60.0)),
        }
        name, count = self.unit, self.size
        for word, size in larger.get(self.unit, ()):
            if self.size >= 0.99 * size and abs(self.size / size - round(self.size / size)) < 0.01:
                name, count = word, round(self.size / size)
                break
        return f"{count:.6g} {name}{'s' * (count != 1)}"


def choose_grid(recordings: Sequence[pd.Index], step: str | float | None) -> Grid:
    """The step that was asked for, or the one that the sorted times of the recordings show."""
    if step is not None:
        return _given_grid(recordings[0], step)
    unit = "number" if is_numeric(recordings[0]) else "second"
    if _is_dated(recordings[0]):
        if all(map(_is_monthly, recordings)):
            unit = "month"
        elif all(map(_is_on_working_days, recordings)) and _skips_weekends(recordings):
            unit = "working day"
    steps = np.concatenate([np.diff(_coordinate(times, unit)) for times in recordings])
    if len(steps) == 0:
        return Grid(unit)
    # The shortest step that is common: one stray time must not halve the grid.
    short = np.quantile(steps, 0.1, method="lower")
    single = steps[(steps >= short) & (steps < 1.5 * short)]
    exact = np.median(single)
    return Grid(unit, float(exact if np.mean(single == exact) > 0.9 else single.mean()))


def place_on_grid(
    times: pd.Index, grid: Grid, width: int, place: Callable[[int], str]
) -> tuple[np.ndarray, pd.Index]:
    """For sorted times, the row of each on the grid, and the time of every row of the grid."""
    if grid.unit == "rows":
        return np.arange(len(times)), times
    steps = np.diff(_coordinate(times, grid.unit)) / grid.size
    whole = np.round(steps)
    uneven = (whole < 1) | ((np.abs(steps - whole) > _JITTER) & (whole < 10))
    too_empty = whole.sum() > 50 * len(times) + 1000 or (whole.sum() - len(times)) * width > 5e7
    if uneven.any() or too_empty:
        row = int(np.argmax(uneven if uneven.any() else whole))
        raise InputError(
            f"The times are not evenly spaced: the usual step is {grid}, but "
            f"{shown(times[row + 1])} at {place(row + 1)} comes {steps[row]:,.6g} steps after "
            f"{shown(times[row])}. Mend that time, give the step with {spelled('step', ...)}, "
            f"or take the rows as evenly spaced with {spelled('step', 'rows')}."
        )
    rows = np.concatenate([[0], np.cumsum(whole)]).astype(np.int64)
    if rows[-1] + 1 == len(times):
        return rows, times
    skipped = np.setdiff1d(np.arange(rows[-1]), rows, assume_unique=True)
    before = np.searchsorted(rows, skipped) - 1
    added = _advance(times[before], (skipped - rows[before]) * grid.size, grid.unit)
    return rows, times.append(added)[np.argsort(np.concatenate([rows, skipped]))]


def _given_grid(times: pd.Index, step: str | float) -> Grid:
    if step == "rows":
        return Grid("rows")
    if is_numeric(times):
        if isinstance(step, str):
            raise InputError(f"The times are numbers, so step must be one or 'rows', not {step!r}.")
        return Grid("number", step)
    if isinstance(step, str):
        found = re.fullmatch(r"(?i)([1-9]\d*)? ?(month|quarter|year|(?-i:M)|q|y)s?", step)
        if found and _is_dated(times):
            return Grid("month", int(found[1] or 1) * _MONTHS_IN[found[2].lower()])
        if step in _WORKING_DAY and isinstance(times, pd.DatetimeIndex):
            return Grid("working day")
        duration = re.sub(r"(?<![a-z])(d|weeks?|w)$", _duration_unit, step)
        try:
            seconds = pd.Timedelta(
                duration if step[:1].isdigit() else f"1{duration}"
            ).total_seconds()
        except ValueError:
            seconds = 0.0
        if seconds > 0:
            return Grid("second", seconds)
    raise InputError(
        f"step={step!r} is not a step for these times. Use a duration such as '6h' or '1D', or "
        "'month', 'quarter', 'year', 'weekday' or 'rows'."
    )


def _duration_unit(found: re.Match[str]) -> str:
    return found[1][0].upper()


def _is_dated(times: pd.Index) -> bool:
    return hasattr(times, "month")


def _stamps(times: pd.Index) -> pd.Index:
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def _is_monthly(times: pd.Index) -> bool:
    times = _stamps(times)
    same_day = np.ptp(np.asarray(times.day)) <= 6  # the last working day moves that much
    return bool(same_day and (np.diff(_coordinate(times, "month")) > 0).all())


def _is_on_working_days(times: pd.Index) -> bool:
    times = _stamps(times)
    if not isinstance(times, pd.DatetimeIndex) or times.day_of_week.max() > 4:
        return False
    return times.normalize().is_unique


def _skips_weekends(recordings: Sequence[pd.Index]) -> bool:
    days = np.concatenate([np.diff(_coordinate(times, "second")) for times in recordings]) / _DAY
    return np.mean(np.round(days) == 1) > 0.4 and np.sum(days > 2.5) >= 2


def _coordinate(times: pd.Index, unit: str) -> np.ndarray:
    """The times as numbers in the grid's unit."""
    times = _stamps(times)
    if unit == "number":
        return np.asarray(times - times[0], dtype=np.float64)
    if unit == "month":
        return 12.0 * np.asarray(times.year) + np.asarray(times.month)
    if unit == "working day":
        days = times.tz_localize(None).to_numpy().astype("M8[D]")
        return np.busday_count(days[0], days).astype(np.float64)
    return np.asarray(pd.TimedeltaIndex(times - times[0]) / pd.Timedelta(seconds=1))


def _advance(times: pd.Index, amounts: np.ndarray, unit: str) -> pd.Index:
    """Each time moved on by its amount, to label the rows that were skipped."""
    if unit == "number":
        moved = np.asarray(times) + amounts
        return pd.Index(np.round(moved).astype(times.dtype) if times.dtype.kind == "i" else moved)
    if isinstance(times, pd.PeriodIndex):
        return _advance(times.to_timestamp(), amounts, unit).to_period(times.freq)
    if unit == "month":
        return type(times)([_add_months(t, round(k)) for t, k in zip(times, amounts, strict=True)])
    if unit == "working day":
        days = times.tz_localize(None).to_numpy().astype("M8[D]")
        later = np.busday_offset(days, np.round(amounts).astype(int), roll="forward")
        return times + pd.TimedeltaIndex(later - days)
    durations = pd.to_timedelta(amounts, unit="s")
    if getattr(times, "tz", None) is not None and (amounts % _DAY == 0).all():
        wall = times.tz_localize(None) + durations  # whole days keep their hour in summer time
        return wall.tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward")
    if times.dtype == object:
        return type(times)(np.asarray(times) + durations.to_pytimedelta())
    return times + durations


def _add_months(time: pd.Timestamp, months: int) -> pd.Timestamp:
    year, month = divmod(12 * time.year + time.month - 1 + months, 12)
    moved = time.replace(year=year, month=month + 1, day=min(time.day, 28))
    if getattr(time, "is_month_end", False):
        return moved + pd.offsets.MonthEnd(0)
    return moved
