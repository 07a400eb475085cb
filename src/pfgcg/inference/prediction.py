"""One-step predictions, of held-out rows and of new data."""

import json
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import listed, one_of
from pfgcg._util.caution import warn_of_data
from pfgcg.data.calendar import YEAR, Calendar, clock
from pfgcg.data.design import Design, in_chunks, windows
from pfgcg.data.recordings import Recordings
from pfgcg.data.time_axis import from_text
from pfgcg.data.transform import Transform, Treated
from pfgcg.errors import InputError
from pfgcg.inference.assembly import rescaled
from pfgcg.models import MODELS
from pfgcg.models.parts.groups.view import by_group
from pfgcg_io import read

UNITS = ("data", "fitted")
_SAME_SPACING = 1.45  # the ratio within which months of any length, and working days, stay


class NewData(NamedTuple):
    """One recording, treated as the fitted data were."""

    transform: Transform
    treated: Treated
    times: pd.Index
    phase: np.ndarray | None  # of each row, for a model with seasons
    given: np.ndarray  # (row, variable), as they were read


def predict_rows(model: str, summary: xr.Dataset, design: Design, rows: np.ndarray) -> np.ndarray:
    """The posterior mean of each row given its past. Everything is in the design's units."""
    predict, parts = MODELS[model].sampler().predict, []
    for chunk in in_chunks(rows, design.lags * len(design.scale)):
        past = windows(design.filled, chunk, design.lags)
        phase = design.phase[chunk] if MODELS[model].robust and design.phase is not None else None
        parts.append(by_group(predict, summary, design, chunk, past, phase))
    return np.concatenate([np.empty((0, len(design.scale))), *parts])


def held_out_errors(model: str, summary: xr.Dataset, design: Design) -> np.ndarray:
    """Squared errors (held-out row, target), NaN where the target is a gap or an input."""
    rows = design.held_out_rows
    errors = (design.values[rows] - predict_rows(model, summary, design, rows)) ** 2
    errors[:, list(design.inputs)] = np.nan
    return errors


def predict(summary: xr.Dataset, data: Any, units: str | None) -> pd.DataFrame:
    """Predict each row of new data from the rows before it, and from nothing later."""
    undone = in_data_units(summary, units)
    transform, (values, levels, place), times, phase, _ = treat_new(summary, data)
    lags, scale, centres = summary.sizes["lag"], transform.scale, transform.centres(values)
    filled, predicted = pd.DataFrame(values).ffill().to_numpy(), np.full(values.shape, np.nan)
    model, summary = summary.attrs["model"], rescaled(summary, 1 / scale)
    for rows in in_chunks(np.arange(lags, len(values)), lags * len(scale)):
        past = np.nan_to_num((windows(filled, rows, lags) - centres[rows, None]) / scale)
        predicted[rows] = _mean(model, summary, past, phase, rows) * scale + centres[rows]
    if undone:
        known = pd.DataFrame(levels).ffill()
        predicted += transform.carried(known.shift(1).to_numpy(), known.shift(2).to_numpy())
        predicted = transform.invert(predicted, place)
    return pd.DataFrame(predicted, times, transform.variables)


def in_data_units(summary: xr.Dataset, units: str | None) -> bool:
    """Whether to undo the transform. The calls that have always given changes still do."""
    if units is not None:
        return one_of("units", units, UNITS) == "data"
    steps = json.loads(summary.attrs["preprocessing"])
    if not steps or "transform" in steps or MODELS[summary.attrs["model"]].robust:
        return True
    warn_of_data(
        f"These are values of the series after {listed(steps)}, as they were fitted. "
        "For the data's own units, use units='data' (--units data)."
    )
    return False


def treat_new(summary: xr.Dataset, data: Any) -> NewData:
    """Read one recording, find the fitted variables in it, and apply the stored transform."""
    given, transform = read(data), Transform.from_summary(summary)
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
    return NewData(transform, transform.apply_to_new(array, times), times, phase, array)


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


def _mean(
    model: str, summary: xr.Dataset, past: np.ndarray, phase: np.ndarray | None, rows: np.ndarray
) -> np.ndarray:
    seasonal = {} if phase is None else {"phase": phase[rows]}
    return MODELS[model].sampler().predict(summary, past, **seasonal)
