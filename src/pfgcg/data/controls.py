"""The user's controls as regressors: each column now and at the lags, centred and scaled."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pfgcg.data.transform import centres_of_new
from pfgcg.errors import InputError
from pfgcg_io.recordings import Control, Controls

_MOST_TERMS = 300
_ROUNDING = 1e-11  # all that a shared course leaves of a control that the recordings share
_LEAST_NEW = 1e-9  # of a term's variance, that the terms before it must leave


@dataclass(frozen=True)
class ControlTerms:
    """Which column each regressor reads, and at which lag.

    A term that earlier ones determine is left out, as one label of each column is, and as
    yesterday's weekday is. Each of the rest is cleared of those before it and scaled, so that the
    prior does not hold back the small differences between the lags of a smooth control.
    """

    columns: tuple[Control, ...]
    mean: np.ndarray  # (recording, column), with one row if the recordings are not centred apart
    column: np.ndarray  # (term,)
    lag: np.ndarray
    mixing: np.ndarray  # (term as it is read, term), upper triangular

    @classmethod
    def fit(
        cls,
        columns: tuple[Control, ...],
        mean: np.ndarray,
        centred: np.ndarray,
        first: np.ndarray,
        rows: np.ndarray,
        reach: int,
    ) -> "ControlTerms":
        """Choose among the lags 0 to `reach`, by the fitted `rows`. See `regressors`."""
        lag, column = np.divmod(np.arange((reach + 1) * len(columns)), len(columns))
        values = cls(columns, mean, column, lag, np.eye(len(lag))).regressors(centred, first)[rows]
        scale = values.std(axis=0)
        scale[scale <= _ROUNDING * np.abs(mean).max(axis=0)[column]] = 0
        values = (values - values.mean(axis=0)) / np.where(scale > 0, scale, np.inf)
        correlation = values.T @ values / len(rows)
        left, kept = correlation.copy(), []
        for term in range(len(left)):
            if left[term, term] > _LEAST_NEW:
                kept.append(term)
                left -= np.outer(left[term], left[term] / left[term, term])
            if len(kept) > (most := min(_MOST_TERMS, len(rows) // 2)):
                raise InputError(
                    f"At lags 0 to {reach}, the controls make more than {most} regressors, which "
                    f"is the most for {len(rows):,} rows. Use fewer controls, labels or lags."
                )
        mixing = np.linalg.inv(np.linalg.cholesky(correlation[np.ix_(kept, kept)])).T
        return cls(columns, mean, column[kept], lag[kept], mixing / scale[kept, None])

    @property
    def names(self) -> tuple[str, ...]:
        return Controls(self.columns, ()).names

    @property
    def titles(self) -> list[str]:
        """Of each term."""
        places = zip(self.column, self.lag, strict=True)
        return [f"{self.columns[column]}, lag {lag}" for column, lag in places]

    def regressors(
        self, values: np.ndarray, first: np.ndarray | int = 0, centres: np.ndarray | None = None
    ) -> np.ndarray:
        """(row, term). A gap counts as the centre.

        Args:
            values: (row, column).
            first: The row at which each one's recording begins. Before it, that row is repeated.
            centres: (row, column): taken from a row and from its past.
        """
        earlier = np.maximum(np.arange(len(values)) - self.lag[:, None], first).T
        centre = 0 if centres is None else centres[:, self.column]
        return np.nan_to_num(values[earlier, self.column] - centre) @ self.mixing

    def centres(self, values: np.ndarray) -> np.ndarray:
        """Of new data, for each row and for the one after the last, as the series have them."""
        return centres_of_new(values, self.mean.mean(axis=0), len(self.mean) > 1)

    def arranged(self, given: Controls) -> np.ndarray:
        """The one recording of `given`, in the fitted columns."""
        (array,), values = given.arrays, np.zeros((len(given.arrays[0]), len(self.columns)))
        for own, column in zip(given.columns, array.T, strict=True):
            values[:, self.place_of(own)] = column
        for own, column in zip(given.columns, array.T, strict=True):
            values[np.ix_(np.isnan(column), self.places_of(own.name))] = np.nan
        return values

    def places_of(self, name: str) -> list[int]:
        """Of all columns of one control."""
        return [place for place, own in enumerate(self.columns) if own.name == name]

    def place_of(self, column: Control) -> int:
        """Refuses a label that the fit has not seen."""
        if column not in self.columns:
            labels = [self.columns[place].label for place in self.places_of(column.name)]
            found = "numbers" if column.label is None else f"the label {column.label!r}"
            wanted = "numbers" if labels == [None] else f"labels among {labels}"
            raise InputError(f"The control {column.name!r} has {found} here. Give {wanted}.")
        return self.columns.index(column)

    def stored_in(self, summary: xr.Dataset) -> xr.Dataset:
        """Add this to a posterior's summary."""
        return summary.assign(
            control_column=("control_term", self.column),
            control_lag=("control_term", self.lag),
            control_mean=(("control_recording", "control"), self.mean),
            control_mixing=(("control_read", "control_term"), self.mixing),
        ).assign_attrs(controls=json.dumps(self.columns))

    @classmethod
    def from_summary(cls, summary: xr.Dataset) -> "ControlTerms | None":
        """What `stored_in` added, if anything."""
        if "controls" not in summary.attrs:
            return None
        columns = tuple(Control(*column) for column in json.loads(summary.attrs["controls"]))
        arrays = (summary[f"control_{name}"].values for name in ("mean", "column", "lag", "mixing"))
        return cls(columns, *arrays)


def rows_with_controls(controls: np.ndarray, rows: np.ndarray, lags: int) -> np.ndarray:
    """Those of `rows` whose controls have no gap, now or at a lag."""
    gaps_before = np.concatenate([[0], np.cumsum(np.isnan(controls).any(axis=1))])
    return rows[gaps_before[rows + 1] == gaps_before[rows - lags]]


def check_controls(controls: Controls, steps: Mapping[str, Any]) -> None:
    """Refuse those that cannot be adjusted for, with these keywords of `Transform.fit`."""
    for name in ("detrend", "deseasonalize"):
        if steps[name]:
            raise InputError(
                f"{name} would change the series and not the controls, whose effects would then "
                "be mistaken. Leave it out: model 'robust' fits trends and seasons beside the "
                "controls, and a column of the time or of the month's name can be a control too."
            )
    varies = np.any([np.fmax.reduce(a) > np.fmin.reduce(a) for a in controls.arrays], axis=0)
    useful = {column.name for column, does in zip(controls.columns, varies, strict=True) if does}
    for name in controls.names:
        if name not in useful:
            within = " within each recording" * (len(controls.arrays) > 1)
            raise InputError(
                f"The control {name!r} is constant or missing{within}, so there is nothing to "
                "adjust for. Leave it out with drop (--drop)."
            )
