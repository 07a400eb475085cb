"""Shared shocks: what two series have in common within a step, with no direction.

    e[t] ~ Normal(0, a covariance whose graph is sparse)

The core regresses each target with no term for the present of the series that it shares a shock
with, which is valid whatever that covariance is. After each sweep `graph.py` draws the graph from
the residuals, and the links never see it. This is a cut model (Liu, Bayarri and Berger 2009;
Plummer 2015): the targets stay independent, which is why it mixes, at some cost in power where
shocks are nearly identical. Only the drivers' paths are drawn given the covariance.

A pair has either a shared shock or same-time links on offer: see `same_time/choice.py`.
"""

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.models.equations import Equations
from pfgcg.models.parts.groups.cells import new_departures, new_update, pair_cells, runs_of
from pfgcg.models.parts.shocks.by_group import GroupShocks, add_group_shocks
from pfgcg.models.parts.shocks.graph import MOST_REDRAWN, ShockGraph
from pfgcg.models.parts.shocks.update import Shocks, ShockSums, add_shocks, update_shocks
from pfgcg.models.regression.part import SURE, Arrays, Call, Part
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core

SWEEPS_A_START, ANNEALED_ROUNDS = 6, 12

_PAIR, _BY_GROUP = ("target", "source"), ("group", "target", "source")
_MOST_PAIRS = 5  # that a finding names


class SharedShocks(Part):
    """Switched off by `without="instant"`. It reads the residuals that all other steps leave."""

    after: ClassVar = ("Gaps", "Drivers", "SameTimeLinks", "ChangingNoise", "Groups")

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        has_links, inputs = plan.prefit["same_time_offered"], list(plan.design.inputs)
        self.is_allowed = ~(has_links | has_links.T | np.eye(plan.variables, dtype=bool))
        self.is_allowed[inputs] = self.is_allowed[:, inputs] = False
        self.is_allowed &= plan.prefit.is_on("instant")
        self.summed = dict.fromkeys(ShockSums._fields[2:], _PAIR)
        self.drawn = dict.fromkeys(["shock_graph", "shock_correlation"], _PAIR)
        self.has_groups = plan.design.grouping is not None and bool(self.is_allowed.any())
        if self.has_groups:
            self.cells = pair_cells(plan, np.tril(self.is_allowed))
            self.summed["shock_difference_probability"] = _PAIR
            self.summed |= {
                f"group_shock_{name}": _BY_GROUP for name in ("probability", "correlation")
            }
            self.drawn["group_shock_correlation"] = _BY_GROUP
        if plan.prefit.rules.is_ordered.any() and plan.options["same_time"] == "shocks":
            self.constants = {
                "shock_order": (("target",), plan.prefit.rules.is_ordered.sum(axis=1))
            }

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        plan, square = self.plan, self.is_allowed.shape
        weights = plan.prefit.found.get("common_weights", plan.prefit.row_weights)
        state = {
            "shock_order": rng.permutation(plan.variables),
            "shock_parents": np.zeros(square, np.int8),
            "shock_probability": np.zeros(square),
            "shock_correlation": np.eye(plan.variables),
            "shock_precision": np.zeros(square),
            "shock_gram": np.zeros(square),
            "shock_weights": plan.on_held_rows(weights) if plan.reads_residuals else np.zeros(0),
            "gap_shocks": np.zeros(len(self._gaps())),
        }
        if self.has_groups:
            assert plan.design.grouping is not None
            state |= new_departures(plan, self.cells, rng, "shock_")
            state["shared_shock"] = np.zeros(square)
            groups = len(plan.design.grouping.names)
            state["group_shock_correlation"] = np.tile(np.eye(plan.variables), (groups, 1, 1))
        return state

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        """Its update is among them, as the groups' step needs that one's workspace."""
        own = (sums[name] for name in ShockSums._fields[2:])
        totals = ShockSums(state["shock_probability"], state["shock_correlation"], *own)
        if not self.is_allowed.any():
            return [(add_shocks, totals)]
        shocks = self._workspace(core, state)
        calls: list[Call] = [(update_shocks, shocks), (add_shocks, totals)]
        if self.has_groups:
            by_group = GroupShocks(
                shocks,
                new_update(self.plan, self.cells, state, "shock_"),
                self.plan.hyper.least_reported_effect,
                state["shared_shock"],
                np.zeros(self.is_allowed.shape),
                state["group_shock_correlation"],
                *(sums[name] for name in GroupShocks._fields[-3:]),
            )
            calls.append((add_group_shocks, by_group))
        return calls

    def _gaps(self) -> np.ndarray:
        plan = self.plan
        if not plan.changes_variables:
            return np.zeros((0, 2), np.int64)
        is_gap = np.isnan(plan.design.values[plan.prefit.rows].T)
        return np.ascontiguousarray(np.argwhere(plan.on_held_rows(is_gap)))

    def _workspace(self, core: Core, state: Arrays) -> Shocks:
        plan, variables, square = self.plan, self.plan.variables, self.is_allowed.shape
        graph = ShockGraph(
            is_allowed=self.is_allowed,
            degrees=float(plan.hyper.shock_degrees),
            rate_counts=np.array([plan.hyper.shock_count, variables], float),
            order=state["shock_order"],
            is_parent=state["shock_parents"],
            log_odds=np.zeros(1),
            rows=np.zeros(1),
            scatter=np.zeros(square),
            size_score=np.zeros(variables),
            probability=state["shock_probability"],
            coefficient=np.zeros(square),
            variance=np.ones(variables),
            members=np.zeros(variables, np.int64),
            factor=np.zeros(square),
            redrawn=np.zeros(variables, np.int64),
            scores=np.zeros((2, 2, 2**MOST_REDRAWN)),
            weights=np.zeros(2 * 4**MOST_REDRAWN),
            work_done=core.state.work_done,
        )
        grouping, rows = plan.design.grouping, plan.prefit.rows
        unit_rows = np.array([len(rows)])
        if grouping is not None:
            unit_rows = np.bincount(grouping.unit[rows], minlength=len(grouping.group_of_unit))
        return Shocks(
            graph=graph,
            sweeps_a_start=SWEEPS_A_START,
            annealed_rounds=ANNEALED_ROUNDS,
            weights=state["shock_weights"],
            runs=runs_of(plan),
            unit_rows=unit_rows,
            shift=state.get("noise_shift", np.zeros_like(core.state.residual)),
            gaps=self._gaps(),
            gap_shocks=state["gap_shocks"],
            values=np.zeros_like(core.state.residual),
            by_unit=np.zeros((len(unit_rows), *square)),
            gram=state["shock_gram"],
            observed=np.zeros(square),
            correlation=state["shock_correlation"],
            precision=state["shock_precision"],
        )

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        drawn["shock_graph"] = state["shock_parents"] | state["shock_parents"].T
        for name in self.drawn.keys() - {"shock_graph"}:
            drawn[name] = state[name].astype(np.float32)

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        found = []
        if pairs := _pairs(summary, "shock_probability"):
            found.append(f"Shocks are shared within a step, with no direction claimed, by {pairs}.")
        if self.has_groups and (pairs := _pairs(summary, "shock_difference_probability")):
            found.append(f"The groups differ in the shock that is shared by {pairs}.")
        return found

    @staticmethod
    def forward(equations: Equations) -> None:
        if "shock_correlation" in equations.draws:
            equations.correlation = equations.draws["shock_correlation"].astype(float)
        if "shock_order" in equations.summary:
            equations.shock_order = np.argsort(equations.summary["shock_order"].values)


def _pairs(summary: xr.Dataset, probability: str) -> str:
    """Those that are sure, the strongest first."""
    names, strength = summary["source"].values.tolist(), np.abs(summary["shock_correlation"].values)
    sure = sorted(
        np.argwhere(np.triu(summary[probability].values > SURE)), key=lambda pair: -strength[*pair]
    )
    return listed((f"{names[i]!r} with {names[j]!r}" for i, j in sure), _MOST_PAIRS)
