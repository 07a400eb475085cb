"""Groups: each may depart from any shared slope, and its subjects vary round its own.

In the rows of subject u, of group g, the slope of source j at lag l on target i is

    beta + z[g] delta[g] + epsilon[u]
    delta[g] ~ Normal(0, tau^2),    epsilon[u] ~ Normal(0, omega^2 + z[u] tau^2)

beta is the core's term, or 0. The gates z are mostly all closed. If k are open, any k are as
likely, and k has probability in proportion to 1 / k for groups and 1 / k^2 for subjects. At least
one of each stays closed, or the level above would mean nothing. Each slope draws its omega from a
few values. The intercept is treated as a slope. Without subjects there is no epsilon.

Same-time links must be ordered, so that det(I - B) is 1 in every group: see `robust/ordering.py`.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import gammaln

from pfgcg._util.arguments import listed
from pfgcg.models.base import FORBIDDEN
from pfgcg.models.parts.groups.record import GroupSums, add_groups
from pfgcg.models.parts.groups.tree import Tree
from pfgcg.models.parts.groups.update import (
    KINDS,
    LAGGED,
    LEVEL,
    NO_KIND,
    OWN_PAST,
    SAME_TIME,
    Cells,
    Departures,
    Update,
    update_groups,
)
from pfgcg.models.regression.part import SURE, Arrays, Call, Part, named
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import INTERCEPT, Core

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
    """It has work, and results, only if the fit was given groups. It must follow lag 0's part."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.grouping = grouping = plan.design.grouping
        if grouping is None:
            return
        plan.reads_residuals = True
        plan.give_own_response(np.arange(plan.variables))
        for target, variance in enumerate(plan.prefit.unit_variance):
            if np.ptp(variance) > 0:
                plan.own_weights[target] = True
                plan.weight_factors[target] = 1 / variance[grouping.unit]
        self.cells = _cells(plan, grouping.has_subjects)

        groups, units = np.array(grouping.names), np.arange(len(grouping.group_of_unit))
        self.coords = {"group": groups, "unit": units, "delay": np.arange(plan.lags + 1)}
        self.summed = _SUMMED | (_OF_SUBJECTS if grouping.has_subjects else {})
        self.drawn = {"group_weight": ("group", *_BY_DELAY), "group_intercept": ("group", "target")}
        self.constants = {
            "unit_group": (("unit",), groups[grouping.group_of_unit]),
            "unit_subject": (("unit",), np.array(grouping.recordings)[grouping.recording_of_unit]),
        }

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        if self.grouping is None:
            return {}
        shape, units = self.cells.kind.shape, len(self.grouping.group_of_unit)
        return Departures(
            departure=np.zeros((*shape, units)),
            group_departure=np.zeros((*shape, len(self.grouping.names))),
            is_lone=np.zeros((*shape, units), np.int8),
            variation=np.zeros(shape, np.int64),
            departure_log_odds=rng.normal(-2, 1, (len(KINDS), 2)),
            variation_log_prior=rng.normal(size=(len(KINDS), len(self.cells.variation_sds))),
            cell_in_use=np.ones(shape),
        )._asdict()

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        if self.grouping is None:
            return []
        groups, units = len(self.grouping.names), len(self.grouping.group_of_unit)
        choices = len(self.cells.variation_sds)
        tree = Tree(
            group_of_unit=self.grouping.group_of_unit,
            of_units=np.zeros((2, units)),
            of_groups=np.zeros((2, groups)),
            departure_variance=np.zeros(1),
            variation_variances=np.zeros(choices),
            variation_log_prior=np.zeros(choices),
            group_log_prior=np.zeros(1 + groups),
            lone_log_prior=np.zeros(1 + units),
            group_gates=np.zeros(groups, np.int64),
            group_values=np.zeros(groups),
            lone_gates=np.zeros(units, np.int64),
            unit_values=np.zeros(units),
            weights=np.zeros(max(choices, 8)),
        )
        counts = np.zeros((len(KINDS), 3 + choices), np.int64)
        return [(update_groups, Update(self.cells, _departures(state), tree, counts))]

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        if self.grouping is None:
            return []
        own = GroupSums(
            cells=self.cells,
            state=_departures(state),
            group_of_unit=self.grouping.group_of_unit,
            least_effect=self.plan.hyper.least_reported_effect,
            shared=np.zeros(1 + self.plan.lags),
            **{name: sums.get(name, np.zeros((0, 0, 0))) for name in _SUMMED | _OF_SUBJECTS},
        )
        return [(add_groups, own)]

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        """Both are departures from the shared draws."""
        if self.grouping is None:
            return
        spread, by_group = core.data.spread, state["group_departure"].transpose(2, 0, 1)
        slopes = by_group[:, :, :-1].reshape(len(by_group), len(spread), -1, len(spread))
        slopes = slopes.swapaxes(1, 2) * spread[:, None] / spread
        drawn["group_weight"] = slopes.astype(np.float32)
        drawn["group_intercept"] = (
            spread * by_group[..., -1] - slopes.sum(axis=1) @ core.data.centre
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


def unit_of_rows(plan: Plan) -> np.ndarray:
    """The unit of each row that the chains hold. Empty without groups."""
    grouping = plan.design.grouping
    return np.zeros(0, np.int64) if grouping is None else grouping.unit[plan.times[plan.lags :]]


def _departures(state: Arrays) -> Departures:
    return Departures(*(state[name] for name in Departures._fields))


def _cells(plan: Plan, has_subjects: bool) -> Cells:
    assert plan.design.grouping is not None
    hyper, count, grouping = plan.hyper, plan.variables, plan.design.grouping
    lag, source = np.divmod(np.arange((1 + plan.lags) * count), count)
    column = np.where(lag == 0, 1 + source, count + source * plan.layout.kinds + lag)
    kind = np.where(source == np.arange(count)[:, None], OWN_PAST, LAGGED)
    kind[:, lag == 0] = SAME_TIME
    kind[plan.rules.reshape(count, -1) == FORBIDDEN] = NO_KIND
    innovation = plan.prefit.innovation_sd**2
    unit_variance = innovation[:, None] / np.where(lag == 0, innovation[source], 1)

    unit = unit_of_rows(plan)
    starts = np.flatnonzero(np.diff(unit, prepend=-1))
    choices = slice(None if has_subjects else 1)
    return Cells(
        column=np.append(column, INTERCEPT),
        kind=np.column_stack([kind, np.full(count, LEVEL)]),
        unit_variance=np.column_stack([unit_variance, np.full(count, hyper.departure_sd**-2)]),
        runs=np.column_stack([starts, [*starts[1:], len(unit)], unit[starts]]),
        departure_sd=float(hyper.departure_sd),
        rate_counts=np.array(hyper.departure_rate, float),
        variation_sds=np.array(hyper.variation_sds[choices], float),
        variation_counts=np.array(hyper.variation_counts[choices], float),
        group_patterns=_patterns(len(grouping.names), 1),
        lone_patterns=_patterns(len(grouping.group_of_unit), 2),
    )


def _patterns(gates: int, decay: int) -> np.ndarray:
    """By k from 0: the log prior of one pattern with k open gates, given that any is open."""
    k = np.arange(1, gates)
    log_count = gammaln(gates + 1) - gammaln(k + 1) - gammaln(gates - k + 1)
    share = k ** -float(decay)
    return np.array([0, *np.log(share / share.sum()) - log_count, -np.inf])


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
