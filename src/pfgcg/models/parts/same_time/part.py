"""Same-time links: effects that are faster than the sampling, with loops if they are asked for.

    y[t] = B y[t] + all else,        B[i, j] ~ Normal(0, kappa[i] v s[i]^2 / s[j]^2) where it is on

s holds the innovations' SDs. This is a structural VAR whose B has a graph prior of its own. The
core's pair draw moves the links that lie on no loop, and `move.py` does the rest. A direction shows
in the lagged terms around a link, in colliders, and in noise that is not normal (Hyvärinen, Zhang,
Shimizu and Hoyer 2010). `bursts` adds prior odds. `choice.py` says which pairs are offered links.
"""

from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from pfgcg.models.base import FORBIDDEN, REQUIRED, SLOPE, STANDARD_SLOPE
from pfgcg.models.equations import Equations
from pfgcg.models.kernels.jit import Step
from pfgcg.models.knowledge import has_cycle
from pfgcg.models.parts.noise.changing import levels_of
from pfgcg.models.parts.same_time.choice import by_evidence, by_knowledge
from pfgcg.models.parts.same_time.loops import fill_impact, new_loops
from pfgcg.models.parts.same_time.move import (
    FLIPS,
    TRIES,
    TRIES_GIVEN_LEVELS,
    TRIES_WITHOUT_LEVELS,
    move_same_time_links,
)
from pfgcg.models.parts.same_time.workspace import Move
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.part import SURE, Arrays, Call, Part, coefficients_of
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.terms import is_same_time
from pfgcg.models.screens.direction import direction_probability
from pfgcg.models.selection import Pilots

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

    after: ClassVar = ("Drivers", "Seasons", "Trend")
    stored: ClassVar = {
        "direction": ("target", "source"),
        "same_time_offered": ("target", "source"),
        "link_evidence": ("for_against",),
    }
    units: ClassVar = {
        **dict.fromkeys(["instant_weight", "instant_coefficient", "instant_coefficient_sd"], SLOPE),
        "instant_reach": STANDARD_SLOPE,
    }

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        if bursts := prefit.settings.bursts:
            levels, inputs = prefit.left_by(0, prefit.signals), list(prefit.design.inputs)
            direction = direction_probability(levels if bursts == "up" else -levels)
            direction[inputs] = direction[:, inputs] = 0.5
            prefit = prefit.with_found(direction=direction)
        return prefit.with_found(same_time_offered=by_knowledge(prefit))

    @staticmethod
    def select(prefit: Prefit, pilots: Pilots) -> Prefit:
        return by_evidence(prefit, pilots)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        prefit, offered = plan.prefit, plan.prefit["same_time_offered"]
        rules = np.where(offered, prefit.rules.same_time, FORBIDDEN)
        plan.allow_lag_0(rules, plan.hyper.same_time_slab, prefit.innovation_sd**-2.0)
        plan.direction = prefit.found.get("direction", plan.direction)
        self.has_loops = plan.options["same_time"] == "loops" or has_cycle(rules == REQUIRED)
        has_levels = prefit["not_normal"].any()
        self.has_move = has_cycle(offered) and (self.has_loops or has_levels)
        self.rough_weights = np.zeros((0, 0))
        if self.has_move and has_levels:
            self.rough_weights = plan.on_held_rows(prefit["rough_weights"])
        self.summed = dict.fromkeys(_SUMMED, ("target", "source"))
        self.drawn = dict.fromkeys(["instant_graph", "instant_weight"], ("target", "source"))

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        weights = self.rough_weights
        return {"mean_weight": weights.copy(), "mean_weighted_shift": np.zeros_like(weights)}

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        plan, places = self.plan, core.state.terms.shape[1]
        if not self.has_move:
            return []
        levels, allowed = levels_of(plan, state), plan.rules[:, 0] != FORBIDDEN
        is_open = np.ascontiguousarray(allowed | allowed.T)
        has_levels = levels.has_levels[:, None] | levels.has_levels
        move = Move(
            levels=levels._replace(has_levels=np.zeros(plan.variables, bool)),
            loops=new_loops(plan.variables),
            rough_weights=self.rough_weights,
            mean_weight=state["mean_weight"],
            mean_weighted_shift=state["mean_weighted_shift"],
            flips=FLIPS,
            has_loops=int(self.has_loops),
            tries=is_open * np.where(has_levels, TRIES_GIVEN_LEVELS, TRIES),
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
        # Given the levels, small changes to a loop are easy. Large ones need them summed out.
        moves = [move] if self.has_loops else []
        if has_levels.any():
            moves.append(
                move._replace(levels=levels, tries=is_open * has_levels * TRIES_WITHOUT_LEVELS)
            )
        return [(move_same_time_links, own) for own in moves]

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

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        """What `same_time="auto"` chose, and why."""
        prefit = self.plan.prefit
        rules, is_automatic = prefit.rules, prefit.settings.same_time == "auto"
        has_links = np.delete(prefit["same_time_offered"], prefit.design.inputs, axis=1).any()
        is_told = prefit.settings.bursts or (rules.is_ordered | (rules.same_time == REQUIRED)).any()
        if is_automatic and has_links and is_told:
            return ["Series may drive each other within a step, as you gave directions there."]
        if "link_evidence" not in prefit.found:
            return []
        figures = (
            "{} of {} pairs look like links; log Bayes factors {:.0f} for links, {:.0f} for shocks"
        ).format(*prefit["link_pairs"], *prefit["link_evidence"])
        if has_links:
            return [f"Some series drive each other within a step, on clear evidence ({figures})."]
        if (summary["shock_probability"] > SURE).any():
            return [
                f"No links within a step were fitted, as the evidence is not clear ({figures}). If "
                "you know their direction, give order. To fit them anyway, use same_time='links'."
            ]
        return []

    @staticmethod
    def complete_mean(summary: xr.Dataset, mean: dict[str, np.ndarray]) -> None:
        """Its B is the one whose impact is the mean impact."""
        reach = summary["instant_reach"].values
        mean["instant_weight"] = np.eye(len(reach)) - np.linalg.inv(reach)
        mean["intercept"] -= mean["instant_weight"] @ summary["basis_centre"].values

    @staticmethod
    def forward(equations: Equations) -> None:
        weight = equations.draws["instant_weight"]
        equations.impact = np.linalg.inv(np.eye(weight.shape[-1]) - weight)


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
