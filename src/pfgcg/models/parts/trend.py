"""Trends: slow drift, shifts in level, and a course that all recordings share.

    y[t, i] += a line + up to 12 slow cosines + a step at each date that the prefit found

Each is an auxiliary regressor with a rate of its own. The smooth ones share a slab, and so do the
steps. None of them is known on new rows. There the trend is a random walk from its last level,
which wanders as fast as the fitted trend did, and which the rows' errors tell of.
"""

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from pfgcg.models.base import OF_TARGET
from pfgcg.models.equations import Equations, Hidden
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
from pfgcg.models.screens.time_course import find_steps, smooth_terms, step_terms

_LEAST_SHIFT = 0.45  # innovation SDs, of the level that a series settles at
_SPAN = 25  # rows, over which the speed of a trend is measured


class Trend(Part):
    """Switched off by `without="slow"`."""

    after: ClassVar = ("Seasons",)
    stored: ClassVar = {"step_rows": ("step",)}
    units: ClassVar = dict.fromkeys(["last_trend", "trend_sd", "trend_step_sd"], OF_TARGET)

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        design, rows = prefit.design, prefit.rows
        if not prefit.is_on("slow"):
            return prefit.with_found(step_rows=rows[:0])
        steps = rows[:0] if design.panel else rows[find_steps(prefit.innovations)]
        terms = np.vstack([smooth_terms(design, rows), step_terms(design, steps)])
        return prefit.with_found(step_rows=steps).allowing_for(terms)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.smooth = self.steps = np.zeros(0, int)
        first = len(plan.signals)
        if plan.prefit.is_on("slow"):
            self.smooth = plan.add_regressors(smooth_terms(plan.design, plan.prefit.rows))
            self.steps = plan.add_regressors(step_terms(plan.design, plan.prefit["step_rows"]))
        self.courses = [signal.values for signal in plan.signals[first:]]
        self.summed = {
            "drift_probability": ("target",),
            "step_in_use": ("any_step", "target"),
            "course_weight": ("any_course", "target"),
        }
        self.coords = {"any_step": self.steps, "any_course": np.arange(len(self.courses))}
        self.coords |= {"row": plan.times[plan.lags :]}

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        plan, weights, count = self.plan, sums["course_weight"], len(self.smooth)
        return [
            *record_auxiliary(
                plan, self.smooth, matters=sums["drift_probability"], coefficient=weights[:count]
            ),
            *record_auxiliary(
                plan, self.steps, in_use=sums["step_in_use"], coefficient=weights[count:]
            ),
        ]

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        weights = coefficients_of(core, np.concatenate([self.smooth, self.steps]))
        last = [course[self.plan.times[-1]] for course in self.courses]
        drawn["intercept"] += core.data.spread * (weights @ last)

    def finish(self, summary: xr.Dataset) -> xr.Dataset:
        rows, weights = self.coords["row"], summary["course_weight"].values
        trend = np.reshape([course[rows] for course in self.courses], (-1, len(rows))).T @ weights
        innovation_sd = self.plan.prefit.innovation_sd * self.plan.prefit.shapes.spread
        moves = trend.std(axis=0) > self.plan.hyper.least_reported_effect * innovation_sd
        span = min(_SPAN, len(rows) - 1)
        found = {
            "last_trend": trend[-1],
            "trend_sd": moves * np.sqrt(np.mean((trend - trend[-1]) ** 2, axis=0)),
            "trend_step_sd": moves
            * np.sqrt(np.mean((trend[span:] - trend[:-span]) ** 2, axis=0) / span),
        }
        shift = self._shift_probability(summary, weights[len(self.smooth) :], innovation_sd)
        summary = summary.drop_dims(["any_step", "any_course"]).assign_coords(row=rows)
        summary = summary.assign({name: ("target", values) for name, values in found.items()})
        return summary.assign(shift_probability=(("target", "row"), shift))

    def _shift_probability(
        self, summary: xr.Dataset, sizes: np.ndarray, innovation_sd: np.ndarray
    ) -> np.ndarray:
        """A step in one series' readings is in its children's equations too, to cancel it.

        So a shift is judged by the levels that the series settle at: (I - B - sum of A)^-1 step.
        """
        feedback = summary["coefficient"].sum("lag") + summary.get("instant_coefficient", 0)
        change = np.linalg.lstsq(np.eye(self.plan.variables) - feedback.values, sizes.T)[0]
        shift = np.zeros((self.plan.variables, len(self.coords["row"])))
        shift[:, np.searchsorted(self.coords["row"], self.plan.prefit["step_rows"])] = np.where(
            np.abs(change) > _LEAST_SHIFT * innovation_sd[:, None],
            summary["step_in_use"].values.T,
            0,
        )
        return shift

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        names, shifted = summary["target"].values, summary["shift_probability"].values > SURE
        rows = summary["row"].values
        found = [
            f"The level of {named(names[shifted[:, place]])} shifts at about {dates[rows[place]]}."
            for place in np.flatnonzero(shifted.any(axis=0))
        ]
        if len(drifting := names[summary["drift_probability"].values > SURE]):
            found.append(f"The level drifts slowly in {named(drifting)}.")
        return found

    @staticmethod
    def complete_mean(summary: xr.Dataset, mean: dict[str, np.ndarray]) -> None:
        mean["intercept"] += mean.get("last_trend", 0)

    @staticmethod
    def forward(equations: Equations) -> None:
        summary = equations.summary
        moving = np.flatnonzero(summary.get("trend_sd", 0))
        if len(moving):
            step, start = (
                summary["trend_step_sd"].values[moving],
                summary["trend_sd"].values[moving],
            )
            loading = np.eye(summary.sizes["target"])[:, moving]
            equations.hidden.append(
                Hidden(np.eye(len(moving)), np.diag(step), np.diag(start**2), loading)
            )
