"""What a time axis says of the seasons, and where its rows lie on a common clock."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

YEAR = 365.25


def unit_of(times: pd.Index) -> str:
    """What `clock` counts: "months" for dates a month or more apart, "days", or a "number"."""
    if not hasattr(times, "month"):
        return "number"
    return "months" if len(times) > 1 and days_a_row(times) > 27 else "days"


def clock(times: pd.Index, unit: str) -> np.ndarray:
    """The times as numbers. Days are counted from 1970, in local time and the axis's calendar."""
    if unit == "months":
        return 12.0 * np.asarray(times.year) + np.asarray(times.month) - 1
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        times = times.tz_localize(None).as_unit("us")
    if unit == "days":
        return times.asi8 / 86_400e6
    if isinstance(times, pd.TimedeltaIndex):
        times = times.total_seconds()
    return np.asarray(times if times.dtype.kind in "iuf" else range(len(times)), float)


def days_a_row(dates: pd.Index) -> float:
    """The mean step of two or more dates."""
    first, last = clock(dates[[0, -1]], "days")
    return (last - first) / (len(dates) - 1)


def year_length(dates: pd.Index) -> float:
    """In days, for a model's calendar too."""
    calendar = getattr(dates, "calendar", "")
    return {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}.get(calendar, YEAR)


def harmonics(phase: np.ndarray, count: int) -> np.ndarray:
    """The first `count` of cos, sin, cos of twice the angle and so on, as (term, time)."""
    k = np.arange(count)[:, None]
    return np.sqrt(2) * np.cos(2 * np.pi * (k // 2 + 1) * phase - np.pi / 2 * (k % 2))


def days_of(times: Sequence[pd.Index]) -> np.ndarray | None:
    """The rows of all recordings on the clock of days, if they have dates within a month."""
    if all(hasattr(index, "month") for index in times) and unit_of(max(times, key=len)) == "days":
        return np.concatenate([clock(index, "days") for index in times])
    return None


class Calendar(NamedTuple):
    """The seasonal cycle of a time axis: the day if it has several rows a day, or else the year."""

    unit: str
    length: float  # on the clock
    period: float  # in rows

    def phase(self, times: pd.Index) -> np.ndarray:
        """Each row's place in the cycle, in [0, 1)."""
        return (clock(times, self.unit) / self.length + 1e-9) % 1


def calendar_of(times: Sequence[pd.Index]) -> Calendar | None:
    """The recordings' cycle. There is none without dates, or with fewer rows than two cycles."""
    longest = max(times, key=len)
    if len(longest) < 2 or not all(hasattr(index, "month") for index in times):
        return None
    unit, step = unit_of(longest), days_a_row(longest)
    if unit == "months":
        length, step = 12.0, round(12 * step / year_length(longest))
    else:
        length = 1.0 if step <= 0.9 else year_length(longest)
    if not 0 < step <= length / 2 or sum(map(len, times)) * step < 1.95 * length:
        return None
    return Calendar(unit, length, round(float(length / step), 4))
