"""The step of the shared shocks: the residuals' correlations, and then their graph.

Where series are nearly sums of each other, the graph has modes that no move joins. So every few
sweeps it starts afresh and is annealed, and the result averages over those starts.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import normal
from pfgcg.models.kernels.jit import Step, compact_kernel, inner_kernel
from pfgcg.models.parts.shocks.graph import (
    ShockGraph,
    draw_coefficients,
    fill_correlation,
    list_parents,
    run_round,
    set_data,
    start_afresh,
)
from pfgcg.models.regression.gram import inner_product, weighted_sum
from pfgcg.models.regression.state import Core

_FIRST_ROWS = 20.0  # that count in a fresh start's first round


class Shocks(NamedTuple):
    """The step's state and workspace. A *unit* is that of groups, or else all the rows."""

    graph: ShockGraph
    sweeps_a_start: int
    annealed_rounds: int
    weights: np.ndarray  # (row,): fixed, and the same for all series, so that they keep relations
    runs: np.ndarray  # (run, 3): the first row, the end and the unit of each unbroken stretch
    unit_rows: np.ndarray  # (unit,): how many are fitted
    shift: np.ndarray  # (target, row): the noise's mean given its level, which the residuals lack
    gaps: np.ndarray  # (gap, 2): its target and row
    gap_shocks: np.ndarray  # (gap,)
    values: np.ndarray  # (target, row). Empty if the core keeps no residuals
    by_unit: np.ndarray  # (unit, target, target): their inner products, and then correlations
    gram: np.ndarray  # (target, target): the inner products of all units
    observed: np.ndarray  # (target, target): the units' mean correlation
    correlation: np.ndarray  # (target, target): the draw
    precision: np.ndarray  # the inverse of the drawn covariance; 0 for a series that has no edge


@Step
def update_shocks(core: Core, shocks: Shocks) -> None:
    """It waits for the annealing to end, as the residuals mean little until then."""
    if core.work.power[0] < core.schedule.power:
        return
    graph, rng, rows = shocks.graph, core.state.rng, core.schedule.power * core.data.rows
    if len(shocks.values):
        _gram_of_rows(core, shocks)
    else:
        _gram_of_terms(core, shocks.by_unit[0])
    _correlate(shocks, core.data.rows)
    if core.state.sweep[0] % shocks.sweeps_a_start == 0:
        start_afresh(rng, graph)
        for turn in range(shocks.annealed_rounds):
            remaining = max(1 - 1.5 * turn / shocks.annealed_rounds, 0.0)
            set_data(graph, shocks.observed, rows * min(_FIRST_ROWS / rows, 1.0) ** remaining)
            run_round(rng, graph)
    set_data(graph, shocks.observed, rows)
    run_round(rng, graph)
    draw_coefficients(rng, graph)
    fill_correlation(graph, graph.coefficient, False, shocks.correlation)
    _fill_precision(shocks, core.data.rows)


@inner_kernel
def _gram_of_rows(core: Core, shocks: Shocks) -> None:
    values, weights, by_unit = shocks.values, shocks.weights, shocks.by_unit
    for i in range(len(values)):
        own, residual, shift = values[i], core.state.residual[i], shocks.shift[i]
        for t in range(len(own)):
            own[t] = residual[t] + shift[t]
        for unit in range(len(by_unit)):
            for j in range(i + 1):
                by_unit[unit, i, j] = 0.0
    _draw_gaps(core, shocks)
    for run in shocks.runs:
        span = slice(run[0], run[1])
        for i in range(len(values)):
            for j in range(i + 1):
                total = weighted_sum(weights[span], values[i][span], values[j][span])
                by_unit[run[2], i, j] += total
    core.state.work_done[0] += values.size * len(values) // 2


@compact_kernel
def _draw_gaps(core: Core, shocks: Shocks) -> None:
    """The core fills a gap without regard to the other shocks, which would weaken correlations.

    So here u[i] ~ Normal(-sum over j of P[i, j] u[j] / P[i, i], 1 / (w P[i, i])), for precision P.
    """
    values, precision = shocks.values, shocks.precision
    for gap in range(len(shocks.gaps)):
        i, t = shocks.gaps[gap, 0], shocks.gaps[gap, 1]
        if precision[i, i] > 0:
            values[i, t] = shocks.gap_shocks[gap]
    for gap in range(len(shocks.gaps)):
        i, t = shocks.gaps[gap, 0], shocks.gaps[gap, 1]
        if precision[i, i] > 0:
            total = normal(core.state.rng) * math.sqrt(precision[i, i] / shocks.weights[t])
            for j in range(len(values)):
                total -= precision[i, j] * values[j, t] * (j != i)
            values[i, t] = total / precision[i, i]
        shocks.gap_shocks[gap] = values[i, t]


@compact_kernel
def _gram_of_terms(core: Core, gram: np.ndarray) -> None:
    """From the table, with no pass over the rows. Place -1 stands for the response."""
    state = core.state
    for i in range(len(gram)):
        for j in range(i + 1):
            total = 0.0
            for a in range(-1, state.size[i]):
                column = core.data.response[i] if a < 0 else state.terms[i, a]
                with_shock = inner_product(core, i, column, core.data.response[j])
                for b in range(state.size[j]):
                    product = inner_product(core, i, column, state.terms[j, b])
                    with_shock -= state.coefficients[j, b] * product
                total += with_shock if a < 0 else -state.coefficients[i, a] * with_shock
            gram[i, j] = total
            state.work_done[0] += 20 * state.size[i] * state.size[j]


@compact_kernel
def _correlate(shocks: Shocks, rows: int) -> None:
    """Each unit is scaled by itself, so that one with larger noise counts for no more."""
    gram, observed = shocks.gram, shocks.observed
    for i in range(len(gram)):
        for j in range(i + 1):
            gram[i, j] = observed[i, j] = 0.0
    for unit in range(len(shocks.by_unit)):
        own = shocks.by_unit[unit]
        for i in range(len(gram) - 1, -1, -1):
            for j in range(i + 1):
                gram[i, j] += own[i, j]
                size = math.sqrt(max(own[i, i], 1e-12) * max(own[j, j], 1e-12))
                own[i, j] = own[j, i] = own[i, j] / size if j < i else 1.0
                observed[i, j] += own[i, j] * shocks.unit_rows[unit] / rows
                gram[j, i], observed[j, i] = gram[i, j], observed[i, j]


@compact_kernel
def _fill_precision(shocks: Shocks, rows: int) -> None:
    """(I - c)' diag(1 / s) (I - c), in the residuals' units."""
    graph, precision, members = shocks.graph, shocks.precision, shocks.graph.members
    variables = len(precision)
    for i in range(variables):
        for j in range(variables):
            precision[i, j] = 0.0
    for child in range(variables):
        count = list_parents(graph, child, -1)
        members[count] = child
        for i in members[: count + 1]:
            for j in members[: count + 1]:
                product = (i == child) - graph.coefficient[child, i]
                product *= (j == child) - graph.coefficient[child, j]
                size = math.sqrt(max(shocks.gram[i, i] * shocks.gram[j, j], 1e-24)) / rows
                precision[i, j] += product / graph.variance[child] / size
    for i in range(variables):
        edges = 0
        for j in range(variables):
            edges += graph.is_parent[i, j] + graph.is_parent[j, i]
        if edges == 0:
            precision[i, i] = 0.0


class ShockSums(NamedTuple):
    edge_probability: np.ndarray  # the graph's
    correlation: np.ndarray  # the draw
    shock_probability: np.ndarray
    shock_correlation: np.ndarray
    shock_correlation_square: np.ndarray


@Step
def add_shocks(core: Core, sums: ShockSums) -> None:
    """A shared shock also joins a pair that has no link."""
    linked = core.work.linked
    for i in range(len(linked)):
        for j in range(len(linked)):
            sums.shock_probability[i, j] += sums.edge_probability[i, j]
            sums.shock_correlation[i, j] += sums.correlation[i, j]
            sums.shock_correlation_square[i, j] += sums.correlation[i, j] ** 2
            linked[i, j] += (1 - linked[i, j]) * sums.edge_probability[i, j]
