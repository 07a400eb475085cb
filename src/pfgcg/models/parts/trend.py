"""Trends: slow drift, shifts in level, and a course that all recordings share.

    y[t, i] += a line + up to 12 slow cosines + a step at each date that the prefit found

Each is an auxiliary regressor with a rate of its own. The smooth ones share a slab, and so do the
steps. Forecasts hold them all at their last level.
"""

from typing import Any

import numpy as np
import xarray as xr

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
from pfgcg.models.screens.time_course import smooth_terms, step_terms

_LEAST_SHIFT = 0.45  # innovation SDs, of the level that a series settles at


class Trend(Part):
    """Switched off by `without="slow"`."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.smooth = self.steps = np.zeros(0, int)
        if plan.is_on("slow"):
            self.smooth = plan.add_regressors(smooth_terms(plan.design, plan.prefit.rows))
            self.steps = plan.add_regressors(step_terms(plan.design, plan.prefit.step_rows))
        by_step = "any_step", "target"
        self.summed = {
            "drift_probability": ("target",),
            "step_in_use": by_step,
            "step_size": by_step,
        }
        self.coords = {"any_step": np.arange(len(self.steps)), "row": plan.times[plan.lags :]}

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        drift = record_auxiliary(self.plan, self.smooth, matters=sums["drift_probability"])
        return drift + record_auxiliary(
            self.plan, self.steps, in_use=sums["step_in_use"], coefficient=sums["step_size"]
        )

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        columns = np.concatenate([self.smooth, self.steps])
        last = self.plan.series_at(self.plan.times[-1:])[core.columns.first[columns], 0]
        drawn["intercept"] += core.data.spread * (coefficients_of(core, columns) @ last)

    def finish(self, summary: xr.Dataset) -> xr.Dataset:
        """A step in one series' readings is in its children's equations too, to cancel it.

        So a shift is judged by the levels that the series settle at: (I - B - sum of A)^-1 step.
        """
        prefit, rows = self.plan.prefit, self.coords["row"]
        feedback = summary["coefficient"].sum("lag") + summary.get("instant_coefficient", 0)
        settling = np.eye(self.plan.variables) - feedback.values
        change = np.linalg.lstsq(settling, summary["step_size"].values.T)[0]
        least = _LEAST_SHIFT * prefit.innovation_sd * prefit.shapes.spread
        shift = np.zeros((self.plan.variables, len(rows)))
        shift[:, np.searchsorted(rows, prefit.step_rows)] = np.where(
            np.abs(change) > least[:, None], summary["step_in_use"].values.T, 0
        )
        summary = summary.drop_dims("any_step").assign_coords(row=rows)
        return summary.assign(shift_probability=(("target", "row"), shift))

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
