"""What is kept of the robust model's sweeps: running sums and draws, in the design's units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pfgcg.data.design import Design, windows
from pfgcg.models.base import FREE, Axes
from pfgcg.models.gated.layout import times_of
from pfgcg.models.gated.observed import Observed
from pfgcg.models.gated.sampler import LINK
from pfgcg.models.gated.sweep import fill_residuals
from pfgcg.models.robust.chain import Chain
from pfgcg.models.robust.columns import Columns
from pfgcg.models.robust.driver_search import FEWEST_DRIVEN
from pfgcg.models.robust.extras import DRIVER, ECHO, ECHOES, SEASON, SMOOTH, STEP, harmonics
from pfgcg.models.robust.noise import MOST_SPREAD, SPREAD, STAY

SUMMED: dict[str, Axes] = {
    **{f"{level}_probability": LINK for level in ("instant", "link", "pair")},
    **dict.fromkeys(["instant_coefficient", "instant_coefficient_square", "instant_reach"], LINK),
    "driver_probability": ("driver",),
    "driver_memory": ("driver",),
    "driver_path": ("driver", "row"),
    "loading_probability": ("driver", "target"),
    "season_weight": ("harmonic", "target"),
    **{f"{part}_probability": ("target",) for part in ("drift", "season", "volatility")},
    **{f"{event}_probability": ("target", "row") for event in ("outlier", "shift")},
}
DRAWN: dict[str, Axes] = {
    "instant_graph": LINK,
    "instant_weight": LINK,
    "loading": ("target", "driver", "delay"),
    "driver_memory": ("driver",),
    "driver_end": ("driver", "delay"),
    "season_weight": ("harmonic", "target"),
    "echo_weight": ("echo", "target"),
    "noise_scale": ("target",),
    "noise_shape": ("target", "shape"),
}

_LEAST_EFFECT = 0.15  # of the target's surprise, for an extra to be reported
_VOLATILE_SPREAD, _VOLATILE_STAY = 0.5, 1.0  # the noise's SD varies by a third, and in spells


class Recorder:
    """An axis with nothing on it, such as drivers where none is offered, gets one empty place."""

    def __init__(self, design: Design, observed: Observed, columns: Columns) -> None:
        self._observed, self._columns, self._lags = observed, columns, design.lags
        self._spread, self._variables = observed.shapes.spread, design.values.shape[1]
        self._ratio = self._spread[:, None] / self._spread
        self._sorts = [columns.of(sort) for sort in (DRIVER, SMOOTH, STEP, SEASON, ECHO)]
        self.coords: dict[str, Any] = {
            "driver": np.arange(1, max(columns.drivers, 1) + 1),
            "delay": np.arange(design.lags + 1),
            "harmonic": np.arange(max(len(self._sorts[SEASON]), 1)),
            "echo": design.lags + np.arange(1, ECHOES + 1),
            "shape": ["spread", "stay", "outliers", "skew"],
            "row": observed.times[design.lags :],
        }
        end = windows(design.filled, observed.rows[-1:] + 1, design.lags)[0]
        self.constants: dict[str, tuple[Axes, np.ndarray]] = {
            "last_window": (("lag", "source"), end),
            "own_period": ((), np.array(columns.own_period)),
        }
        times = times_of(design.complete(design.held_out_rows), design.lags)[design.lags :]
        phase = np.zeros(len(times)) if columns.phase is None else columns.phase[times]
        self._held_out_seasons = harmonics(phase, len(self._sorts[SEASON]))

    def add(self, chain: Chain, rules: np.ndarray, sums: Mapping[str, np.ndarray]) -> None:
        """Add to the sums, whose share of the gated model's terms is already in."""
        terms, linear, variables = chain.terms, chain.linear, self._variables
        instant = linear.chance[:, :variables]
        link = terms.conditional[:, :, 0] + instant - linear.overlap[0]
        half = link - linear.overlap[1] / 2
        sums["instant_probability"] += instant
        sums["link_probability"] += link
        sums["pair_probability"] += half + half.T

        effect, background = self._by_lag(linear.effect), self._by_lag(linear.background)
        total = effect + background
        sums["instant_coefficient"] += total[0]
        sums["instant_coefficient_square"] += total[0] ** 2
        sums["instant_reach"] += linear.inverse * self._ratio
        sums["coefficient"] += background[1:]
        sums["coefficient_square"] += total[1:] ** 2 - effect[1:] ** 2
        sums["basis_weight"][0] += background[1:] * self._spread

        drivers, smooth, steps, seasons, _ = self._sorts
        if count := self._columns.drivers:
            sizes = np.abs(linear.effect[:, drivers].reshape(variables, count, -1)).sum(axis=2)
            loaded = _LEAST_EFFECT * self._columns.surprise < sizes.T
            is_on = loaded.sum(axis=1) >= FEWEST_DRIVEN
            sums["driver_probability"] += is_on
            sums["loading_probability"] += loaded & is_on[:, None]
            for two in loaded[loaded.sum(axis=1) == 2]:
                # That is a pair within the step, of unknown direction.
                is_free = rules[:, :variables] == FREE
                pair = np.outer(two, two) & is_free & is_free.T
                unlinked = pair * (1 - half - half.T)
                sums["instant_probability"] += unlinked / 2
                sums["link_probability"] += unlinked / 2
                sums["pair_probability"] += unlinked
                half = half + unlinked / 2
            sums["driver_memory"] += chain.memory
            sums["driver_path"] += terms.series[self._columns.paths, self._lags :]
        sums["season_weight"][: len(seasons)] += linear.effect[:, seasons].T * self._spread
        least = _LEAST_EFFECT * self._columns.surprise
        sums["season_probability"] += np.linalg.norm(linear.effect[:, seasons], axis=1) > least
        sums["drift_probability"] += np.linalg.norm(linear.effect[:, smooth], axis=1) > least
        for step in steps[linear.on[:, steps].any(axis=0)]:
            # A step in one series' readings is in its children's equations too, to cancel it.
            settled = np.eye(variables) - (total / self._ratio).sum(axis=0)
            change = np.linalg.solve(settled, linear.effect[:, step])
            row = np.argmax(terms.series[self._columns.series[step], self._lags :])
            sums["shift_probability"][:, row] += linear.on[:, step] & (np.abs(change) > 3 * least)
        shape = chain.noise.shape
        is_wide = _VOLATILE_SPREAD * (1 + np.exp(-shape[:, SPREAD])) < MOST_SPREAD
        sums["volatility_probability"] += is_wide & (shape[:, STAY] > _VOLATILE_STAY)
        sums["outlier_probability"] += chain.noise.outlier

    def draw(self, chain: Chain, gated: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Complete a draw of the gated model's terms. Its intercept gets the last slow level."""
        terms, linear, spread = chain.terms, chain.linear, self._spread
        drivers, smooth, steps, seasons, echoes = self._sorts
        background, centre = self._by_lag(linear.background), self._observed.shapes.centre
        instant, slow = (
            self._by_lag(linear.effect)[0] + background[0],
            np.concatenate([smooth, steps]),
        )
        level = spread * (linear.effect[:, slow] @ terms.series[self._columns.series[slow], -1])
        shape = len(self.coords["driver"]), self._lags + 1
        loading, end, memory = np.zeros((len(spread), *shape)), np.zeros(shape), np.zeros(shape[0])
        if self._columns.drivers:
            loading[:] = (spread[:, None] * linear.effect[:, drivers]).reshape(loading.shape)
            end[:] = terms.series[self._columns.paths, : -shape[1] - 1 : -1]
            memory[:] = chain.memory
        weights = np.zeros((len(self.coords["harmonic"]), len(spread)))
        weights[: len(seasons)] = linear.effect[:, seasons].T * spread
        echo = np.zeros((ECHOES, len(spread)))
        echo.flat[: len(echoes)] = linear.effect[:, echoes].sum(axis=0)
        noise, counted = terms.residual + chain.noise.shift, self._observed.data.weights
        return gated | {
            "weight": gated["weight"] + background[1:].astype(np.float32),
            "intercept": gated["intercept"]
            + level
            - (instant + background[1:].sum(axis=0)) @ centre,
            "noise_precision": len(self._observed.rows) / (noise**2 @ counted + 1e-300) / spread**2,
            "instant_graph": terms.instant.copy(),
            "instant_weight": instant.astype(np.float32),
            "loading": loading.astype(np.float32),
            "driver_memory": memory,
            "driver_end": end,
            "season_weight": weights.astype(np.float32),
            "echo_weight": echo.astype(np.float32),
            "noise_scale": spread / np.sqrt(terms.precision),
            "noise_shape": chain.noise.shape.astype(np.float32),
        }

    def held_out_error(self, chain: Chain) -> float:
        """The mean squared error of the links and seasons alone, given the past."""
        terms, linear, held_out = chain.terms, chain.linear, self._observed.held_out
        if not (rows := len(held_out.weights)):
            return np.nan
        left, variables = np.empty((self._variables, rows)), self._variables
        fill_residuals(held_out, terms.size, terms.terms, terms.weights, left)
        left -= linear.effect[:, self._sorts[SEASON]] @ self._held_out_seasons
        for lag in range(self._lags + 1):
            own = slice(lag * variables, (lag + 1) * variables)
            slopes = linear.background[:, own] + (lag == 0) * linear.effect[:, own]
            left -= slopes @ held_out.series[1 : 1 + variables, self._lags - lag :][:, :rows]
        errors = (self._spread[:, None] * (linear.inverse @ left)) ** 2
        return float(errors.mean(axis=0) @ held_out.weights / held_out.weights.sum())

    def _by_lag(self, coefficients: np.ndarray) -> np.ndarray:
        linked = coefficients[:, : self._columns.linked].reshape(
            self._variables, self._lags + 1, -1
        )
        return linked.transpose(1, 0, 2) * self._ratio


def bounded(summary: xr.Dataset) -> xr.Dataset:
    """Unbiased estimates can stray past the bounds that they set for each other."""
    found = {
        name: array.values.clip(0, 1)
        for name, array in summary.items()
        if str(name).endswith("_probability")
    }
    edge, instant = found["edge_probability"], found["instant_probability"]
    link = found["link_probability"].clip(np.maximum(edge, instant), edge + instant)
    pair = found["pair_probability"].clip(np.maximum(link, link.T), link + link.T)
    np.fill_diagonal(pair, link.diagonal())
    found |= {"link_probability": link, "pair_probability": pair}
    return summary.assign({name: summary[name].copy(data=values) for name, values in found.items()})
