"""Groups: each may depart from any shared slope, and its subjects vary round its own.

In the rows of subject u, of group g, the slope of source j at lag l on target i is

    beta + z[g] delta[g] + epsilon[u]
    delta[g] ~ Normal(0, tau^2),    epsilon[u] ~ Normal(0, omega^2 + z[u] tau^2)

beta is the core's term, or 0. The gates z are mostly all closed. If k are open, any k are as
likely, and k has probability in proportion to 1 / k for groups and 1 / k^2 for subjects. At least
one of each stays closed, or the level above would mean nothing. Each slope draws its omega from a
few values. The intercept is treated as a slope. Without subjects there is no epsilon.

Same-time links must be ordered, so that det(I - B) is 1 in every group: see `same_time/choice.py`.
"""

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.models.base import OF_TARGET, SLOPE
from pfgcg.models.parts.groups.cells import new_departures, new_update, slope_cells
from pfgcg.models.parts.groups.record import GroupSums, add_groups
from pfgcg.models.parts.groups.update import update_groups
from pfgcg.models.parts.noise.size import draw_shock_sd
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.part import SURE, Arrays, Call, Part, named
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.screens.unit_noise import unit_variances

_LINK, _BY_DELAY = ("target", "source"), ("delay", "target", "source")
_SUMMED = {
    "difference_probability": _LINK,
    "difference_by_delay": _BY_DELAY,
    "group_link_probability": ("group", *_LINK),
    "group_edge_probability": ("group", *_LINK),
    "group_lag_probability": ("group", *_BY_DELAY),
    "group_coefficient": ("group", *_BY_DELAY),
    "group_coefficient_square": ("group", *_BY_DELAY),
    "group_intercept": ("group", "target"),
}
_OF_SUBJECTS = {"subject_link_probability": ("unit", *_LINK), "subject_sd": _BY_DELAY}
_MOST_LINKS, _MOST_GROUPS = 5, 8  # that a finding names


class Groups(Part):
    """It has work, and results, only if the fit was given groups."""

    after: ClassVar = ("SameTimeLinks", "ChangingNoise")
    stored: ClassVar = {"unit_variance": ("target", "unit")}
    units: ClassVar = {
        **dict.fromkeys(["group_weight", "group_coefficient", "group_coefficient_sd"], SLOPE),
        **dict.fromkeys(["group_intercept", "group_shock_sd"], OF_TARGET),
        "subject_sd": SLOPE,
    }

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        """How the noise's size differs between the units."""
        if prefit.design.grouping is None:
            return prefit
        at_once = prefit.found.get("same_time_offered", np.zeros_like(prefit.coupled))
        variance = unit_variances(prefit.design, prefit.rows, prefit.row_weights, at_once)
        return prefit.with_found(unit_variance=variance)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.grouping = grouping = plan.design.grouping
        if grouping is None:
            return
        plan.reads_residuals = True
        plan.give_own_response(np.arange(plan.variables))
        for target, variance in enumerate(plan.prefit["unit_variance"]):
            if np.ptp(variance) > 0:
                plan.own_weights[target] = True
                plan.weight_factors[target] = 1 / variance[grouping.unit]
        self.cells = slope_cells(plan)
        group = np.where(
            plan.on_held_rows(plan.prefit.row_weights) > 0,
            grouping.group_of(plan.times[plan.lags :]),
            -1,
        )
        self.rows_of_groups = [np.flatnonzero(group == g) for g in range(len(grouping.names))]

        groups, units = np.array(grouping.names), np.arange(len(grouping.group_of_unit))
        self.coords = {"group": groups, "unit": units, "delay": np.arange(plan.lags + 1)}
        self.summed = _SUMMED | (_OF_SUBJECTS if grouping.has_subjects else {})
        self.drawn = dict.fromkeys(["group_intercept", "group_shock_sd"], ("group", "target"))
        self.drawn["group_weight"] = ("group", *_BY_DELAY)
        self.averaged = ("group_shock_sd",)
        self.constants = {
            "unit_group": (("unit",), groups[grouping.group_of_unit]),
            "unit_subject": (("unit",), np.array(grouping.recordings)[grouping.recording_of_unit]),
        }

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        return {} if self.grouping is None else new_departures(self.plan, self.cells, rng)

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        if self.grouping is None:
            return []
        return [(update_groups, new_update(self.plan, self.cells, state))]

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        if self.grouping is None:
            return []
        own = GroupSums(
            cells=self.cells,
            state=new_update(self.plan, self.cells, state).state,
            group_of_unit=self.grouping.group_of_unit,
            least_effect=self.plan.hyper.least_reported_effect,
            shared=np.zeros(1 + self.plan.lags),
            **{name: sums.get(name, np.zeros((0, 0, 0))) for name in _SUMMED | _OF_SUBJECTS},
        )
        return [(add_groups, own)]

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        """The slopes and intercepts are departures from the shared draws."""
        if self.grouping is None:
            return
        spread, by_group = core.data.spread, state["group_departure"].transpose(2, 0, 1)
        slopes = by_group[:, :, :-1].reshape(len(by_group), len(spread), -1, len(spread))
        slopes = slopes.swapaxes(1, 2) * spread[:, None] / spread
        drawn["group_weight"] = slopes.astype(np.float32)
        drawn["group_intercept"] = (
            spread * by_group[..., -1] - slopes.sum(axis=1) @ core.data.centre
        )
        drawn["group_shock_sd"] = np.array(
            [draw_shock_sd(core, state, rows) for rows in self.rows_of_groups]
        )

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        if self.grouping is None:
            return []
        differs = _links(summary, summary["difference_probability"].values > SURE)
        about = f"The groups are {named(summary['group'].values)}"
        if self.grouping.has_subjects:
            counts = listed(map(str, np.bincount(self.grouping.group_of_unit)), _MOST_GROUPS)
            about += f", with {counts} subjects, between whom effects may vary"
        found = f"They differ in the link {listed(differs, _MOST_LINKS)}."
        found = found if differs else "No link clearly differs between them."
        return [f"{about}. {found}", *_lone_links(summary)]


def _links(summary: xr.Dataset, chosen: np.ndarray) -> list[str]:
    names = summary["source"].values.tolist()
    return [f"from {names[j]!r} to {names[i]!r}" for i, j in np.argwhere(chosen)]


def _lone_links(summary: xr.Dataset) -> list[str]:
    """Those that just one subject has or, if there are no subjects, just one group."""
    if "subject_link_probability" in summary:
        probability, owners = summary["subject_link_probability"], summary["unit_subject"].values
    else:
        probability, owners = summary["group_link_probability"], summary["group"].values
    is_alone = (probability.values > SURE) & ((probability.values > 0.5).sum(axis=0) == 1)
    lone = [
        f"{link} in {str(owner)!r}"
        for owner, own in zip(owners, is_alone, strict=True)
        for link in _links(summary, own)
    ]
    return [f"Found in one alone: the link {listed(lone, _MOST_LINKS)}."] if lone else []
