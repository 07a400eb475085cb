"""Where a forecast starts: the last rows, and how they lie to the fit and to the calendar."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.data.time_axis import from_text
from pfgcg.data.transform import Transform, Treated
from pfgcg.errors import InputError
from pfgcg.inference.assembly import recent_rows
from pfgcg.inference.prediction import has_seasons, treat_new

_ANCHORS = 2  # at each end of the rows that a fit keeps, which are sought in new data


class Origin(NamedTuple):
    """The last rows of one recording."""

    transform: Transform
    treated: Treated
    given: np.ndarray | None  # (row, variable), in the file's units. Older files may lack them
    times: pd.Index | None
    centre: np.ndarray
    phase: float | None  # of the last row
    since_fit: int | None  # how many rows that one lies after the last fitted one, if it is known


def origin_of(summary: xr.Dataset, data: Any, is_undone: bool) -> Origin:
    """The end of `data`, or else of the fitted recording."""
    origin = _of_fitted(summary, is_undone) if data is None else _of_new(summary, data)
    has_own_cycle = has_seasons(summary) and not np.isnan(summary["own_period"].item())
    if has_own_cycle and origin.since_fit is None:
        raise InputError(
            f"The fit found a cycle of {summary['own_period'].item():.3g} rows, and cannot tell "
            "where in it these rows lie. Give data that include the last rows that were given to "
            "the fit, or fit again."
        )
    return origin


def check_months(summary: xr.Dataset, future: pd.Index | None) -> None:
    """Refuse to forecast a time of year that was never fitted."""
    fitted = json.loads(summary.attrs.get("fitted_months", "[]"))
    if not fitted or not hasattr(future, "month"):
        return
    for step in np.flatnonzero(~np.isin(future.month, fitted)):  # type: ignore[union-attr]
        fix = f"Forecast at most {step} steps" if step else "Give data that end just before them"
        raise InputError(
            f"Only the months {listed(map(str, fitted))} were fitted, and step {step + 1} lies "
            f"outside them. {fix}, or fit all months."
        )


def _of_new(summary: xr.Dataset, data: Any) -> Origin:
    new = treat_new(summary, data)
    (values, levels, place), last = new.treated, recent_rows(summary.sizes["lag"])
    after_given, after_fit = _rows_after(summary["recent"].values, values), _rows_after_fit(summary)
    return Origin(
        transform=new.transform,
        treated=Treated(values[last], levels[last], place),
        given=new.given[last],
        times=new.times[last],
        centre=new.transform.centres(values)[-1],
        phase=None if new.phase is None else new.phase[-1],
        since_fit=None if after_given is None or after_fit is None else after_given + after_fit,
    )


def _of_fitted(summary: xr.Dataset, is_undone: bool) -> Origin:
    if summary.sizes["recording"] > 1:
        raise InputError("Several recordings were fitted. Pass the one to forecast as data.")
    transform, values = Transform.from_summary(summary), summary["recent"].values
    if is_undone and summary.attrs["format_version"] < 2 and summary.attrs["preprocessing"] != "{}":
        raise InputError("Format 1 holds only the treated rows. Pass the data too, or fit again.")
    given = summary["recent_given"].values if "recent_given" in summary else None
    return Origin(
        transform=transform,
        treated=Treated(values, summary.get("recent_levels", summary["recent"]).values, None),
        given=given if transform.changes_units else values,
        times=from_text(summary.attrs.get("recent_times", "")),
        centre=transform.mean[0],
        phase=summary.attrs.get("last_phase"),
        since_fit=_rows_after_fit(summary),
    )


def _rows_after_fit(summary: xr.Dataset) -> int | None:
    """Of the data that were given to the fit. Before format 3 that is known only if it is none."""
    if "rows_after_fit" in summary.attrs:
        return int(summary.attrs["rows_after_fit"])
    return None if summary.attrs["holdout"] else 0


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
