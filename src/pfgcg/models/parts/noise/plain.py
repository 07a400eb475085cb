"""Noise of one size: normal or, with `noise="student"`, Student-t.

Student-t noise with nu degrees of freedom is normal with precision lambda h w, for the row's fixed
weight h and w ~ Gamma(nu / 2, rate nu / 2). Given the residual e (Geweke 1993),

    w ~ Gamma((nu + 1) / 2, rate (nu + lambda h e^2) / 2)
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.kernels.generator import fill_gamma, gamma_scratch
from pfgcg.models.kernels.jit import Step
from pfgcg.models.regression.gram import fixed_weights_of, forget_products
from pfgcg.models.regression.part import Arrays, Call, Part, Row, Stage
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core


class _Student(NamedTuple):
    degrees: float
    gamma_workspace: np.ndarray


class PlainNoise(Part):
    """Normal noise needs no step of its own."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.is_student = plan.options["noise"] == "student"
        if self.is_student:
            plan.own_weights[:] = plan.reads_residuals = True

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        if not self.is_student:
            return []
        return [(draw_student_weights, _Student(self.plan.hyper.student_degrees, gamma_scratch()))]

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Stage:
        spread = draws["noise_precision"].values[:, None] ** -0.5

        def stage(value: np.ndarray, past: np.ndarray, row: Row) -> np.ndarray:
            if summary.attrs["noise"] == "student":
                return value + spread * rng.standard_t(Hyperparameters.student_degrees, value.shape)
            return value + spread * rng.standard_normal(value.shape)

        return stage


@Step
def draw_student_weights(core: Core, student: _Student) -> None:
    """Set each row's weight to h w."""
    state = core.state
    for target in range(len(state.size)):
        fixed = fixed_weights_of(core, target)
        weights, residual = state.weights[core.data.weight_row[target]], state.residual[target]
        precision, degrees = state.precision[target], student.degrees
        for t in range(len(weights)):
            weights[t] = (degrees + 1) / 2
        fill_gamma(state.rng, weights, student.gamma_workspace)
        for t in range(len(weights)):
            weights[t] *= 2 * fixed[t] / (degrees + precision * fixed[t] * residual[t] ** 2)
    forget_products(core)
