"""Running each stored draw of a model on in time, for forecasts and responses."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.errors import InputError
from pfgcg.inference.assembly import rescaled
from pfgcg.inference.prediction import stored_calendar
from pfgcg.models import MODELS

_MOST_STEPS = 10_000
_FARTHEST = 1e30  # a path that explodes stays here


class Run:
    """Paths of all draws, in the design's units. Every run takes the same random numbers.

    Args:
        summary: The posterior's.
        draws: From `stacked`.
        past: (lag, source), from which every path starts.
        paths: How many each draw has.
        phase: That of the latest row of `past`, in the seasonal cycle.
        since_fit: How many rows that one lies after the last fitted one, if it is known.

    Attributes:
        past: (draw, path, lag, source).
        offset: Is added to every simulated row.
    """

    def __init__(
        self,
        summary: xr.Dataset,
        draws: xr.Dataset,
        past: np.ndarray,
        paths: int,
        phase: float | None = None,
        since_fit: int | None = None,
    ) -> None:
        model = MODELS[summary.attrs["model"]]
        self.past, self.offset = np.tile(past, (draws.sizes["draw"], paths, 1, 1)), np.zeros(1)
        self._calendar, self._phase = stored_calendar(summary), phase
        self._since_fit, self._rows = since_fit if model.robust else None, 0
        self._impact = impact_of(draws)
        simulator = getattr(model.sampler(), "simulator", _linear)
        rng = np.random.default_rng(summary.attrs["seed"])
        self._step = simulator(rescaled(summary, 1 / summary["scale"].values), draws, rng)

    def simulate(self) -> np.ndarray:
        """The next row (draw, path, target). It joins the past only by `append`."""
        self._rows += 1
        known: dict[str, float] = {}
        if self._calendar and self._phase is not None:
            known["phase"] = (self._phase + self._rows / self._calendar.period) % 1
        if self._since_fit is not None:
            known["since_fit"] = self._since_fit + self._rows
        with np.errstate(all="ignore"):
            simulated = np.nan_to_num(self._step(self.past, **known))
        return simulated.clip(-_FARTHEST, _FARTHEST) + self.offset

    def append(self, present: np.ndarray) -> np.ndarray:
        """Make a row the latest of the past, and return it."""
        self.past = np.concatenate([present[:, :, None], self.past[:, :, :-1]], axis=2)
        return present

    def with_series_set(
        self, present: np.ndarray, series: Sequence[int], values: np.ndarray
    ) -> np.ndarray:
        """Change some series' own shocks so that they take these values. Others follow at once."""
        if not len(series):
            return present
        reach = self._impact[:, :, series]
        by_unit = reach @ np.linalg.inv(reach[:, series])
        return present + (values - present[..., series]) @ by_unit.swapaxes(1, 2)


def impact_of(draws: xr.Dataset) -> np.ndarray:
    """(draw, target, source): what one unit of a series' shock does within the step."""
    identity = np.eye(draws.sizes["source"])
    if "instant_weight" not in draws:
        return np.broadcast_to(identity, (draws.sizes["draw"], *identity.shape))
    return np.linalg.inv(identity - draws["instant_weight"].values)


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


def has_simulator(summary: xr.Dataset) -> bool:
    """Whether the model is more than the linear VAR of its weights."""
    return hasattr(MODELS[summary.attrs["model"]].sampler(), "simulator")


def stacked(
    summary: xr.Dataset, draws: xr.Dataset | None, steps: int, purpose: str, most: int
) -> xr.Dataset:
    """At most `most` draws of all chains along one axis, in the design's units."""
    if steps > _MOST_STEPS:
        raise InputError(f"steps must be at most {_MOST_STEPS:,}, not {steps:,}.")
    if draws is None:
        raise InputError(f"{purpose} need the draws. Fit with keep='draws'.")
    if summary.attrs["format_version"] < 2 and has_simulator(summary):
        raise InputError(f"{purpose} need draws of every term, which format 1 lacks. Fit again.")
    count = draws.sizes["chain"] * draws.sizes["draw"]
    chain, draw = np.divmod(np.arange(0, count, -(-count // most)), draws.sizes["draw"])
    picked = draws.drop_vars(["chain", "draw"]).isel(
        chain=xr.Variable("draw", chain), draw=xr.Variable("draw", draw)
    )
    return rescaled(picked, 1 / summary["scale"].values)


def summarised(paths: np.ndarray, level: float) -> np.ndarray:
    """The mean and the interval over the first axis. The wildest 1% cannot carry the mean off."""
    tail = (1 - level) / 2
    low, high, *bounds = np.quantile(paths, [tail, 1 - tail, 0.005, 0.995], axis=0)
    return np.array([paths.clip(*bounds).mean(axis=0), low, high])


def frame_of(table: np.ndarray, labels: dict[str, Any], name: str) -> pd.DataFrame:
    """A row for each cell of what `summarised` gives, whose axes have these labels."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.DataFrame(table.reshape(3, -1).T, index, [name, "low", "high"]).reset_index()
