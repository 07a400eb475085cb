"""The range of counts and of on/off series, within which their predictions are kept."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pfgcg.data.recordings import Recordings

_GLANCE = 1000  # rows, which show most series to be neither


class Bounds(NamedTuple):
    """Each is (variable,), in the data's units. Only a series of two values has a finite top."""

    low: np.ndarray
    high: np.ndarray

    @classmethod
    def of(cls, given: Recordings) -> "Bounds":
        """A count is a whole number that is never negative."""
        low, high = np.full((2, len(given.variables)), [[-np.inf], [np.inf]])
        for j in range(len(low)):
            if _bounds_of(given.arrays[0][:_GLANCE, j]):
                column = np.concatenate([array[:, j] for array in given.arrays])
                low[j], high[j] = _bounds_of(column) or (low[j], high[j])
        return cls(low, high)

    def stored_in(self, summary: xr.Dataset) -> xr.Dataset:
        """Add this to a posterior's summary, if any series has them."""
        if np.isinf(self.low).all():
            return summary
        return summary.assign(bound_low=("variable", self.low), bound_high=("variable", self.high))

    @classmethod
    def from_summary(cls, summary: xr.Dataset) -> "Bounds":
        """What `stored_in` added, or else none."""
        if "bound_low" not in summary:
            return cls(*np.full((2, summary.sizes["source"]), [[-np.inf], [np.inf]]))
        return cls(summary["bound_low"].values, summary["bound_high"].values)

    def interval(self, table: np.ndarray, level: float) -> np.ndarray:
        """A forecast (mean, low, high) whose last axis is the variable, with ends that can occur.

        The paths themselves are not cut, as that would bias their mean. For two values the mean
        tells the chance of each, and so the interval.
        """
        mean, low, high = table.clip(*self)
        is_count, has_two = np.isfinite(self.low), np.isfinite(self.high)
        low, high = np.where(is_count, np.round([low, high]), [low, high])
        with np.errstate(invalid="ignore"):
            chance, tail = (mean - self.low) / (self.high - self.low), (1 - level) / 2
        low = np.where(has_two, np.where(chance > 1 - tail, self.high, self.low), low)
        high = np.where(has_two, np.where(chance > tail, self.high, self.low), high)
        return np.array([mean, low, high])


def _bounds_of(column: np.ndarray) -> tuple[float, float] | None:
    column = column[~np.isnan(column)]
    low, high = column.min(initial=np.inf), column.max(initial=-np.inf)
    if ((column == low) | (column == high)).all():
        return low, high
    return (0.0, np.inf) if low >= 0 and not (column % 1).any() else None
