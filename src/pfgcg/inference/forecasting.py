"""Forecasts: paths of every draw, from the end of a recording."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import unknown
from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.bounds import Bounds
from pfgcg.data.controls import ControlTerms
from pfgcg.data.time_axis import following
from pfgcg.errors import InputError
from pfgcg.inference.forward import Forward, some_draws
from pfgcg.inference.known import controls_ahead, course_at, days_at, numbers_ahead
from pfgcg.inference.origin import Origin, check_months, origin_of
from pfgcg.inference.paths import Paths, frame_of, summarised
from pfgcg.inference.placing import groups_at
from pfgcg.inference.prediction import in_data_units, stored_calendar
from pfgcg.models.equations import Rows

_PATHS, _DRAWS = 4000, 1000


def forecast(
    summary: xr.Dataset,
    draws: xr.Dataset | None,
    steps: int,
    level: float,
    data: Any,
    units: str | None,
    inputs: Any = None,
    group: Any = None,
) -> pd.DataFrame:
    """Run on from the end of `data` or of the fitted data. A gap near the end is simulated too."""
    picked = some_draws(summary, draws, "Forecasts", _DRAWS)
    is_undone = in_data_units(summary, units)
    origin = origin_of(summary, data, is_undone)
    transform, future = origin.transform, following(origin.times, steps)
    check_months(summary, future)
    terms = ControlTerms.from_summary(summary)
    by_name = _future_by_name(summary, terms, inputs)
    ahead = _future_levels(summary, origin, by_name, steps)
    rows = _rows(summary, origin, future, steps, group)
    centres, control_centres = _centres(summary, origin, terms, future, steps, group)
    if terms:
        controls = np.vstack([origin.controls, controls_ahead(terms, by_name, steps)])
        rows = rows._replace(controls=terms.regressors(controls - control_centres))
    forward = Forward(summary, picked, origin.is_placed)
    paths = _simulate(forward, origin, rows, centres, ahead, is_undone, summary.attrs["seed"])
    table = np.stack([summarised(row.reshape(-1, row.shape[2]), level) for row in paths], axis=1)
    for j in np.flatnonzero(np.isnan(table[0, 0])):
        raise InputError(
            f"The last rows hold too few values of {transform.variables[j]!r} to add its changes "
            "to. Forecast from data that end where it is known, or use units='fitted'."
        )
    if is_undone:
        table = transform.invert(table, _place_ahead(origin, steps))
    if is_undone or not transform.changes_units:
        table = Bounds.from_summary(summary).interval(table, level)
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


def _rows(
    summary: xr.Dataset, origin: Origin, future: pd.Index | None, steps: int, group: Any
) -> Rows:
    """The origin's rows, and then those ahead."""
    later, calendar = np.arange(1 - len(origin.treated.values), steps + 1), stored_calendar(summary)
    times = None if origin.times is None or future is None else origin.times.append(future)
    phase = None
    if calendar and origin.phase is not None:
        phase = origin.phase + later / calendar.period if times is None else calendar.phase(times)
    groups = groups_at(summary, times, len(later), group)
    return Rows(origin.number + later, groups, phase, days_at(summary, times))


def _centres(
    summary: xr.Dataset,
    origin: Origin,
    terms: ControlTerms | None,
    future: pd.Index | None,
    steps: int,
    group: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """Of the series and of the controls, with any shared course, for each of `_rows`."""
    count, new = len(origin.controls) + steps, origin.whole
    if new is None:
        return np.tile(origin.transform.mean, (count, 1)), terms.mean if terms else np.zeros(0)
    known, times = len(new.times), None if future is None else new.times.append(future)
    groups = np.full(known + steps, -1)
    if summary.sizes.get("course_group", 1) > 1:
        groups = groups_at(summary, times, known + steps, group)
    series, controls = course_at(summary, times, groups, stored_calendar(summary))
    series = series + new.transform.centres(new.treated.values - series[:known])[-1]
    if terms:
        controls = controls + terms.centres(new.controls - controls[:known])[-1]
    return series[-count:], controls[-count:]


def _simulate(
    forward: Forward,
    origin: Origin,
    rows: Rows,
    centres: np.ndarray,
    ahead: np.ndarray,
    is_undone: bool,
    seed: int,
) -> Iterator[np.ndarray]:
    """Each row ahead (draw, path, target), of which `ahead` has any known levels.

    The paths start after the last stretch without a gap, so that later gaps are simulated too.
    """
    (values, levels, _), transform = origin.treated, origin.transform
    system, scale, gaps = (
        forward.system(rows.group[0]),
        transform.scale,
        np.isnan(values).any(axis=1),
    )
    standard = (values - centres[: len(values)]) / scale
    lags, memory = forward.lags, system.equations.memory
    first = next(
        (n for n in range(len(values), lags, -1) if not gaps[max(n - memory, 0) : n].any()), lags
    )
    known_rows = slice(0 if system.equations.hidden else max(first - memory, 0), first)
    _, filled, belief = forward.one_step(standard[known_rows], rows.at(known_rows))
    past = filled[:, np.maximum(filled.shape[1] - np.arange(1, memory + 1), 0)]
    paths = Paths(forward, past, belief, 2 * -(-_PATHS // (2 * len(past))), seed)
    known = pd.DataFrame([np.full(len(scale), np.nan), *levels[:first]]).ffill().values
    last, before_last = known[-1], known[-2]
    for row, known_level in enumerate([*levels[first:], *ahead], first):
        carried, is_ahead = transform.carried(last, before_last), row >= len(values)
        present = paths.simulate(rows.at([row]), None if is_ahead else standard[row])
        if is_ahead and len(given := np.flatnonzero(~np.isnan(known_level))):
            fixed = (known_level - carried - centres[row]) / scale
            present = paths.with_series_set(present, given.tolist(), fixed[..., given])
        present = paths.append(present) * scale + centres[row]
        before_last, last = last, np.where(np.isnan(known_level), present + carried, known_level)
        if is_ahead:
            yield last if is_undone else present


def _future_by_name(summary: xr.Dataset, terms: ControlTerms | None, given: Any) -> dict[str, Any]:
    """What the user says of the inputs and the controls."""
    known = [*json.loads(summary.attrs.get("inputs", "[]")), *(terms.names if terms else ())]
    if given is not None and not known:
        raise InputError("This fit has no inputs. Name them in the fit, with inputs (--inputs).")
    if not isinstance(given, Mapping | pd.DataFrame | None):
        raise InputError("inputs must give each future by name, as {'rain': [0, 4, 1]}.")
    by_name = {} if given is None else {str(name): values for name, values in given.items()}
    for name in by_name.keys() - set(known):
        raise InputError(unknown("input or control" if terms else "input", name, known))
    return by_name


def _future_levels(
    summary: xr.Dataset, origin: Origin, by_name: Mapping[str, Any], steps: int
) -> np.ndarray:
    """(step, variable): the inputs' future as levels of the fitted series, and else NaN."""
    transform, inputs = origin.transform, json.loads(summary.attrs.get("inputs", "[]"))
    future = np.full((steps, len(transform.variables)), np.nan)
    for name in by_name.keys() & set(inputs):
        future[:, transform.variables.index(name)] = numbers_ahead(name, by_name[name], steps)
    if absent := [name for name in inputs if name not in by_name]:
        warn_of_data(
            f"The future of {quoted(absent)} is not given, so it is drawn at random from the "
            "fitted rows' range. To give it, use inputs={name: values} (--future NAME VALUES)."
        )
    levels, place = transform.curved(future), _place_ahead(origin, steps)
    return levels - transform.baseline.pooled().at(place) if transform.baseline else levels


def _place_ahead(origin: Origin, steps: int) -> Any:
    baseline = origin.transform.baseline
    return baseline.after(origin.treated.place, steps) if baseline else None
