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
from pfgcg.inference.placing import first_number, last_number
from pfgcg.inference.prediction import NewData, treat_new


class Origin(NamedTuple):
    """The last rows of one recording."""

    transform: Transform
    treated: Treated
    given: np.ndarray | None  # (row, variable), in the file's units. Older files may lack them
    times: pd.Index | None
    phase: float | None  # of the last row
    number: int  # of the last row: see `Rows`
    is_placed: bool  # whether that counts on from the fitted rows
    controls: np.ndarray  # (row, column), of which there may be none
    whole: NewData | None  # all rows, if they are not the fitted ones


def origin_of(summary: xr.Dataset, data: Any, is_undone: bool) -> Origin:
    """The end of `data`, or else of the fitted recording."""
    return _of_fitted(summary, is_undone) if data is None else _of_new(summary, data)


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
    first = first_number(summary, values)
    return Origin(
        transform=new.transform,
        treated=Treated(values[last], levels[last], place),
        given=new.given[last],
        times=new.times[last],
        phase=None if new.phase is None else new.phase[-1],
        number=(first or 0) + len(values) - 1,
        is_placed=first is not None,
        controls=new.controls[last],
        whole=new,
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
        phase=summary.attrs.get("last_phase"),
        number=last_number(summary) or 0,
        is_placed=last_number(summary) is not None,
        controls=np.asarray(summary.get("recent_controls", values[:, :0])),
        whole=None,
    )
