"""Times to rows on an even grid, so that a skipped step becomes a gap."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import pandas as pd

from pfgcg_io.advice import Choice, Question
from pfgcg_io.errors import InputError
from pfgcg_io.options import spelled
from pfgcg_io.table import is_numeric, shown

_JITTER = 0.25  # of a step; covers months in days, pentads and rounded time stamps
_DAY = 86_400.0
_MONTHS_IN = {"m": 1, "month": 1, "q": 3, "quarter": 3, "y": 12, "year": 12}
_ROUND_STEPS = {"1s": 1, "1min": 60, "10min": 600, "1h": 3600, "6h": _DAY / 4, "1D": _DAY}
_ROUND_STEPS |= {"week": 7 * _DAY, "month": 31 * _DAY, "quarter": 92 * _DAY}
_WORKING_DAY = ("B", "weekday", "working day")


@dataclass(frozen=True)
class Grid:
    """The step that all recordings of a table share."""

    unit: str  # "rows", "number", "second", "working day" or "month"
    size: float = 1.0
    week: str = "1111100"  # the working days, from Monday
    per_year: int = 0  # if steps of several days start afresh each 1 January, how many there are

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
        return given_grid(recordings, step)
    unit = "number" if is_numeric(recordings[0]) else "second"
    if is_dated(recordings[0]):
        if all(map(_is_monthly, recordings)):
            unit = "month"
        elif week := _working_week(recordings):
            return Grid("working day", week=week)
        elif restarting := _restarting_each_year(recordings):
            return restarting
    steps = np.concatenate([np.diff(_coordinate(times, Grid(unit))) for times in recordings])
    if len(steps) == 0:
        return Grid(unit)
    if not (steps.min() > 0 and steps.max() < 1e300):
        raise InputError(
            "The times lie too far apart to be compared. Look for a mistyped one, or ignore the "
            f"spacing with {spelled('step', 'rows')}."
        )
    if np.ptp(steps) == 0:
        return Grid(unit, float(steps[0]))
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
    steps = np.diff(_coordinate(times, grid)) / grid.size
    whole = np.round(steps)
    uneven = (whole < 1) | ((np.abs(steps - whole) > _JITTER) & (whole < 10))
    too_empty = whole.sum() > 50 * len(times) + 1000 or (whole.sum() - len(times)) * width > 5e7
    if uneven.any() or too_empty:
        row = int(np.argmax(uneven if uneven.any() else whole))
        raise Question(
            f"The times are not evenly spaced: the usual step is {grid}, but "
            f"{shown(times[row + 1])} at {place(row + 1)} comes {steps[row]:,.6g} steps after "
            f"{shown(times[row])}.",
            [
                Choice("To average within even steps", {"resample": _longer(grid, steps)}),
                Choice("To take the rows as evenly spaced", {"step": "rows"}),
            ],
            f"Or mend that time, or give the true step with {spelled('step', ...)}.",
        )
    rows = np.concatenate([[0], np.cumsum(whole)]).astype(np.int64)
    if rows[-1] + 1 == len(times):
        return rows, times
    skipped = np.setdiff1d(np.arange(rows[-1]), rows, assume_unique=True)
    before = np.searchsorted(rows, skipped) - 1
    added = _advance(times[before], (skipped - rows[before]) * grid.size, grid)
    return rows, times.append(added)[np.argsort(np.concatenate([rows, skipped]))]


def given_grid(recordings: Sequence[pd.Index], step: str | float, option: str = "step") -> Grid:
    """The grid that a step such as 0.5, '6h' or 'month' stands for."""
    times = recordings[0]
    if step == "rows":
        return Grid("rows")
    if is_numeric(times):
        if isinstance(step, str):
            raise InputError(f"The times are numbers, so {option} must be one too, not {step!r}.")
        return Grid("number", step)
    if isinstance(step, str):
        found = re.fullmatch(r"(?i)([1-9]\d*)? ?(month|quarter|year|(?-i:M)|q|y)s?", step)
        if found and is_dated(times):
            return Grid("month", int(found[1] or 1) * _MONTHS_IN[found[2].lower()])
        if step in _WORKING_DAY and isinstance(times, pd.DatetimeIndex):
            return Grid("working day", week=_working_week(recordings) or Grid.week)
        duration = re.sub(r"(?<![a-z])(d|weeks?|w)$", _duration_unit, step)
        try:
            seconds = pd.Timedelta(
                duration if step[:1].isdigit() else f"1{duration}"
            ).total_seconds()
        except (ValueError, OverflowError):
            seconds = 0.0
        if seconds > 0:
            return Grid("second", seconds)
    raise InputError(
        f"{option}={step!r} is not a step for these times. Use a duration such as '6h' or '1D', or "
        "'month', 'quarter', 'year' or 'weekday'."
    )


def _longer(grid: Grid, steps: np.ndarray) -> str:
    """A round step that nearly all of these steps fit into."""
    size = grid.size * float(np.quantile(steps, 0.95))
    if grid.unit == "number":
        return f"{size:.2g}"
    size *= {"month": 30 * _DAY, "working day": _DAY}.get(grid.unit, 1)
    return next((word for word, seconds in _ROUND_STEPS.items() if seconds >= size), "year")


def _duration_unit(found: re.Match[str]) -> str:
    return found[1][0].upper()


def is_dated(times: pd.Index) -> bool:
    """Whether the times have a calendar."""
    return hasattr(times, "month")


def stamps(times: pd.Index) -> pd.Index:
    """Periods as their first instants."""
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times


def _is_monthly(times: pd.Index) -> bool:
    times = stamps(times)
    if len(times) > 1 and times[1] - times[0] < timedelta(days=20):
        return False
    same_day = np.ptp(np.asarray(times.day)) <= 6  # the last working day moves that much
    return bool(same_day and (np.diff(_coordinate(times, Grid("month"))) > 0).all())


def _days(times: pd.Index) -> np.ndarray:
    return stamps(times).tz_localize(None).to_numpy().astype("M8[D]")


def _working_week(recordings: Sequence[pd.Index]) -> str | None:
    """The working days, if daily rows mostly skip one or both days of a weekend."""
    if not all(isinstance(times, pd.DatetimeIndex | pd.PeriodIndex) for times in recordings):
        return None
    days = [_days(times).astype(np.int64) for times in recordings]
    steps = np.concatenate([np.diff(own) for own in days])
    if not len(steps) or steps.min() < 1 or np.mean(steps == 1) <= 0.4:
        return None
    counts = np.bincount((np.concatenate(days) + 3) % 7, minlength=7)
    # In a short record with many holes, a day may be absent by chance.
    rare = counts <= (np.median(counts) - 4) / 4 if counts[5:].any() else counts == 0
    if np.sum(steps > 1) < 2 or not rare[4:].any():
        return None
    return "1111001" if rare[4] and not rare[6] else "1111100"


def _restarting_each_year(recordings: Sequence[pd.Index]) -> Grid | None:
    """Steps with a longer or shorter last one each year: Stata's weeks, or 8-day composites."""
    if not all(isinstance(times, pd.DatetimeIndex) for times in recordings):
        return None
    longest = max(recordings, key=len)
    if len(longest) < 3 or longest[1] - longest[0] < timedelta(days=4):
        return None
    since_january = np.concatenate([np.asarray(times.day_of_year) - 1 for times in recordings])
    days = int(np.gcd.reduce(since_january))
    steps = np.diff(_days(longest)).astype(np.int64)
    if days < 5 or not (steps % days).any():
        return None
    per_year = max(round(365 / days), int(since_january.max()) // days + 1)
    return Grid("second", days * _DAY, per_year=per_year)


def _coordinate(times: pd.Index, grid: Grid) -> np.ndarray:
    """The times as numbers in the grid's unit."""
    times = stamps(times)
    if grid.unit == "number":
        return np.asarray(times - times[0], dtype=np.float64)
    if grid.unit == "month":
        return 12.0 * np.asarray(times.year) + np.asarray(times.month)
    if grid.unit == "working day":
        # A day off is a step of its own if it has a row, and no gap if it has none.
        days = _days(times)
        extra = ~np.is_busday(days, grid.week)
        return np.busday_count(days[0], days, grid.week) + np.cumsum(extra) - extra.astype(float)
    if grid.per_year:
        whole_years = np.asarray(times.year, dtype=float) * grid.per_year * grid.size
        return whole_years + (np.asarray(times.day_of_year) - 1) * _DAY
    if times.dtype == object:  # a model's calendar
        return np.array([(time - times[0]).total_seconds() for time in times])
    return np.asarray((times - times[0]) / pd.Timedelta(seconds=1))


def _advance(times: pd.Index, amounts: np.ndarray, grid: Grid) -> pd.Index:
    """Each time moved on by its amount, to label the rows that were skipped."""
    unit = grid.unit
    if unit == "number":
        moved = np.asarray(times) + amounts
        return pd.Index(np.round(moved).astype(times.dtype) if times.dtype.kind == "i" else moved)
    if isinstance(times, pd.PeriodIndex):
        return _advance(times.to_timestamp(), amounts, grid).to_period(times.freq)
    if unit == "month":
        return type(times)([_add_months(t, round(k)) for t, k in zip(times, amounts, strict=True)])
    if unit == "working day":
        days = _days(times)
        later = np.busday_offset(days, np.round(amounts).astype(int), "backward", grid.week)
        return times + pd.TimedeltaIndex(later - days)
    if grid.per_year:
        years, seconds = np.divmod(_coordinate(times, grid) + amounts, grid.per_year * grid.size)
        januaries = (years - 1970).astype(np.int64).astype("M8[Y]").astype("M8[D]")
        amounts = (januaries - _days(times)).astype(float) * _DAY + seconds
    durations = pd.to_timedelta(amounts, unit="s")
    if getattr(times, "unit", "us") != "ns":  # nanoseconds reach only from 1678 to 2262
        durations = durations.round("us").as_unit("us")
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
