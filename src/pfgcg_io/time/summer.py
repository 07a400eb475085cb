"""Local times without a zone, which repeat an hour when summer time ends."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

# One zone for each common rule of when the clocks change.
_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "Europe/Moscow", "Asia/Jerusalem"),
    *("America/New_York", "America/Mexico_City", "America/Santiago", "America/Sao_Paulo"),
    *("Australia/Sydney", "Pacific/Auckland"),
)


def localised(
    times: pd.Index, recordings: Sequence[np.ndarray], is_empty: np.ndarray, notes: list[str]
) -> tuple[pd.Index, bool]:
    """The times in a zone whose clock changes explain all their repeats, and whether one does.

    An empty row for the hour that clocks skip in spring gets no time.
    """
    if not isinstance(times, pd.DatetimeIndex) or times.tz is not None:
        return times, False
    if len(recordings) == 1 and times.is_unique:
        return times, False
    is_repeat, is_second = np.zeros((2, len(times)), dtype=bool)
    for rows in recordings:
        rows = rows[::-1] if times[rows[0]] > times[rows[-1]] else rows
        own = times[rows]
        is_repeat[rows] = own.duplicated()
        is_second[rows] = is_repeat[rows] | (own.asi8 < np.maximum.accumulate(own.asi8))
    # Among daily rows, a repeated midnight is a slip.
    if not is_repeat.any() or (times.dropna() == times.dropna().normalize()).all():
        return times, False
    for zone in _zones_that_repeat(times[is_repeat]):
        zoned = times.tz_localize(zone, ambiguous=~is_second, nonexistent="NaT")
        lost = zoned.isna() & ~is_empty
        if all(zoned[rows].dropna().is_unique and not lost[rows].any() for rows in recordings):
            notes.append(
                f"An hour repeats where summer time ends in {zone}, so the times were read as "
                "local ones with its clock changes. Their true offset from UTC is not known."
            )
            return zoned, True
    return times, False


def in_skipped_hour(times: pd.DatetimeIndex) -> np.ndarray:
    """The rows whose times never came, in the first zone that explains the repeated ones."""
    for zone in _zones_that_repeat(times[times.duplicated()]):
        zoned = times.tz_localize(zone, ambiguous=True, nonexistent="NaT")
        return np.flatnonzero(zoned.isna())
    return np.zeros(0, dtype=int)


def _zones_that_repeat(times: pd.DatetimeIndex) -> Iterator[str]:
    for zone in _ZONES:
        if times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna().all():
            yield zone
