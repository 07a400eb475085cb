"""What a time axis says of the seasons."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

YEAR = 365.25


def as_dates(times: pd.Index) -> pd.Index | None:
    """The times as dates, or None if they are none."""
    if isinstance(times, pd.PeriodIndex):
        return times.to_timestamp()
    return times if hasattr(times, "month") else None


def days_a_row(dates: pd.Index) -> float:
    """The mean step of two or more dates."""
    return (dates[-1] - dates[0]).total_seconds() / 86_400 / (len(dates) - 1)


def year_length(dates: pd.Index) -> float:
    """In days, for a model's calendar too."""
    calendar = getattr(dates, "calendar", "")
    return {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}.get(calendar, YEAR)


def cycle_of(times: Sequence[pd.Index]) -> tuple[float | None, np.ndarray | None]:
    """The rows in a seasonal cycle and each row's place in it, for all recordings end to end.

    The cycle is the day if there are several rows a day, and else the year. There is none without
    dates, or with fewer rows than two cycles have.
    """
    longest = as_dates(max(times, key=len))
    if longest is None or len(longest) < 2 or not all(hasattr(t, "month") for t in times):
        return None, None
    step = days_a_row(longest)
    if not 0 < step <= 300:
        return None, None
    days = 1.0 if step <= 0.9 else year_length(longest)
    period = float(round(days / step)) if step > 27 else days / step
    if period < 2 or sum(map(len, times)) < 1.95 * period:
        return None, None

    def place(dates: pd.Index) -> np.ndarray:
        if step > 27:
            return (np.asarray(dates.month) - 1) / 12
        if step > 0.9:
            return (np.asarray(dates.dayofyear) - 1) / days
        hour, minute, second = map(np.asarray, (dates.hour, dates.minute, dates.second))
        return (hour + minute / 60 + second / 3600) / 24

    return period, np.concatenate([place(index) for index in times]) % 1
