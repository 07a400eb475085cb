"""Where new rows stand: among the fitted ones, and in which of a fit's groups."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.groups import groups_of_times
from pfgcg.models.parts.groups.view import number_of_group

_ANCHORS = 2  # at each end of the rows that a fit keeps, which are sought in new data


def groups_at(summary: xr.Dataset, times: pd.Index | None, rows: int, group: Any) -> np.ndarray:
    """Each row's group: the one that is asked for, or its season or period, or else -1."""
    if group is not None or "group" not in summary.dims:
        return np.full(rows, number_of_group(summary, group))
    names = summary["group"].values.tolist()
    numbers = np.full(rows, -1) if times is None else groups_of_times(names, times)
    if (numbers < 0).any():
        warn_of_data(
            "The fit has groups, and it is not known which these rows are in. So this uses only "
            "the levels and effects that they share. For one's own, give group (--group): "
            f"{quoted(names)}."
        )
    return numbers


def last_number(summary: xr.Dataset) -> int | None:
    """That of the last row that was given to the fit. Before format 3 a holdout hides it."""
    if "rows_after_fit" not in summary.attrs and summary.attrs["holdout"]:
        return None
    last_fitted = summary["row"].values[-1] if "row" in summary.coords else 0
    return int(last_fitted + summary.attrs.get("rows_after_fit", 0))


def first_number(summary: xr.Dataset, values: np.ndarray) -> int | None:
    """That of the first of these treated rows, if they overlap the last rows of the fit's data."""
    last, after = last_number(summary), _rows_after(summary["recent"].values, values)
    return None if last is None or after is None else last + after + 1 - len(values)


def _rows_after(known: np.ndarray, values: np.ndarray) -> int | None:
    """How far `values` end after the `known` rows, if the two overlap and agree there."""
    best, most = None, 1
    complete = np.flatnonzero(~np.isnan(known).any(axis=1))
    for anchor in [*complete[:_ANCHORS], *complete[-_ANCHORS:]]:
        for row in np.flatnonzero(np.isclose(values, known[anchor], rtol=1e-9, atol=0).all(axis=1)):
            before, after = min(row, anchor), min(len(values) - row, len(known) - anchor)
            theirs, ours = (
                values[row - before : row + after],
                known[anchor - before : anchor + after],
            )
            agree = np.isclose(theirs, ours, rtol=1e-9, atol=0) | np.isnan(theirs - ours)
            if len(agree) > most and agree.all():
                best, most = int(len(values) - row - (len(known) - anchor)), len(agree)
    return best
