"""The end of a sweep: its row of the trace, and the running sums of the coefficients."""

import numpy as np

from pfgcg.models.kernels.jit import Step, compact_kernel
from pfgcg.models.regression.gram import subtract_terms, weighted_sum
from pfgcg.models.regression.state import ONES, Core, Sums

TRACED = ("train_mse", "held_out_mse", "links", "terms", "most_parents", "most_terms")

_PROBES = 8  # slots in which a product's sum may lie


@Step
def score_held_out_rows(core: Core, sums: Sums) -> None:
    """Fill in the residuals of the held-out rows. A part's record may then change them."""
    series = core.data.held_out_series
    for target in range(len(core.state.size)):
        residual, values = core.work.held_out_residual[target], series[1 + target, core.data.lags :]
        for t in range(len(residual)):
            residual[t] = values[t]
        subtract_terms(core, target, series, residual)


@Step
def record_sweep(core: Core, sums: Sums) -> None:
    """Fill in what TRACED names and, after burn-in, add the coefficients to their sums."""
    state, data, trace = core.state, core.data, core.work.trace
    variables, scored = len(state.size), data.held_out_weights
    for target in range(len(state.residual)):
        residual = state.residual[target]
        state.squared_error[target] = weighted_sum(data.row_weights, residual, residual)
    train = held_out = 0.0
    links = terms = most_parents = most_terms = 0
    for target in range(variables):
        units, residual = data.spread[target] ** 2 / variables, core.work.held_out_residual[target]
        train += units * state.squared_error[target] / data.rows
        held_out += units * weighted_sum(scored, residual, residual)
        links += state.parents[target]
        terms += state.size[target] - 1
        parents = 0
        for source in range(variables):
            parents += core.lagged.terms[target, source] + core.same_time.terms[target, source] > 0
        most_parents = max(most_parents, parents)
        most_terms = max(most_terms, state.size[target] - 1)
        if state.sweep[0] >= core.schedule.burn_in:
            _add_coefficients(core, sums, target)
    for target in range(len(sums.pair_probability)):
        for source in range(variables):
            sums.pair_probability[target, source] += core.work.linked[target, source]
            core.work.linked[target, source] = 0.0
    trace[0], trace[1] = train, held_out / weighted_sum(scored, scored, scored)
    trace[2], trace[3], trace[4], trace[5] = links, terms, most_parents, most_terms


@compact_kernel
def _add_coefficients(core: Core, sums: Sums, target: int) -> None:
    state, columns, data, variables = core.state, core.columns, core.data, len(core.state.size)
    spread, slopes = data.spread[target], core.work.slopes
    sums.intercept[target] += data.centre[target] + spread * state.coefficients[target, 0]
    for place in range(1, state.size[target]):
        column, weight = state.terms[target, place], spread * state.coefficients[target, place]
        shape, source = divmod(columns.first[column] - 1, variables)
        lag = columns.lag[column] - 1
        if columns.second[column] != ONES:
            _add_product(state.product_column[target], state.product_sum[target], column, weight)
        elif lag >= 0 and shape < data.shapes:
            sums.basis_weight[shape, lag, target, source] += weight
            if shape == 0:
                # A part may put a second term on the same slope, so the square is of their total.
                before, slope = slopes[lag, source], weight / data.spread[source]
                slopes[lag, source] += slope
                sums.coefficient[lag, target, source] += slope
                sums.coefficient_square[lag, target, source] += slope * (slope + 2 * before)
    for lag in range(data.lags):
        for source in range(variables):
            slopes[lag, source] = 0.0


@compact_kernel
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
