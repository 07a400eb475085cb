"""Forecasts and impulse responses, by running each stored draw of a model on in time."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import names_in, unknown
from pfgcg.data.steps import kinds_of
from pfgcg.data.transform import Transform, Treated
from pfgcg.errors import InputError
from pfgcg.inference.assembly import RECENT_WINDOWS, rescaled
from pfgcg.inference.prediction import in_data_units, stored_calendar, treat_new
from pfgcg.models import MODELS

_PATHS = 4000
_MOST_STEPS = 10_000
_RESPONSE_DRAWS, _RESPONSE_PATHS, _WARM_UP = 400, 8, 10
_LEAD_IN = 2  # known rows that a simulator steps through first, as it may remember them
_FARTHEST = 1e30  # a path that explodes stays here


def forecast(
    summary: xr.Dataset,
    draws: xr.Dataset | None,
    steps: int,
    level: float,
    data: Any,
    units: str | None,
) -> pd.DataFrame:
    """Run on from the end of `data` or of the fitted data. A gap near the end is simulated too."""
    stacked = _stacked(summary, draws, steps, "Forecasts", _PATHS)
    undone, lags = in_data_units(summary, units), summary.sizes["lag"]
    transform, (values, levels, place), centre, phase = _recent(summary, data, undone)
    gaps = np.isnan(values).any(axis=1)
    first = next((n for n in range(len(values), lags, -1) if not gaps[n - lags : n].any()), lags)
    earlier = max(first - _LEAD_IN * _has_simulator(summary), lags)
    first = first if gaps[earlier - lags : first].any() else earlier
    scale, ahead = transform.scale, np.full((steps, values.shape[1]), np.nan)

    paths = 2 * -(-_PATHS // (2 * stacked.sizes["draw"]))
    past = np.nan_to_num((values[first - lags : first][::-1] - centre) / scale)
    run = _Run(summary, stacked, past, paths, phase, first - len(values))
    known = pd.DataFrame([ahead[0], *levels[:first]]).ffill().to_numpy()
    last, before_last, rows = known[-1], known[-2], []
    for value, observed in zip([*values[first:], *ahead], [*levels[first:], *ahead], strict=True):
        present = run.step((value - centre) / scale) * scale + centre
        if undone:
            present += transform.carried(last, before_last)
            present = np.where(np.isnan(observed), present, observed)
            last, before_last = present, last
        rows.append(_summarised(present.reshape(-1, len(scale)), level))
    table = np.stack(rows[-steps:], axis=1)
    for j in np.flatnonzero(np.isnan(table[0, 0])):
        raise InputError(
            f"The last rows hold too few values of {transform.variables[j]!r} to add its changes "
            "to. Forecast from data that end where it is known, or use units='fitted'."
        )
    if undone:
        future = transform.baseline.after(place, steps) if transform.baseline else None
        table = transform.invert(table, future)
    labels = {"step": range(1, steps + 1), "variable": transform.variables}
    return _frame(table, labels, "forecast")


def impulse_responses(
    summary: xr.Dataset,
    draws: xr.Dataset | None,
    steps: int,
    level: float,
    source: Any,
    units: str | None,
) -> pd.DataFrame:
    """The difference that one SD more of a source's noise makes, between runs of the same noise."""
    stacked = _stacked(summary, draws, steps, "Impulse responses", _RESPONSE_DRAWS)
    undone, transform = in_data_units(summary, units or "data"), Transform.from_summary(summary)
    names = transform.variables
    sources = names if source is None else names_in("source", source)
    for name in sources:
        if name not in names:
            raise InputError(unknown("source", name, names))
    if not sources:
        raise InputError("source names no variable. Name one, or leave it out for all.")
    impact = np.eye(len(names)) * stacked["noise_precision"].values[:, None] ** -0.5
    if "instant_weight" in stacked:
        impact = np.linalg.solve(np.eye(len(names)) - stacked["instant_weight"].values, impact)
    # A linear model's response is the same from any state; another's is averaged over states.
    paths, warm_up = (_RESPONSE_PATHS, _WARM_UP) if _has_simulator(summary) else (1, 0)

    def mean_path(shock: np.ndarray) -> np.ndarray:
        run = _Run(summary, stacked, np.zeros((summary.sizes["lag"], len(names))), paths)
        for _ in range(warm_up):
            run.step()
        run.past[:, :, 0] += shock[:, None]
        return np.array([run.past[:, :, 0].mean(1), *(run.step().mean(1) for _ in range(steps))])

    is_converted = _is_converted(summary, transform) & undone
    unshocked, tables = mean_path(0 * impact[..., 0]), []
    for name in sources:
        response = (mean_path(impact[..., names.index(name)]) - unshocked) * transform.scale
        for order in (1, 2) if undone else ():
            response = np.where(transform.orders >= order, response.cumsum(axis=0), response)
        if is_converted.any():
            response = np.where(is_converted, _from_usual_level(transform, response), response)
        tables.append(_summarised(response.transpose(1, 2, 0), level))
    labels = {"source": sources, "target": names, "step": range(steps + 1)}
    table = _frame(np.stack(tables, axis=1), labels, "response")
    scales = (
        [c or "none" for c in np.where(is_converted, "", transform.curves)]
        if undone
        else transform.kinds
    )
    table["transform"] = table["target"].map(dict(zip(names, scales, strict=True)))
    return table


def _is_converted(summary: xr.Dataset, transform: Transform) -> np.ndarray:
    """Whose responses are put in the file's units: all but those in a log that was asked for."""
    asked = json.loads(summary.attrs["preprocessing"]).get("transform")
    is_own_choice = np.array(kinds_of(transform.variables, asked, False, "")) == ""
    return (transform.curves == "root") | ((transform.curves == "log") & is_own_choice)


def _from_usual_level(transform: Transform, response: np.ndarray) -> np.ndarray:
    """A change in a log or a root, as the change that it makes to the series at its centre."""
    centre = transform.mean.mean(axis=0, keepdims=True)
    place = transform.baseline.after(None, 1) if transform.baseline else None
    return transform.invert(centre + response, place) - transform.invert(centre, place)


class _Run:
    """Paths of all draws, in the design's units. Every run takes the same random numbers."""

    def __init__(
        self,
        summary: xr.Dataset,
        draws: xr.Dataset,
        past: np.ndarray,
        paths: int,
        phase: float | None = None,
        row: int = 0,
    ) -> None:
        """`phase` is that of the data's last row, and `row` counts from the one after it."""
        self.past = np.tile(past, (draws.sizes["draw"], paths, 1, 1))
        self._calendar, self._phase, self._row = stored_calendar(summary), phase, row
        simulator = getattr(MODELS[summary.attrs["model"]].sampler(), "simulator", _linear)
        rng = np.random.default_rng(summary.attrs["seed"])
        self._step = simulator(rescaled(summary, 1 / summary["scale"].values), draws, rng)

    def step(self, observed: np.ndarray | float = np.nan) -> np.ndarray:
        """The next values (draw, path, target), simulated where they are not observed."""
        self._row += 1
        seasonal = {}
        if self._calendar and self._phase is not None:
            seasonal["phase"] = (self._phase + self._row / self._calendar.period) % 1
        with np.errstate(all="ignore"):
            simulated = np.nan_to_num(self._step(self.past, **seasonal))
        present = np.where(np.isnan(observed), simulated.clip(-_FARTHEST, _FARTHEST), observed)
        self.past = np.concatenate([present[:, :, None], self.past[:, :, :-1]], axis=2)
        return present


def _linear(
    summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator
) -> Callable[[np.ndarray], np.ndarray]:
    """Each draw's VAR. Paths come in pairs of opposite noise, which cancels from their mean."""
    weight, spread = draws["weight"].values, draws["noise_precision"].values[:, None] ** -0.5
    count, variables = len(weight), weight.shape[-1]
    slopes = weight.transpose(0, 1, 3, 2).reshape(count, -1, variables).astype(float)

    def step(past: np.ndarray) -> np.ndarray:
        paths = past.shape[1]
        noise = spread * rng.standard_normal((count, -(-paths // 2), variables))
        return past.reshape(count, paths, -1) @ slopes + np.hstack([noise, -noise])[:, :paths]

    return step


def _has_simulator(summary: xr.Dataset) -> bool:
    return hasattr(MODELS[summary.attrs["model"]].sampler(), "simulator")


def _stacked(
    summary: xr.Dataset, draws: xr.Dataset | None, steps: int, purpose: str, most: int
) -> xr.Dataset:
    """At most `most` draws of all chains along one axis, in the design's units."""
    if steps > _MOST_STEPS:
        raise InputError(f"steps must be at most {_MOST_STEPS:,}, not {steps:,}.")
    if draws is None:
        raise InputError(f"{purpose} need the draws. Fit with keep='draws'.")
    if summary.attrs["format_version"] < 2 and _has_simulator(summary):
        raise InputError(f"{purpose} need draws of every term, which format 1 lacks. Fit again.")
    count = draws.sizes["chain"] * draws.sizes["draw"]
    chain, draw = np.divmod(np.arange(0, count, -(-count // most)), draws.sizes["draw"])
    picked = draws.drop_vars(["chain", "draw"]).isel(
        chain=xr.Variable("draw", chain), draw=xr.Variable("draw", draw)
    )
    return rescaled(picked, 1 / summary["scale"].values)


def _recent(
    summary: xr.Dataset, data: Any, undone: bool
) -> tuple[Transform, Treated, np.ndarray, float | None]:
    """The transform, the last rows as it treats them, their centre, and the last one's phase."""
    if data is not None:
        transform, (values, levels, place), _, phase = treat_new(summary, data)
        last = slice(-RECENT_WINDOWS * summary.sizes["lag"], None)
        recent, centre = Treated(values[last], levels[last], place), transform.centres(values)[-1]
        return transform, recent, centre, None if phase is None else phase[-1]
    if summary.sizes["recording"] > 1:
        raise InputError("Several recordings were fitted. Pass the one to forecast as data.")
    transform, values = Transform.from_summary(summary), summary["recent"].values
    if undone and "recent_levels" not in summary and summary.attrs["preprocessing"] != "{}":
        raise InputError("Format 1 holds only the treated rows. Pass the data too, or fit again.")
    recent = Treated(values, summary.get("recent_levels", summary["recent"]).values, None)
    return transform, recent, transform.mean[0], summary.attrs.get("last_phase")


def _summarised(paths: np.ndarray, level: float) -> np.ndarray:
    """The mean and the interval over the first axis. The wildest 1% cannot carry the mean off."""
    tail = (1 - level) / 2
    low, high, *bounds = np.quantile(paths, [tail, 1 - tail, 0.005, 0.995], axis=0)
    return np.array([paths.clip(*bounds).mean(axis=0), low, high])


def _frame(table: np.ndarray, labels: dict[str, Any], name: str) -> pd.DataFrame:
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.DataFrame(table.reshape(3, -1).T, index, [name, "low", "high"]).reset_index()
