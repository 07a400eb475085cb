"""Noise of one size: normal or, with `noise="student"`, Student-t.

Student-t noise with nu degrees of freedom is normal with precision lambda h w, for the row's fixed
weight h and w ~ Gamma(nu / 2, rate nu / 2). Given the residual e (Geweke 1993),

    w ~ Gamma((nu + 1) / 2, rate (nu + lambda h e^2) / 2)
"""

from typing import ClassVar, NamedTuple

import numpy as np

from pfgcg.models.base import OF_TARGET
from pfgcg.models.equations import Equations
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.kernels.generator import fill_gamma, gamma_scratch
from pfgcg.models.kernels.jit import Step
from pfgcg.models.parts.noise.size import draw_shock_sd
from pfgcg.models.regression.gram import fixed_weights_of, forget_products
from pfgcg.models.regression.part import Arrays, Call, Part
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core


class _Student(NamedTuple):
    degrees: float
    gamma_workspace: np.ndarray


class PlainNoise(Part):
    """Normal noise needs no step of its own."""

    units: ClassVar = {"shock_sd": OF_TARGET}
    averaged = ("shock_sd",)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.is_student = plan.options["noise"] == "student"
        if self.is_student:
            plan.own_weights[:] = plan.reads_residuals = True
        self.is_plain = np.full(plan.variables, not self.is_student)  # so lambda gives its SD
        self.drawn = {"shock_sd": ("target",)}

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        if not self.is_student:
            return []
        return [(draw_student_weights, _Student(self.plan.hyper.student_degrees, gamma_scratch()))]

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        drawn["shock_sd"] = drawn["noise_precision"] ** -0.5
        if not self.is_plain.all():
            measured = draw_shock_sd(core, state, np.flatnonzero(core.data.row_weights))
            drawn["shock_sd"] = np.where(self.is_plain, drawn["shock_sd"], measured)

    @staticmethod
    def forward(equations: Equations) -> None:
        draws, degrees = equations.draws, Hyperparameters.student_degrees
        if equations.summary.attrs["noise"] != "student":
            return
        if "shock_sd" not in draws:  # before format 4
            equations.shock_sd = equations.shock_sd * np.sqrt(degrees / (degrees - 2))

        def noise(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
            return draws["noise_precision"][:, None] ** -0.5 * rng.standard_t(degrees, shape)

        equations.noise = noise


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
