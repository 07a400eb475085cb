"""One-step predictions, of held-out rows and of new data."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import listed, one_of
from pfgcg._util.caution import warn_of_data
from pfgcg.data.bounds import Bounds
from pfgcg.data.calendar import YEAR, Calendar, clock
from pfgcg.data.controls import ControlTerms
from pfgcg.data.design import Design
from pfgcg.data.recordings import Recordings
from pfgcg.data.time_axis import from_text
from pfgcg.data.transform import Transform, Treated
from pfgcg.errors import InputError
from pfgcg.inference.forward import Forward
from pfgcg.inference.known import course_at, days_at
from pfgcg.inference.older_formats import is_older
from pfgcg.inference.placing import first_number, groups_at
from pfgcg.models import MODELS
from pfgcg.models.equations import Rows
from pfgcg_io import read

UNITS = ("data", "fitted")
_LEAD_IN = 200  # rows before those that are wanted, from which hidden states are filtered
_SAME_SPACING = 1.45  # the ratio within which months of any length, and working days, stay


class NewData(NamedTuple):
    """One recording, treated as the fitted data were."""

    transform: Transform
    treated: Treated
    times: pd.Index
    phase: np.ndarray | None  # of each row, if the rows have a calendar
    given: np.ndarray  # (row, variable), as they were read
    controls: np.ndarray  # (row, column), of which there may be none


def predict_rows(summary: xr.Dataset, design: Design, rows: np.ndarray) -> np.ndarray:
    """The posterior mean of some rows, in order, each given its past, in the design's units."""
    ends = np.bincount((rows - _LEAD_IN - design.lags).clip(0), minlength=len(design.values) + 1)
    ends[rows + 1] -= 1
    times = np.flatnonzero(ends.cumsum())
    is_start = np.isin(times, design.starts) | (np.diff(times, prepend=-2) > 1)
    group = np.full(len(times), -1) if design.grouping is None else design.grouping.group_of(times)
    by_row = design.phase, design.days, design.controls
    known = Rows(times, group, *(None if own is None else own[times] for own in by_row))
    predicted = Forward(summary).one_step(design.values[times], known, np.flatnonzero(is_start))[0]
    return predicted[0, np.searchsorted(times, rows)]


def held_out_errors(summary: xr.Dataset, design: Design) -> np.ndarray:
    """Squared errors (held-out row, target), NaN where the target is a gap or an input."""
    rows = design.held_out_rows
    errors = (design.values[rows] - predict_rows(summary, design, rows)) ** 2
    errors[:, list(design.inputs)] = np.nan
    return errors


def predict(summary: xr.Dataset, data: Any, units: str | None, group: Any = None) -> pd.DataFrame:
    """Predict each row of new data from the rows before it, and from nothing later."""
    undone = in_data_units(summary, units)
    transform, (values, levels, place), times, phase, _, controls = treat_new(summary, data)
    first, scale = first_number(summary, values), transform.scale
    groups = groups_at(summary, None if is_older(summary) else times, len(values), group)
    course, of_controls = course_at(summary, times, groups, stored_calendar(summary))
    values, controls = values - course, controls - of_controls
    rows = Rows((first or 0) + np.arange(len(values)), groups, phase, days_at(summary, times))
    if terms := ControlTerms.from_summary(summary):
        rows = rows._replace(controls=terms.regressors(controls, 0, terms.centres(controls)[:-1]))
    centres = transform.centres(values)
    if is_older(summary):
        values, levels = (pd.DataFrame(array).ffill().to_numpy() for array in (values, levels))
    forward = Forward(summary, is_placed=first is not None)
    predicted, filled, _ = forward.one_step(values / scale, rows, centres=centres[:-1] / scale)
    predicted, filled = predicted[0] * scale + course, filled[0] * scale + course
    if undone:
        known = np.vstack([np.full((2, len(scale)), np.nan), levels])
        for row in np.flatnonzero(np.isnan(levels).any(axis=1)):
            level = filled[row] + transform.carried(known[row + 1], known[row])
            known[row + 2] = np.where(np.isnan(levels[row]), level, levels[row])
        predicted = transform.invert(predicted + transform.carried(known[1:-1], known[:-2]), place)
    if undone or not transform.changes_units:
        predicted = predicted.clip(*Bounds.from_summary(summary))
    return pd.DataFrame(predicted, times, transform.variables)


def in_data_units(summary: xr.Dataset, units: str | None) -> bool:
    """Whether to undo the transform. The calls that have always given changes still do."""
    if units is not None:
        return one_of("units", units, UNITS) == "data"
    steps = json.loads(summary.attrs["preprocessing"])
    if not steps or "transform" in steps or MODELS[summary.attrs["model"]].undoes_every_transform:
        return True
    warn_of_data(
        f"These are values of the series after {listed(steps)}, as they were fitted. "
        "For the data's own units, use units='data' (--units data)."
    )
    return False


def treat_new(summary: xr.Dataset, data: Any) -> NewData:
    """Read one recording, find the fitted variables in it, and apply the stored transform."""
    transform, terms = Transform.from_summary(summary), ControlTerms.from_summary(summary)
    given = read(data, controls=terms.names) if terms else read(data)
    names = transform.variables
    if len(given.arrays) != 1:
        raise InputError(f"These data hold {len(given.arrays)} recordings. Give one at a time.")
    if isinstance(data, np.ndarray) and len(given.variables) == len(names):
        columns = list(range(len(names)))
    elif missing := [name for name in names if name not in given.variables]:
        raise InputError(f"The data lack {listed(map(repr, missing))}, which the fit needs.")
    else:
        columns = [given.variables.index(name) for name in names]
    array, times = given.arrays[0][:, columns], given.times[0]
    if len(array) < summary.sizes["lag"]:
        raise InputError(f"Give at least {summary.sizes['lag']} rows, one for each lag.")
    steps = json.loads(summary.attrs["preprocessing"])
    if transform.baseline is None and steps.keys() & {"detrend", "deseasonalize"}:
        warn_of_data(
            "This posterior is of format 1, which holds no trend or cycle. They are fitted to "
            "these data instead, later rows included. Fit again to avoid that."
        )
        anew = Transform.fit(Recordings((array,), names, (times,), given.labels), **steps)
        transform = replace(transform, baseline=anew.baseline)
    calendar = stored_calendar(summary)
    _check_times(summary, times, calendar)
    phase = calendar.phase(times) if calendar and hasattr(times, "month") else None
    controls = terms.arranged(given.controls) if terms and given.controls else array[:, :0]
    return NewData(transform, transform.apply_to_new(array, times), times, phase, array, controls)


def _check_times(summary: xr.Dataset, times: pd.Index, calendar: Calendar | None) -> None:
    """Refuse rows that the fitted seasons or lags do not fit."""
    if not hasattr(times, "month"):
        if calendar and has_seasons(summary):
            raise InputError(
                "The fit found a seasonal cycle, and these rows have no dates to place them in it. "
                "Give them with their dates."
            )
        return
    fitted = from_text(summary.attrs.get("recent_times", ""))
    if hasattr(fitted, "month") and len(fitted) > 1:  # type: ignore[arg-type]
        expected = _usual_days(fitted)
    elif calendar:
        expected = (
            calendar.length * (YEAR / 12 if calendar.unit == "months" else 1) / calendar.period
        )
    else:
        return
    spacing = _usual_days(times) if len(times) > 2 else expected
    if not 1 / _SAME_SPACING < spacing / expected < _SAME_SPACING:
        raise InputError(
            f"These rows are about {spacing:.3g} days apart, and the fitted ones {expected:.3g}. "
            "Give rows at the fitted spacing, as the option resample (--resample) makes them."
        )


def _usual_days(dates: pd.Index) -> float:
    """The lower median of the steps, which no weekend changes."""
    return float(np.quantile(np.diff(clock(dates, "days")), 0.5, method="lower"))


def has_seasons(summary: xr.Dataset) -> bool:
    """Whether the model found a cycle in some series."""
    return "season_probability" in summary and bool((summary["season_probability"] > 0.5).any())


def stored_calendar(summary: xr.Dataset) -> Calendar | None:
    """The fitted data's calendar, if the model uses it."""
    stored = summary.attrs.get("calendar")
    return Calendar(**json.loads(stored)) if stored else None
