"""How groups differ in their shared shocks.

Each pair is taken as an edge, in the graph's present order. In a unit of n rows, with the child's
other parents partialled out of both, its coefficient has the likelihood exp(b c - a c^2 / 2):

    a = n Var(parent) / s,    b = n Cov(child, parent) / s,    s = what is then left of the child

The tree of `groups/tree.py` draws from these which groups depart, and by how much, with the priors
of a same-time link. Like the graph itself, it changes nothing upstream.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import uniform
from pfgcg.models.kernels.jit import Step, compact_kernel
from pfgcg.models.parts.groups.tree import A, B, draw_downward, draw_shared, draw_variation
from pfgcg.models.parts.groups.update import Update, draw_rates, has_any, load_tree, store_tree
from pfgcg.models.parts.shocks.graph import factorise_members, fill_correlation, list_parents
from pfgcg.models.parts.shocks.update import Shocks
from pfgcg.models.regression.state import Core

_VISIT = 0.25  # the probability that a sweep draws a pair in which no group departs
_SHARED_VARIANCE = 0.25  # of the slab of the coefficient that the groups share


class GroupShocks(NamedTuple):
    """A pair's cell is (the higher of its two numbers, the lower)."""

    shocks: Shocks
    update: Update
    least_effect: float
    shared: np.ndarray  # (target, cell): the shared coefficient of a pair in which groups depart
    coefficient: np.ndarray  # (child, parent): workspace for one group's
    correlation: np.ndarray  # (group, target, source): the draw
    shock_difference_probability: np.ndarray  # these three are sums
    group_shock_probability: np.ndarray
    group_shock_correlation: np.ndarray


@Step
def add_group_shocks(core: Core, own: GroupShocks) -> None:
    """Draw the departures, and add each group's shocks to the sums.

    As in the groups' own step, the state with no departure has its weight multiplied by the
    probability of a visit.
    """
    if core.work.power[0] < core.schedule.power:
        return
    graph, departure = own.shocks.graph, own.update.state.group_departure
    for place, child in enumerate(graph.order):
        for parent in graph.order[:place]:
            i, j = max(child, parent), min(child, parent)
            if graph.is_allowed[i, j]:
                if has_any(departure[i, j]) or uniform(core.state.rng) < _VISIT:
                    _draw_pair(core, own, child, parent)
                own.shock_difference_probability[i, j] += has_any(departure[i, j])
                own.shock_difference_probability[j, i] += has_any(departure[i, j])
    draw_rates(core, own.update)
    for group in range(len(own.correlation)):
        _add_group(own, group)


@compact_kernel
def _draw_pair(core: Core, own: GroupShocks, child: int, parent: int) -> None:
    graph, tree, rng = own.shocks.graph, own.update.tree, core.state.rng
    count, factor = list_parents(graph, child, parent), graph.factor
    graph.members[count], graph.members[count + 1] = parent, child
    for unit in range(len(own.shocks.by_unit)):
        factorise_members(graph, own.shocks.by_unit[unit], 0, count + 2)
        freedom = core.schedule.power * max(own.shocks.unit_rows[unit] - count - 4, 0)
        weight = freedom / max(factor[count + 1, count + 1] ** 2, 1e-4)
        tree.of_units[A, unit] = weight * factor[count, count] ** 2
        tree.of_units[B, unit] = weight * factor[count, count] * factor[count + 1, count]
    i, j = max(child, parent), min(child, parent)
    load_tree(own.update, i, j)
    tree.group_log_prior[0] = math.log(_VISIT)
    choice = draw_variation(rng, tree, _SHARED_VARIANCE if own.shared[i, j] != 0 else 0.0)
    _, own.shared[i, j] = draw_shared(rng, tree, _SHARED_VARIANCE, 0.0, graph.log_odds[0])
    draw_downward(rng, tree, own.shared[i, j], choice)
    store_tree(own.update, i, j, choice)
    core.state.work_done[0] += 1500 * len(own.shocks.by_unit)


@compact_kernel
def _add_group(own: GroupShocks, group: int) -> None:
    graph, departure = own.shocks.graph, own.update.state.group_departure
    for place, child in enumerate(graph.order):
        for parent in graph.order[:place]:
            i, j = max(child, parent), min(child, parent)
            size, probability = graph.coefficient[child, parent], graph.probability[i, j]
            if has_any(departure[i, j]):
                size = own.shared[i, j] + departure[i, j, group]
                probability = abs(size) > min(own.least_effect, abs(own.shared[i, j]) / 2)
            own.coefficient[child, parent] = size
            own.group_shock_probability[group, i, j] += probability
            own.group_shock_probability[group, j, i] += probability
    fill_correlation(graph, own.coefficient, True, own.correlation[group])
    for i in range(len(graph.order)):
        for j in range(len(graph.order)):
            own.group_shock_correlation[group, i, j] += own.correlation[group, i, j]
