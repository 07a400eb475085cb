"""Laying out the cells of `update.py`: the core's slopes, or the pairs that can share a shock."""

import numpy as np
from scipy.special import gammaln

from pfgcg.models.base import FORBIDDEN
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
)
from pfgcg.models.regression.part import Arrays
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import INTERCEPT


def unit_of_rows(plan: Plan) -> np.ndarray:
    """The unit of each row that the chains hold. Without groups all are in one."""
    grouping, rows = plan.design.grouping, plan.times[plan.lags :]
    return np.zeros(len(rows), np.int64) if grouping is None else grouping.unit[rows]


def runs_of(plan: Plan) -> np.ndarray:
    """(run, 3): the first row, the end and the unit of each unbroken stretch of those rows."""
    unit = unit_of_rows(plan)
    starts = np.flatnonzero(np.diff(unit, prepend=-1))
    return np.column_stack([starts, [*starts[1:], len(unit)], unit[starts]])


def slope_cells(plan: Plan) -> Cells:
    """Each source at each lag from 0, and then the intercept."""
    count = plan.variables
    lag, source = np.divmod(np.arange((1 + plan.lags) * count), count)
    column = np.where(lag == 0, 1 + source, count + source * plan.layout.kinds + lag)
    kind = np.where(source == np.arange(count)[:, None], OWN_PAST, LAGGED)
    kind[:, lag == 0] = SAME_TIME
    kind[plan.rules.reshape(count, -1) == FORBIDDEN] = NO_KIND
    innovation = plan.prefit.innovation_sd**2
    unit_variance = innovation[:, None] / np.where(lag == 0, innovation[source], 1)
    return _cells(
        plan,
        np.append(column, INTERCEPT),
        np.column_stack([kind, np.full(count, LEVEL)]),
        np.column_stack([unit_variance, np.full(count, plan.hyper.departure_sd**-2)]),
    )


def pair_cells(plan: Plan, pairs: np.ndarray) -> Cells:
    """One for each of these (target, source), with the prior of a same-time link."""
    kind = np.where(pairs, SAME_TIME, NO_KIND)
    return _cells(plan, np.arange(plan.variables), kind, np.ones(pairs.shape))


def _cells(plan: Plan, column: np.ndarray, kind: np.ndarray, unit_variance: np.ndarray) -> Cells:
    hyper, grouping = plan.hyper, plan.design.grouping
    assert grouping is not None
    choices = slice(None if grouping.has_subjects else 1)
    return Cells(
        column=column,
        kind=kind,
        unit_variance=unit_variance,
        runs=runs_of(plan),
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


def new_departures(plan: Plan, cells: Cells, rng: np.random.Generator, prefix: str = "") -> Arrays:
    """A chain's state, by names that have this prefix."""
    grouping, shape = plan.design.grouping, cells.kind.shape
    assert grouping is not None
    state = Departures(
        departure=np.zeros((*shape, len(grouping.group_of_unit))),
        group_departure=np.zeros((*shape, len(grouping.names))),
        is_lone=np.zeros((*shape, len(grouping.group_of_unit)), np.int8),
        variation=np.zeros(shape, np.int64),
        departure_log_odds=rng.normal(-2, 1, (len(KINDS), 2)),
        variation_log_prior=rng.normal(size=(len(KINDS), len(cells.variation_sds))),
        cell_in_use=np.ones(shape),
    )
    return {prefix + name: array for name, array in state._asdict().items()}


def new_update(plan: Plan, cells: Cells, state: Arrays, prefix: str = "") -> Update:
    """That state, with a fresh workspace."""
    grouping, choices = plan.design.grouping, len(cells.variation_sds)
    assert grouping is not None
    groups, units = len(grouping.names), len(grouping.group_of_unit)
    tree = Tree(
        group_of_unit=grouping.group_of_unit,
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
    departures = Departures(*(state[prefix + name] for name in Departures._fields))
    return Update(cells, departures, tree, np.zeros((len(KINDS), 3 + choices), np.int64))
