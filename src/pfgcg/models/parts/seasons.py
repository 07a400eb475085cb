"""Seasons: the first three harmonics of the time axis's cycle, or of a sharp cycle in the data.

    y[t, i] += sum over k of  a[i, k] cos(2 pi k phase[t]) + b[i, k] sin(2 pi k phase[t])

Each cosine and sine is an auxiliary regressor with a rate of its own, and all share a slab.
"""

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from pfgcg.data.calendar import harmonics
from pfgcg.models.base import OF_TARGET
from pfgcg.models.equations import Equations, Hidden, Rows
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.part import (
    SURE,
    Arrays,
    Call,
    Part,
    coefficients_of,
    named,
    record_auxiliary,
)
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.screens.time_course import find_period, seasonal_terms


class Seasons(Part):
    """Switched off by `without="seasons"`."""

    units: ClassVar = {"season_weight": OF_TARGET, "own_period": "rows"}

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        design, period = prefit.design, np.nan
        if not prefit.is_on("seasons"):
            return prefit.with_found(own_period=period)
        if design.period is None and len(design.starts) == 1:
            period = find_period(prefit.innovations, prefit.rows)
        return prefit.with_found(own_period=period).allowing_for(seasonal_terms(design, period))

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.columns = np.zeros(0, int)
        if plan.prefit.is_on("seasons"):
            waves = seasonal_terms(plan.design, plan.prefit["own_period"])
            self.columns = plan.add_regressors(waves, is_known_ahead=True)
        self.coords = {"harmonic": np.arange(max(len(self.columns), 1))}
        self.summed = {"season_weight": ("harmonic", "target"), "season_probability": ("target",)}
        self.drawn = {"season_weight": ("harmonic", "target")}
        self.constants = {"own_period": ((), np.array(plan.prefit["own_period"]))}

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
    def forward(equations: Equations) -> None:
        weights, period = equations.draws["season_weight"], equations.summary["own_period"].item()

        def season(past: np.ndarray, rows: Rows) -> np.ndarray:
            phase = rows.phase if np.isnan(period) else rows.number / period
            return np.zeros(1) if phase is None else harmonics(phase, weights.shape[1]).T @ weights

        if np.isnan(period) or equations.is_placed:
            equations.terms.append(season)
        else:
            equations.hidden += _of_unknown_phase(weights, period)


def _of_unknown_phase(weights: np.ndarray, period: float) -> list[Hidden]:
    """Each cosine and sine is a state that turns, so that new rows tell where they stand."""
    weights = np.pad(weights, [(0, 0), (0, weights.shape[1] % 2), (0, 0)]).swapaxes(1, 2)
    found = []
    for first in range(0, weights.shape[2], 2):
        angle = 2 * np.pi * (first // 2 + 1) / period
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        found.append(Hidden(turn, np.zeros((2, 1)), np.eye(2), weights[..., first : first + 2]))
    return found
