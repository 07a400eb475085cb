"""Same-time links: effects that are faster than the sampling, loops included.

    y[t] = B y[t] + all else,        B[i, j] ~ Normal(0, kappa[i] v s[i]^2 / s[j]^2) where it is on

s holds the innovations' SDs. This is a structural VAR whose B has a graph prior of its own. The
core's pair draw moves the links that lie on no loop, and `move.py` does the rest. A direction shows
in the lagged terms around a link, in colliders, and in noise that is not normal (Hyvärinen, Zhang,
Shimizu and Hoyer 2010). With `bursts`, the prefit adds prior odds.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from pfgcg.data.design import Design
from pfgcg.models.base import FORBIDDEN
from pfgcg.models.kernels.jit import Step
from pfgcg.models.knowledge import has_cycle
from pfgcg.models.parts.noise.changing import levels_of
from pfgcg.models.parts.same_time.loops import fill_impact, new_loops
from pfgcg.models.parts.same_time.move import FLIPS, move_same_time_links
from pfgcg.models.parts.same_time.workspace import Move
from pfgcg.models.regression.part import Arrays, Call, Part, Stage, coefficients_of
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.terms import is_same_time

_SUMMED = (
    "instant_probability",
    "link_probability",
    "pair_probability",
    "instant_coefficient",
    "instant_coefficient_square",
    "instant_reach",
)


class _Effects(NamedTuple):
    coefficient: np.ndarray  # (target, source): sums, as are the next two
    coefficient_square: np.ndarray
    reach: np.ndarray  # of the impact matrix
    impact: np.ndarray  # (I - B)^-1
    system: np.ndarray  # workspace for inverting
    errors: np.ndarray  # (target, held-out row)


class SameTimeLinks(Part):
    """Switched off by `without="instant"`. Inputs act within the step even then."""

    acts_on_total = True

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        rules = rules_within_step(plan.same_time_rules, plan.design, plan.is_on("instant"))
        plan.allow_lag_0(rules, plan.hyper.same_time_slab, plan.prefit.innovation_sd**-2.0)
        self.can_loop = has_cycle(rules != FORBIDDEN)
        self.rough_weights = np.zeros((0, 0))
        if plan.prefit.not_normal.any():
            fitted = np.searchsorted(plan.times, plan.prefit.rows) - plan.lags
            self.rough_weights = np.zeros((plan.variables, len(plan.times) - plan.lags))
            self.rough_weights[:, fitted] = plan.prefit.rough_weights
        self.summed = dict.fromkeys(_SUMMED, ("target", "source"))
        self.drawn = dict.fromkeys(["instant_graph", "instant_weight"], ("target", "source"))

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        weights = self.rough_weights
        return {"mean_weight": weights.copy(), "mean_weighted_shift": np.zeros_like(weights)}

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        plan, places = self.plan, core.state.terms.shape[1]
        if not self.can_loop:  # nor can any link then be reversed
            return []
        move = Move(
            levels=levels_of(plan, state),
            loops=new_loops(plan.variables),
            rough_weights=self.rough_weights,
            mean_weight=state["mean_weight"],
            mean_weighted_shift=state["mean_weighted_shift"],
            flips=FLIPS,
            pair=np.zeros(2, np.int64),
            lagged_offers=np.zeros(2, np.int64),
            is_on_loop=np.zeros((2, 2), np.int64),
            value=np.zeros((2, 2)),
            quadratic=np.zeros((2, 2, 4)),
            relative_size=np.zeros(2),
            size=np.zeros(2, np.int64),
            terms=np.zeros((2, places), np.int64),
            coefficients=np.zeros((2, places)),
            precision=np.zeros(2),
            slab_scale=np.zeros(2),
        )
        if not move.levels.has_levels.any():
            return [(move_same_time_links, move)]
        # Given the levels, small changes to a loop are easy. Large ones need them summed out.
        held_fixed = move.levels._replace(has_levels=np.zeros(plan.variables, bool))
        given_levels = move._replace(levels=held_fixed)
        return [(move_same_time_links, given_levels), (move_same_time_links, move)]

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        effects = _Effects(
            coefficient=sums["instant_coefficient"],
            coefficient_square=sums["instant_coefficient_square"],
            reach=sums["instant_reach"],
            impact=np.zeros_like(sums["instant_reach"]),
            system=np.zeros_like(sums["instant_reach"]),
            errors=np.zeros_like(core.work.held_out_residual),
        )
        return [(_add_effects, effects)]

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        spread = core.data.spread
        effects = coefficients_of(core, 1 + np.arange(len(spread))) * spread[:, None] / spread
        drawn["instant_graph"] = core.same_time.terms.astype(np.int8)
        drawn["instant_weight"] = effects.astype(np.float32)
        drawn["intercept"] -= effects @ core.data.centre

    @staticmethod
    def predict(summary: xr.Dataset, mean: np.ndarray, phase: np.ndarray | None) -> np.ndarray:
        centre = summary["basis_centre"].values
        return centre + (mean - centre) @ summary["instant_reach"].values.T

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Stage:
        impact = np.linalg.inv(np.eye(summary.sizes["target"]) - draws["instant_weight"].values)
        return lambda value, past, row: value @ impact.transpose(0, 2, 1)


def rules_within_step(given: np.ndarray, design: Design, is_on: bool) -> np.ndarray:
    """The user's rules (target, source), and what the model itself forbids."""
    rules, inputs = given.copy(), list(design.inputs)
    np.fill_diagonal(rules, FORBIDDEN)
    rules[inputs] = FORBIDDEN
    if not is_on:
        rules[:, np.setdiff1d(range(len(rules)), inputs)] = FORBIDDEN
    return rules


@Step
def _add_effects(core: Core, effects: _Effects) -> None:
    """Add B and its impact matrix. Held-out residuals become errors given the past alone."""
    state, spread, residuals = core.state, core.data.spread, core.work.held_out_residual
    fill_impact(core, effects.system, effects.impact)
    for target in range(len(spread)):
        for place in range(state.size[target]):
            if is_same_time(core, state.terms[target, place]):
                source = state.terms[target, place] - 1
                effect = state.coefficients[target, place] * spread[target] / spread[source]
                effects.coefficient[target, source] += effect
                effects.coefficient_square[target, source] += effect**2
        errors = effects.errors[target]
        for t in range(len(errors)):
            errors[t] = 0.0
        for source in range(len(spread)):
            impact = effects.impact[target, source]
            if impact != 0:
                effects.reach[target, source] += impact * spread[target] / spread[source]
                for t in range(len(errors)):
                    errors[t] += impact * residuals[source, t]
    for target in range(len(spread)):
        for t in range(residuals.shape[1]):
            residuals[target, t] = effects.errors[target, t]
