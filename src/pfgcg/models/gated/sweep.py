"""The end of a sweep: the prior's rates and variances, the trace, and the running sums."""

import numpy as np

from pfgcg.models.gated.columns import KIND, LAG, PARTNER, SOURCE, Regressors, factors_of
from pfgcg.models.gated.pairs import draw_pair_rates
from pfgcg.models.gated.prior import count_offers, draw_slabs, draw_term_rates, group_of
from pfgcg.models.gated.products import add_terms, weighted_squares
from pfgcg.models.gated.state import Inputs, Space, State, Sums
from pfgcg.models.kernels.jit import inlined, lean_kernel, merged
from pfgcg.models.kernels.reference import refer

TRACED = ("train_mse", "held_out_mse", "links", "terms", "most_parents", "most_terms")

_PROBES = 8  # slots in which a product's sum may lie


@lean_kernel
def close_sweep(
    inputs: Inputs, state: State, space: Space, sums: Sums, sweep: int, trace: np.ndarray
) -> None:
    """Finish a sweep, and fill its `trace` with what TRACED names."""
    fixed, chain, scratch, totals = refer(inputs), refer(state), refer(space), refer(sums)
    _update_rates(fixed, chain, scratch)
    _fill_trace(fixed, chain, scratch, trace)
    chain.kept[0] += sweep >= fixed.burn_in
    _add_weights(fixed, chain, scratch.data.columns, totals)
    # A step of 2 / (t + 2) averages with weights that grow as t, so the start fades.
    _add_probabilities(chain, totals, 2 / (sweep + 2) if sweep < fixed.burn_in else 0.0)


@lean_kernel
def fill_residuals(
    data: Regressors, size: np.ndarray, terms: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Set `out` (target, row) to each target less its terms."""
    rows = refer(data)
    for target in range(len(out)):
        _residuals(rows, target, terms[target, : size[target]], weights[target], out[target])


@inlined
def _residuals(
    data: Regressors, target: int, terms: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    response = factors_of(data, 1 + target)[0]
    for t in range(len(out)):
        out[t] = response[t]
    add_terms(data, terms, weights, -1.0, out)


@merged
def _update_rates(inputs: Inputs, state: State, space: Space) -> None:
    used, squares, offered = space.totals[0], space.totals[1], space.totals[2]
    for group in range(len(used)):
        used[group] = squares[group] = 0.0
    for target in range(len(state.size)):
        for place in range(1, state.size[target]):
            group = group_of(space.data.columns, state.terms[target, place], target)
            used[group] += 1
            squares[group] += state.weights[target, place] ** 2
    draw_pair_rates(space.rng, space.pairs)
    count_offers(state.graph, inputs.lag_rules, offered)
    draw_term_rates(space.rng, inputs.prior, offered, used, state.term_rates)
    draw_slabs(space.rng, inputs.prior, used, squares, state.variance)


@merged
def _fill_trace(inputs: Inputs, state: State, space: Space, row: np.ndarray) -> None:
    held_out, variables = inputs.held_out, len(state.size)
    held_out_rows = weighted_squares(held_out.weights, held_out.weights)
    row[0] = row[1] = row[2] = row[3] = row[4] = row[5] = 0.0
    for target in range(variables):
        terms, parents = state.terms[target, : state.size[target]], 0
        for on in state.graph[target]:
            parents += on
        _residuals(held_out, target, terms, state.weights[target], space.held_out)
        units = inputs.spread[target] ** 2 / variables
        row[0] += units * state.errors[target] / inputs.rows
        row[1] += units * weighted_squares(held_out.weights, space.held_out) / held_out_rows
        row[2] += parents
        row[3] += len(terms) - 1
        row[4] = max(row[4], parents)
        row[5] = max(row[5], len(terms) - 1)


@merged
def _add_weights(inputs: Inputs, state: State, columns: np.ndarray, sums: Sums) -> None:
    lags = len(sums.coefficient)
    for target in range(len(state.size)):
        spread = inputs.spread[target]
        sums.intercept[target] += inputs.centre[target] + spread * state.weights[target, 0]
        for place in range(1, state.size[target]):
            column, weight = state.terms[target, place], spread * state.weights[target, place]
            source, partner = columns[column, SOURCE], columns[column, PARTNER]
            shape, lag = columns[column, KIND] // lags, columns[column, LAG] - 1
            if source != partner:
                if state.kept[0]:
                    _add_product(
                        state.product_column[target], state.product_sum[target], column, weight
                    )
                continue
            sums.basis_weight[shape, lag, target, source] += weight
            if shape == 0:
                slope = weight / inputs.spread[source]
                sums.coefficient[lag, target, source] += slope
                sums.coefficient_square[lag, target, source] += slope * slope


@inlined
def _add_product(held: np.ndarray, totals: np.ndarray, column: int, weight: float) -> None:
    """Add to a product's slot. If it has none and none is free, the smallest sum gives way."""
    best = column % len(held)
    for probe in range(_PROBES):
        slot = (column + probe) % len(held)
        if held[slot] == column:
            totals[slot] += weight
            return
        if abs(totals[slot]) < abs(totals[best]):
            best = slot
    held[best], totals[best] = column, weight


@merged
def _add_probabilities(state: State, sums: Sums, forgetting: float) -> None:
    lags, variables = len(sums.lag_probability), len(state.size)
    for target in range(variables):
        conditional, interest = state.conditional[target], state.interest[target]
        edge = sums.edge_probability[target]
        for source in range(variables):
            interest[source] += forgetting * (conditional[source, 0] - interest[source])
            edge[source] += conditional[source, 0]
        for entry in range(conditional.shape[1] - 1):
            into = (
                sums.lag_probability[entry] if entry < lags else sums.term_probability[entry - lags]
            )
            for source in range(variables):
                into[target, source] += conditional[source, 1 + entry]
