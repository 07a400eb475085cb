"""A course that all recordings share, at any speed: an evoked response, or each wave's own shock.

    y[r, t] = course[t] + x[r, t],    where x is the model's process and the course has a flat prior

For recordings of equal length and linear links, integrating the course out leaves the regression
of the series less their mean at each time (Frisch and Waugh 1933). The means use up C of the n
rows: one for each time, but for the intercept's. So the departures are multiplied by the root of
n / (n - C), which restores the size of the noise, and `parts/course.py` counts the rows as n - C.
With gaps or unequal lengths that is an approximation. Curves act on the departures from the course.

It is taken out only if an F-test of the time effects, given the lags, finds it in some series.
"""

import json
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import fdtrc

from pfgcg.data.calendar import clock, harmonics, unit_of

_CHANCE = 0.002  # of finding one where there is none
_LEAST_SHARED = 0.8  # of the rows, whose time another recording has too
_MOST_CELLS, _MOST_SLOPES = 1_000_000, 100
_SLOW_COSINES, _LONG = 3, 50  # as the trend has them; times from which it is left to the trend
_NOTHING = 1e-9  # of a column's variance
_ROUNDS = 10  # of taking out the means of times and of recordings in turn


class Alignment(NamedTuple):
    """Which rows of the recordings stand at the same time."""

    unit: str  # of the clock, or "rows"
    places: np.ndarray  # on the clock, ascending
    place: np.ndarray  # (row,): its number among them
    layer: np.ndarray  # (row,): its group, if each group has a course of its own; else -1

    @property
    def cell(self) -> np.ndarray:
        return (self.layer + 1) * len(self.places) + self.place


class Course(NamedTuple):
    """What was taken out of the series, and out of the controls, which follow them as columns."""

    unit: str
    places: np.ndarray
    level: np.ndarray  # (layer, place, column), NaN where unknown. The last layer is of all groups
    freedom: float  # (n - C) / n

    def stored_in(self, summary: xr.Dataset) -> xr.Dataset:
        """Add this to a posterior's summary."""
        level = ("course_group", "course_time", "course_column"), self.level
        described = json.dumps({"unit": self.unit, "freedom": self.freedom})
        summary = summary.assign(course=level).assign_coords(course_time=self.places)
        return summary.assign_attrs(course=described)

    @classmethod
    def from_summary(cls, summary: xr.Dataset) -> "Course | None":
        """What `stored_in` added, if anything."""
        if "course" not in summary:
            return None
        unit, freedom = json.loads(summary.attrs["course"]).values()
        return cls(unit, summary["course_time"].values, summary["course"].values, freedom)

    def at(self, times: pd.Index | None, groups: np.ndarray) -> np.ndarray:
        """(row, column) for one recording from its start, NaN where the course is unknown."""
        place = np.arange(len(groups))
        if times is not None and self.unit != "rows" and not isinstance(times, pd.RangeIndex):
            is_alike = hasattr(times, "month") == (self.unit != "number")
            place = pd.Index(self.places).get_indexer(_on_clock(times, self.unit))
            place = place if is_alike else np.full(len(groups), -1)
        is_known = (place >= 0) & (place < len(self.places))
        place = np.where(is_known, place, 0)
        own = self.level[groups if len(self.level) > 1 else -1, place]
        level = np.where(np.isnan(own), self.level[-1, place], own)
        return np.where(is_known[:, None], level, np.nan)


class Found(NamedTuple):
    """A course that the screen has found."""

    alignment: Alignment
    series: np.ndarray  # (variable,): in which it is clear
    is_identical: np.ndarray  # (variable,): the same in all recordings, as a stimulus may be


def find_course(
    values: np.ndarray,
    variables: int,
    times: Sequence[pd.Index],
    rows: np.ndarray,
    lags: int,
    inputs: Sequence[int] = (),
    phase: np.ndarray | None = None,
    groups: np.ndarray | None = None,
) -> Found | None:
    """Test the recordings as they are aligned by time, and then by row.

    Args:
        values: (row, column): the series and then any controls, of all recordings end to end.
        variables: How many are series.
        times: Of each recording.
        rows: Those that are fitted.
        lags: The fit's.
        inputs: The series that come from outside.
        phase: (row,): in the seasonal cycle, which the model fits at less cost.
        groups: (row,): each one's number.
    """
    if len(times) < 2:
        return None
    recording = np.repeat(range(len(times)), list(map(len, times)))
    for alignment in _alignments(times, rows, groups):
        cell, some = alignment.cell, _some_rows(alignment.place, rows, values.shape[1] * (lags + 1))
        needed = np.unique(some[:, None] - np.arange(lags + 1))
        centred = np.nan_to_num(_less_means(values[needed], recording[needed]))
        centred /= centred.std(axis=0) + 1e-300
        window = centred[np.searchsorted(needed, some[:, None] - np.arange(lags + 1))]
        is_identical = _is_identical(values[some, :variables], cell[some], recording[some])
        is_given = np.append(is_identical, np.ones(values.shape[1] - variables, bool))
        is_given[list(inputs)] = True
        known = [np.ones(len(some)), *window[:, :, is_given].reshape(len(some), -1).T]
        if len(alignment.places) >= _LONG and len(times) > 2:
            place = (alignment.place[some] + 0.5) / len(alignment.places)
            known += [place, *np.cos(np.pi * np.arange(1, _SLOW_COSINES + 1)[:, None] * place)]
        if phase is not None:
            known += list(harmonics(phase[some], 6))
        tested = np.flatnonzero(~is_given)
        if not len(tested):
            return None
        chances = _test_time_effects(window[:, :, tested], np.transpose(known), cell[some])
        if (is_clear := chances * len(tested) < _CHANCE / 2).any():
            return Found(alignment, np.isin(range(variables), tested[is_clear]), is_identical)
    return None


def take_out(
    values: np.ndarray,
    alignment: Alignment,
    recording: np.ndarray,
    is_training: np.ndarray,
    rows: np.ndarray,
) -> tuple[Course, np.ndarray]:
    """Change `values` in place. Returns the course, and the `rows` that still tell anything."""
    cell, count = alignment.cell, len(alignment.places)
    is_shared = np.bincount(cell, is_training)[cell] >= 2
    used = np.flatnonzero(is_shared & is_training)
    own = np.zeros((len(used), values.shape[1]))
    for _ in range(_ROUNDS):
        course = values[used] - own - _less_means(values[used] - own, cell[used])
        own = values[used] - course - _less_means(values[used] - course, recording[used])
    grand = np.nanmean(values[is_training], axis=0)
    course = pd.DataFrame(course - np.nanmean(course, axis=0))
    layers = alignment.layer.max() + 2
    level = course.groupby(cell[used]).mean().reindex(range(layers * count)).to_numpy()
    rows = rows[is_shared[rows]]
    freedom = 1 - (len(np.unique(cell[rows])) - 1) / len(rows)

    values -= np.nan_to_num(level[cell])
    values[used] = grand + (values[used] - grand) / np.sqrt(freedom)
    pooled = course.groupby(alignment.place[used]).mean().reindex(range(count)).to_numpy()
    level = np.vstack([level[count:], pooled]).reshape(layers, count, -1)
    return Course(alignment.unit, alignment.places, level, freedom), rows


def _alignments(
    times: Sequence[pd.Index], rows: np.ndarray, groups: np.ndarray | None
) -> Iterator[Alignment]:
    """Those by which most rows share their time with another recording's."""
    number = np.concatenate([np.arange(len(index)) for index in times])
    clocks = {"rows": number.astype(float)}
    has_times = not any(isinstance(index, pd.RangeIndex) for index in times)
    if has_times and len({hasattr(index, "month") for index in times}) == 1:
        unit = unit_of(max(times, key=len))
        clocks = {unit: np.concatenate([_on_clock(index, unit) for index in times])} | clocks
    for unit, time in clocks.items():
        places, place = np.unique(time, return_inverse=True)
        for layer in [*([] if groups is None else [groups]), np.full(len(time), -1)]:
            alignment = Alignment(unit, places, place, layer)
            cell = alignment.cell[rows]
            if np.mean(np.bincount(cell)[cell] >= 2) >= _LEAST_SHARED:
                yield alignment
                break
        if np.array_equal(place, number):
            return


def _on_clock(times: pd.Index, unit: str) -> np.ndarray:
    return clock(times, unit).round(9)


def _some_rows(place: np.ndarray, rows: np.ndarray, width: int) -> np.ndarray:
    """All recordings at every so many times, or else as many of them as memory allows."""
    most = max(_MOST_CELLS // width, 2000)
    stride = int(np.clip(len(rows) // most, 1, max(len(np.unique(place[rows])) // 100, 1)))
    return rows[(place[rows] - place[rows[0]]) % stride == 0][: 2 * most]


def _less_means(values: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Each column less its mean over the rows of the same key, gaps aside."""
    return values - pd.DataFrame(values).groupby(keys).transform("mean").to_numpy()


def _is_identical(values: np.ndarray, cell: np.ndarray, recording: np.ndarray) -> np.ndarray:
    """Whether nothing would be left of a column, as it is or once each recording is centred."""
    centred = np.nan_to_num(_less_means(values, recording))
    left = [np.nansum(_less_means(x, cell) ** 2, axis=0) for x in (values, centred)]
    return np.minimum(*left) <= _NOTHING * np.sum(centred**2, axis=0)


def _test_time_effects(window: np.ndarray, known: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """Each series' p-value, from `window` (row, lag from 0, series). Of many, own lags serve."""
    rows, width, variables = window.shape
    has_all_lags = variables * (width - 1) <= min(_MOST_SLOPES, rows // 10)
    cells, squares, freedom = len(np.unique(cell)), [], []
    for keys, means in ((np.zeros(rows), 1), (cell, cells)):
        series = _less_means(window.reshape(rows, -1), keys).reshape(window.shape)
        shared = _less_means(known, keys)
        if has_all_lags:
            shared = np.hstack([shared, series[:, 1:].reshape(rows, -1)])
        variances, directions = np.linalg.eigh(shared.T @ shared / rows)
        basis = shared @ (directions / np.sqrt(rows * variances.clip(_NOTHING)))
        basis = basis[:, variances > _NOTHING]
        left = series - np.tensordot(basis, np.tensordot(basis.T, series, 1), 1)
        products = np.einsum("rai,rbi->iab", left, left) + _NOTHING * np.eye(width)
        squares.append(1 / np.linalg.inv(products)[:, 0, 0])
        freedom.append(rows - means - basis.shape[1] - (width - 1) * (not has_all_lags))
    if freedom[1] < 5 or freedom[0] <= freedom[1]:
        return np.ones(variables)
    ratio = (squares[0] / squares[1] - 1).clip(0) * freedom[1] / (freedom[0] - freedom[1])
    return fdtrc(freedom[0] - freedom[1], freedom[1], ratio)
