"""Each recording's straight line and seasonal cycle, fitted once and then known at any time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pfgcg._util.caution import warn_of_data
from pfgcg.data.calendar import YEAR, clock, days_a_row, unit_of, year_length
from pfgcg.errors import InputError

_HARMONICS = 3


class Place(NamedTuple):
    """Where some rows lie: counted from the recording's first fitted row, and on its clock."""

    row: np.ndarray
    time: np.ndarray


@dataclass(frozen=True)
class Cycle:
    """A mean for each season, annual harmonics, both or neither."""

    seasons: str = ""  # "rows", "months" or "times of day"
    rows: int = 1  # the length of a cycle of rows
    year: float = 0.0  # in days, if there are harmonics

    @classmethod
    def of(cls, times: pd.Index, period: bool | int) -> "Cycle":
        """The cycle of `period` rows, or if that is True the one that suits the dates."""
        rows = len(times)
        if period is False:
            return cls()
        if period is not True:
            _need_two_cycles(rows / period, f"{period} rows")
            return cls("rows", period)
        if not hasattr(times, "month") or rows < 2:
            raise InputError(
                "The seasonal cycle cannot be found without dates. Give its length in rows, as in "
                "deseasonalize=12 (--deseasonalize 12)."
            )
        step = days_a_row(times)
        years = rows * step / YEAR
        if step > 300:
            raise InputError("Yearly data have no seasonal cycle. Leave deseasonalize out.")
        if step > 0.9:
            _need_two_cycles(years, "a year")
            return cls("months") if step > 27 else cls(year=year_length(times))
        _need_two_cycles(rows * step, "a day")
        return cls("times of day", year=year_length(times) * (years >= 1.95))

    def season(self, place: Place) -> np.ndarray:
        """A number that the rows of one season share."""
        if self.seasons == "months":
            return np.rint(place.time).astype(np.int64) % 12
        if self.seasons == "times of day":
            return np.floor(1440 * place.time + 1e-3).astype(np.int64) % 1440
        return place.row % self.rows

    def harmonics(self, place: Place) -> np.ndarray:
        """(row, curve), with no curve if the cycle has none."""
        turns = np.arange(1, _HARMONICS + 1) / self.year if self.year else np.empty(0)
        angle = 2 * np.pi * np.outer(place.time, turns)
        return np.hstack([np.cos(angle), np.sin(angle)])

    def __str__(self) -> str:
        means = {
            "rows": f"a cycle of {self.rows} rows",
            "months": "the mean of each calendar month or quarter",
            "times of day": "the mean of each time of day",
        }
        annual = f"the annual cycle ({_HARMONICS} harmonics)" * bool(self.year)
        return " and ".join(filter(None, [means.get(self.seasons), annual]))


@dataclass(frozen=True)
class Baseline:
    """level[season] + weight . (harmonics, row), for each recording and variable."""

    cycle: Cycle
    line: bool
    unit: str  # of the clock
    weekdays: bool  # the rows are working days
    season: np.ndarray  # (season,), ascending
    level: np.ndarray  # (recording, season, variable)
    weight: np.ndarray  # (recording, curve, variable)
    span: np.ndarray  # (recording, 3): the first time, the last time and the number of rows
    opening: np.ndarray  # (recording, variable): the first row

    @classmethod
    def fit(
        cls,
        arrays: Sequence[np.ndarray],
        times: Sequence[pd.Index],
        training: Sequence[int],
        line: bool,
        period: bool | int,
    ) -> "Baseline":
        """Fit by least squares to the first `training` rows of each recording."""
        cycles, longest = [Cycle.of(index, period) for index in times], max(times, key=len)
        cycle, unit = Cycle.of(longest, period), unit_of(longest)
        if not all(hasattr(index, "month") for index in times):
            unit = "number"
        places = [Place(np.arange(len(index)), clock(index, unit)) for index in times]
        seasons = np.unique(np.concatenate([cycle.season(place) for place in places]))
        levels, weights = [], []
        for array, place, rows, own in zip(arrays, places, training, cycles, strict=True):
            season = np.searchsorted(seasons, cycle.season(place))[:rows]
            harmonics = cycle.harmonics(place) * bool(own.year)
            curves = np.column_stack([harmonics, line * place.row / len(array)])[:rows]
            fits = [_least_squares(x[:rows], season, len(seasons), curves) for x in array.T]
            level, weight = (np.column_stack(part) for part in zip(*fits, strict=True))
            weight[-1] /= len(array)
            levels.append(level)
            weights.append(weight)
        days = np.floor(places[0].time).astype(np.int64).astype("datetime64[D]")
        daily = unit == "days" and len(days) > 5 and 1.2 < days_a_row(times[0]) < 1.6
        return cls(
            cycle,
            line,
            unit,
            bool(daily and np.is_busday(days).all()),
            seasons,
            np.array(levels),
            np.array(weights),
            np.array([(place.time[0], place.time[-1], len(place.row)) for place in places]),
            np.array([array[0] for array in arrays]),
        )

    def at(self, place: Place, recording: int = 0) -> np.ndarray:
        """(row, variable). A season that was never seen takes the next one's level."""
        season = np.searchsorted(self.season, self.cycle.season(place)) % len(self.season)
        curves = np.column_stack([self.cycle.harmonics(place), place.row])
        values = curves @ self.weight[recording]
        values += self.level[recording, season if len(self.season) > 1 else 0]
        return values

    def pooled(self) -> "Baseline":
        """The mean over the recordings, which is all that is known of a new one."""
        level, weight = (part.mean(axis=0, keepdims=True) for part in (self.level, self.weight))
        return replace(self, level=level, weight=weight)

    def place_of_fitted(self, times: pd.Index) -> Place:
        return Place(np.arange(len(times)), clock(times, self.unit))

    def locate(self, times: pd.Index, opening: np.ndarray) -> Place:
        """Place new data by their times. A new recording among several starts at its own row 0."""
        matched = hasattr(times, "month") != (self.unit == "number")
        if not matched and (self.cycle.year or self.cycle.seasons not in ("", "rows")):
            raise InputError(f"The fit removed {self.cycle}, so new data need dates. Add them.")
        row = np.arange(len(times))
        time = clock(times, self.unit) if matched else row.astype(float)
        if len(self.span) > 1 or not (self.line or self.cycle.seasons == "rows"):
            return Place(row, time)
        first, last, rows = self.span[0]
        if not matched or time[0] == first == 0 or first == last:
            if not np.allclose(opening, self.opening[0], rtol=1e-6, atol=0, equal_nan=True):
                warn_of_data(
                    "No times place these data on the fitted trend or cycle, so they are taken to "
                    "start where the fitted data did. If they do not, give both a time column."
                )
            return Place(row, time)
        anchor, anchor_row = (first, 0) if time[0] < (first + last) / 2 else (last, rows - 1)
        ahead = (time[0] - anchor) * (rows - 1) / (last - first)
        if self.weekdays:
            ahead = np.busday_count(*np.floor([anchor, time[0]]).astype(int).astype("M8[D]"))
        return Place(row + round(anchor_row + ahead), time)

    def after(self, place: Place | None, steps: int) -> Place:
        """The rows that follow `place`, or else the fitted data."""
        first, last, rows = self.span[self.span[:, 2].argmax()]
        row, time = (rows - 1, last) if place is None else (place.row[-1], place.time[-1])
        ahead = np.arange(1, steps + 1)
        return Place(int(row) + ahead, time + ahead * (last - first) / max(rows - 1, 1))


def _least_squares(
    column: np.ndarray, season: np.ndarray, seasons: int, curves: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A level for each season and a weight for each curve, from the cells that are not gaps."""
    seen, weight = ~np.isnan(column), np.zeros(curves.shape[1])
    if not seen.any():
        return np.zeros(seasons), weight
    season, curves, origin = season[seen], curves[seen], column[seen][0]
    values, counts = column[seen] - origin, np.bincount(season, minlength=seasons)

    def means(values: np.ndarray) -> np.ndarray:
        return np.bincount(season, values, seasons) / np.maximum(counts, 1)

    if curves.any():
        basis = np.column_stack([curve - means(curve)[season] for curve in curves.T])
        weight = np.linalg.lstsq(basis, values - means(values)[season])[0]
    level = means(values - curves @ weight)
    return origin + np.where(counts > 0, level, level[counts > 0].mean()), weight


def _need_two_cycles(cycles: float, length: str) -> None:
    if cycles < 1.95:
        raise InputError(
            f"Removing a cycle of {length} needs two full cycles, but a recording covers "
            f"{cycles:.1f}. Give a shorter cycle in rows, or leave deseasonalize out."
        )
