"""Sweeps of the gated model: each target in turn, then the prior's rates and variances."""

import numpy as np

from pfgcg.models.gated.columns import KIND, LAG, PARTNER, SOURCE, Regressors, triple_product
from pfgcg.models.gated.factor import Factor
from pfgcg.models.gated.prior import Prior, draw_graph_rates, draw_slabs, draw_term_rates, group_of
from pfgcg.models.gated.selection import PARENTS, Selection
from pfgcg.models.gated.state import Problem, State, Sums
from pfgcg.models.gated.target import error_over, is_entangled, update_target
from pfgcg.models.kernels.jit import inner_kernel, lean_kernel

TRACED = ("train_mse", "held_out_mse", "links", "terms", "most_parents", "most_terms")

_BRIEF_ROUNDS = 5  # over the targets with entangled links, in each sweep after burn-in


@lean_kernel
def run_sweeps(
    problem: Problem,
    prior: Prior,
    data: Regressors,
    held_out: Regressors,
    factor: Factor,
    selection: Selection,
    state: State,
    room: np.ndarray,
    totals: np.ndarray,
    sums: Sums,
    first_sweep: int,
    trace: np.ndarray,
) -> None:
    """Run a sweep for each row of `trace`, whose columns are TRACED and start at 0."""
    variables = len(state.size)
    held_out_rows = triple_product(held_out.weights, held_out.weights, held_out.weights)
    for step in range(len(trace)):
        row, sweep = trace[step], first_sweep + step
        brief_turns = _BRIEF_ROUNDS * variables if sweep >= problem.burn_in else 0
        for turn in range(brief_turns + variables):
            target, is_brief = turn % variables, turn < brief_turns
            if is_brief and not _has_entangled_link(state, target):
                continue
            error = update_target(
                problem, prior, data, factor, selection, state, room, target, sweep, is_brief
            )
            if is_brief:
                continue
            units = problem.spread[target] ** 2 / variables
            row[0] += units * error / problem.rows
            row[1] += units * error_over(state, held_out, held_out.weights, target) / held_out_rows
            parents, terms = selection.counts[PARENTS], state.size[target] - 1
            row[2] += parents
            row[3] += terms
            row[4] = max(row[4], parents)
            row[5] = max(row[5], terms)
        _update_rates(prior, state, data.columns, problem.knowledge, totals)
        _add_weights(problem, state, data.columns, sums)
        # A step of 2 / (t + 2) averages with weights that grow as t, so the start fades.
        _add_probabilities(state, sums, 2 / (sweep + 2) if sweep < problem.burn_in else 0.0)


@inner_kernel
def _has_entangled_link(state: State, target: int) -> bool:
    found = False
    for source in range(len(state.graph)):
        found |= is_entangled(state, target, source)
    return found


@inner_kernel
def _update_rates(
    prior: Prior, state: State, columns: np.ndarray, knowledge: np.ndarray, totals: np.ndarray
) -> None:
    used, squares = totals[0], totals[1]
    for group in range(len(used)):
        used[group] = squares[group] = 0.0
    for target in range(len(state.size)):
        for place in range(1, state.size[target]):
            group = group_of(columns, state.terms[target, place], target)
            used[group] += 1
            squares[group] += state.weights[target, place] ** 2
    draw_graph_rates(state.rng, prior, state.graph, knowledge, state.graph_rates)
    draw_term_rates(state.rng, prior, state.graph, used, state.term_rates)
    draw_slabs(state.rng, prior, used, squares, state.variance)


@inner_kernel
def _add_weights(problem: Problem, state: State, columns: np.ndarray, sums: Sums) -> None:
    lags = len(sums.coefficient)
    for target in range(len(state.size)):
        spread = problem.spread[target]
        sums.intercept[target] += problem.centre[target] + spread * state.weights[target, 0]
        for place in range(1, state.size[target]):
            column, weight = state.terms[target, place], spread * state.weights[target, place]
            source, partner = columns[column, SOURCE], columns[column, PARTNER]
            shape, lag = columns[column, KIND] // lags, columns[column, LAG] - 1
            if source != partner:
                sums.product_weight[target, source, partner] += weight / 2
                sums.product_weight[target, partner, source] += weight / 2
                continue
            sums.basis_weight[shape, lag, target, source] += weight
            if shape == 0:
                slope = weight / problem.spread[source]
                sums.coefficient[lag, target, source] += slope
                sums.coefficient_square[lag, target, source] += slope * slope


@inner_kernel
def _add_probabilities(state: State, sums: Sums, forgetting: float) -> None:
    lags = len(sums.lag_probability)
    for target in range(len(state.size)):
        for source in range(len(state.size)):
            conditional, interest = state.conditional[target, source], state.interest[target]
            interest[source] += forgetting * (conditional[0] - interest[source])
            sums.edge_probability[target, source] += conditional[0]
            for lag in range(lags):
                sums.lag_probability[lag, target, source] += min(conditional[1 + lag], 1.0)
            for term in range(len(sums.term_probability)):
                sums.term_probability[term, target, source] += min(
                    conditional[1 + lags + term], 1.0
                )
