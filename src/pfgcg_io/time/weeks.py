"""Years and week numbers to dates. The numberings differ in which years have a week 53."""

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.options import spelled

MONDAY, SUNDAY = 0, 6


def numbered_weeks(year: np.ndarray, week: np.ndarray, notes: list[str]) -> pd.DatetimeIndex:
    """The start of each week: as ISO 8601 has it, unless the weeks 53 say otherwise."""
    long_years = np.unique(year[(week == 53) & ~np.isnan(year)])
    short_years = np.intersect1d(year[week == 52], year[week == 1] - 1)
    short_years = np.setdiff1d(short_years, long_years)

    possible = [day for day in (MONDAY, SUNDAY) if _has_week_53(long_years, day).all()]
    if not possible:
        odd = long_years[~_has_week_53(long_years, MONDAY)][0]
        raise InputError(
            f"There is a week 53 in {odd:.0f}, and the numbering of weeks is neither ISO 8601's "
            "nor that of epidemiological weeks, which start on Sunday. It may split a week at New "
            "Year. Give each week's date instead, or take the rows as they stand with "
            f"{spelled('time', False)} and drop the columns of years and weeks."
        )
    absent = {day: short_years[_has_week_53(short_years, day)] for day in possible}
    first_day = min(possible, key=lambda day: len(absent[day]))
    if first_day == SUNDAY:
        notes.append(
            "Took the weeks to start on Sunday, as epidemiological weeks do: by ISO 8601, other "
            "years would have a week 53."
        )
    if len(absent[first_day]):
        notes.append(
            f"Week 53 of {absent[first_day][0]:.0f} has no row, and is a gap. If every year has 52 "
            f"weeks in these data, use {spelled('step', 'rows')}."
        )
    return week_starts(year, week, first_day)


def week_starts(year: np.ndarray, week: np.ndarray, first_day: int = MONDAY) -> pd.DatetimeIndex:
    """Week 1 is the one with 4 January in it, whichever day weeks start on."""
    januaries = np.nan_to_num(year - 1970).astype(np.int64).astype("M8[Y]").astype("M8[s]")
    fourth = pd.DatetimeIndex(januaries).where(~np.isnan(year)) + np.timedelta64(3, "D")
    days = 7 * (week - 1) - (fourth.day_of_week - first_day) % 7
    return fourth + pd.to_timedelta(days, unit="D").as_unit("s")


def _has_week_53(years: np.ndarray, first_day: int) -> np.ndarray:
    ones = np.ones(len(years))
    return week_starts(years, 53 * ones, first_day) < week_starts(years + 1, ones, first_day)
