"""Forecasts: paths of every draw, from the end of a recording."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import unknown
from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.time_axis import following
from pfgcg.errors import InputError
from pfgcg.inference.origin import Origin, check_months, origin_of
from pfgcg.inference.prediction import in_data_units, stored_calendar
from pfgcg.inference.simulation import Run, frame_of, has_simulator, stacked, summarised

_PATHS = 4000
_LEAD_IN = 2  # known rows that a simulator steps through first, as it may remember them
_SMOOTHING = (0.05, 0.1, 0.2, 0.35, 0.5, 0.7)  # weights of the latest error, to choose among
_LEAST_REACH = 0.05  # SDs, by which a drifting series must move another within the step


def forecast(
    summary: xr.Dataset,
    draws: xr.Dataset | None,
    steps: int,
    level: float,
    data: Any,
    units: str | None,
    inputs: Any = None,
) -> pd.DataFrame:
    """Run on from the end of `data` or of the fitted data. A gap near the end is simulated too."""
    picked = stacked(summary, draws, steps, "Forecasts", _PATHS)
    is_undone = in_data_units(summary, units)
    origin = origin_of(summary, data, is_undone)
    transform, future = origin.transform, following(origin.times, steps)
    check_months(summary, future)
    ahead = _future_levels(summary, origin, inputs, steps)
    table = np.stack(_summaries(summary, picked, origin, ahead, level, is_undone), axis=1)
    for j in np.flatnonzero(np.isnan(table[0, 0])):
        raise InputError(
            f"The last rows hold too few values of {transform.variables[j]!r} to add its changes "
            "to. Forecast from data that end where it is known, or use units='fitted'."
        )
    if is_undone:
        table = transform.invert(table, _place_ahead(origin, steps))
    labels = {"step": range(1, steps + 1), "variable": transform.variables}
    found = frame_of(table, labels, "forecast")
    if future is not None:
        found["time"] = future.repeat(len(transform.variables))
    return found


def history(summary: xr.Dataset, data: Any, units: str | None) -> pd.DataFrame:
    """The last rows before a forecast, in its units. An older file may hold none."""
    is_undone = in_data_units(summary, units)
    origin = origin_of(summary, data, is_undone)
    rows = origin.given if is_undone else origin.treated.values
    times = None if rows is None else origin.times
    return pd.DataFrame(rows, times, origin.transform.variables, float)


def _summaries(
    summary: xr.Dataset,
    draws: xr.Dataset,
    origin: Origin,
    ahead: np.ndarray,
    level: float,
    is_undone: bool,
) -> list[np.ndarray]:
    """The mean and the interval of each row ahead, of which `ahead` has any known levels."""
    (values, levels, _), transform, lags = origin.treated, origin.transform, summary.sizes["lag"]
    gaps, scale, centre = np.isnan(values).any(axis=1), transform.scale, origin.centre
    first = next((n for n in range(len(values), lags, -1) if not gaps[n - lags : n].any()), lags)
    earlier = max(first - _LEAD_IN * has_simulator(summary), lags)
    first = first if gaps[earlier - lags : first].any() else earlier

    run = _run_from(summary, draws, origin, first)
    run.offset = _change_of_level(summary, draws, origin, run.past.shape[:2])
    known, rows = pd.DataFrame([np.full(len(scale), np.nan), *levels[:first]]).ffill().values, []
    last, before_last = known[-1], known[-2]
    for row, known_level in enumerate([*levels[first:], *ahead], first):
        carried, present = transform.carried(last, before_last), run.simulate()
        if row < len(values):
            present = np.where(np.isnan(values[row]), present, (values[row] - centre) / scale)
        elif len(given := np.flatnonzero(~np.isnan(known_level))):
            fixed = (known_level - carried - centre) / scale
            present = run.with_series_set(present, given.tolist(), fixed[..., given])
        present = run.append(present) * scale + centre
        before_last, last = last, np.where(np.isnan(known_level), present + carried, known_level)
        rows.append(summarised((last if is_undone else present).reshape(-1, len(scale)), level))
    return rows[-len(ahead) :]


def _run_from(summary: xr.Dataset, draws: xr.Dataset, origin: Origin, first: int) -> Run:
    """A run whose first row is this one of the origin's."""
    values, calendar = origin.treated.values, stored_calendar(summary)
    past = values[first - summary.sizes["lag"] : first][::-1] - origin.centre
    back, phase, since_fit = len(values) - first, origin.phase, origin.since_fit
    return Run(
        summary,
        draws,
        np.nan_to_num(past / origin.transform.scale),
        paths=2 * -(-_PATHS // (2 * draws.sizes["draw"])),
        phase=None if phase is None or calendar is None else phase - back / calendar.period,
        since_fit=None if since_fit is None else since_fit - back,
    )


def _change_of_level(
    summary: xr.Dataset, draws: xr.Dataset, origin: Origin, shape: tuple[int, ...]
) -> np.ndarray:
    """(draw, path, target): how far the drifting series have moved from where the fit left them.

    The one-step errors of the last rows are smoothed exponentially, with the weight that predicts
    them best. With weight a, the level then has about a / 2 of their variance.
    """
    values, lags = origin.treated.values, summary.sizes["lag"]
    if origin.since_fit == 0 or "drift_probability" not in summary or len(values) < lags + 2:
        return np.zeros(1)
    moves = (summary["drift_probability"] > 0.5) | (summary["shift_probability"] > 0.5).any("row")
    moves = np.abs(summary["instant_reach"].values) @ moves.values > _LEAST_REACH
    if not moves.any():
        return np.zeros(1)
    run, rows = _run_from(summary, draws, origin, lags), []
    for observed in (values[lags:] - origin.centre) / origin.transform.scale:
        present = run.simulate()
        rows.append(observed - summarised(present.reshape(-1, len(moves)), 0.5)[0])
        run.append(np.where(np.isnan(observed), present, observed))
    errors = pd.DataFrame(rows)
    smoothed = [errors.ewm(alpha=weight).mean() for weight in _SMOOTHING]
    variance = np.array([((errors - level.shift()) ** 2).mean().fillna(0) for level in smoothed])
    best, series = variance.argmin(axis=0), np.arange(len(moves))
    mean = np.array([level.iloc[-1].fillna(0) for level in smoothed])[best, series]
    sd = np.sqrt(np.array(_SMOOTHING)[best] / 2 * variance[best, series])
    noise = np.random.default_rng([summary.attrs["seed"], 1]).standard_normal((*shape, len(moves)))
    return moves * (mean + sd * noise)


def _future_levels(summary: xr.Dataset, origin: Origin, given: Any, steps: int) -> np.ndarray:
    """(step, variable): the inputs' future as levels of the fitted series, and else NaN."""
    transform, inputs = origin.transform, json.loads(summary.attrs.get("inputs", "[]"))
    future = np.full((steps, len(transform.variables)), np.nan)
    if given is not None and not inputs:
        raise InputError("This fit has no inputs. Name them in the fit, with inputs (--inputs).")
    if not isinstance(given, Mapping | pd.DataFrame | None):
        raise InputError("inputs must give each future by name, as {'rain': [0, 4, 1]}.")
    by_name = {} if given is None else {str(name): values for name, values in given.items()}
    for name, values in by_name.items():
        if name not in inputs:
            raise InputError(unknown("input", name, inputs))
        future[:, transform.variables.index(name)] = _values_ahead(name, values, steps)
    if absent := [name for name in inputs if name not in by_name]:
        warn_of_data(
            f"The future of {quoted(absent)} is not given, so it is drawn at random from the "
            "fitted rows' range. To give it, use inputs={name: values} (--future NAME VALUES)."
        )
    levels, place = transform.curved(future), _place_ahead(origin, steps)
    return levels - transform.baseline.pooled().at(place) if transform.baseline else levels


def _values_ahead(name: str, given: Any, steps: int) -> np.ndarray:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The future of {name!r} must be numbers: {error}.") from error
    if values.shape not in ((), (steps,)) or not np.isfinite(values).all():
        raise InputError(
            f"The future of {name!r} must be one number, or {steps} of them, one for each step, "
            f"with no gap. It has {np.isfinite(values).sum()}."
        )
    return values


def _place_ahead(origin: Origin, steps: int) -> Any:
    baseline = origin.transform.baseline
    return baseline.after(origin.treated.place, steps) if baseline else None
