"""Seasons: the first three harmonics of the time axis's cycle, or of a sharp cycle in the data.

    y[t, i] += sum over k of  a[i, k] cos(2 pi k phase[t]) + b[i, k] sin(2 pi k phase[t])

Each cosine and sine is an auxiliary regressor with a rate of its own, and all share a slab.
"""

from typing import Any

import numpy as np
import xarray as xr

from pfgcg.models.regression.part import (
    SURE,
    Arrays,
    Call,
    Part,
    Row,
    Stage,
    coefficients_of,
    named,
    record_auxiliary,
)
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.screens.time_course import harmonics, seasonal_terms


class Seasons(Part):
    """Switched off by `without="seasons"`."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.columns = np.zeros(0, int)
        if plan.is_on("seasons"):
            waves = seasonal_terms(plan.design, plan.prefit.own_period)
            self.columns = plan.add_regressors(waves, is_known_ahead=True)
        self.coords = {"harmonic": np.arange(max(len(self.columns), 1))}
        self.summed = {"season_weight": ("harmonic", "target"), "season_probability": ("target",)}
        self.drawn = {"season_weight": ("harmonic", "target")}
        self.constants = {"own_period": ((), np.array(plan.prefit.own_period))}

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        return record_auxiliary(
            self.plan,
            self.columns,
            matters=sums["season_probability"],
            coefficient=sums["season_weight"],
        )

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        weights = np.zeros((len(self.coords["harmonic"]), self.plan.variables), np.float32)
        weights[: len(self.columns)] = coefficients_of(core, self.columns).T * core.data.spread
        drawn["season_weight"] = weights

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        seasonal = summary["target"].values[summary["season_probability"].values > SURE]
        if not len(seasonal):
            return []
        period = summary["own_period"].item()
        cycle = "A seasonal cycle" if np.isnan(period) else f"A cycle of {period:.3g} rows"
        return [f"{cycle} runs through {named(seasonal)}."]

    @staticmethod
    def predict(summary: xr.Dataset, mean: np.ndarray, phase: np.ndarray | None) -> np.ndarray:
        weights = summary["season_weight"].values
        return mean if phase is None else mean + harmonics(phase, len(weights)).T @ weights

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Stage:
        """A cycle with no calendar has a random phase, unless the row's place is known."""
        weights, period = draws["season_weight"].values, summary["own_period"].item()
        own_phase = rng.random(len(weights))

        def stage(value: np.ndarray, past: np.ndarray, row: Row) -> np.ndarray:
            own_phase[:] += 1 / period
            if row.since_fit is not None:
                own_phase[:] = (summary["row"].values[-1] + row.since_fit) / period
            if row.phase is None and np.isnan(period):
                return value
            phases = own_phase if row.phase is None else np.full(len(past), row.phase)
            waves = harmonics(phases, weights.shape[1])
            return value + np.einsum("hd,dhi->di", waves, weights)[:, None]

        return stage
