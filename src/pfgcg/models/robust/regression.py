"""Each target's linear columns: which are on, with the coefficients integrated out; then those.

Same-time coefficients B put |det(I - B)|^n in the likelihood. For one target's row of B that is
|d|^n, with d linear in the row. A parabola stands in for n log|d|, about a point d0 ~ N(d, s^2),
and Metropolis and Hastings's rule corrects for it. Where the row closes no cycle, d is constant.
"""

import math

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.gated.pairs import draw_pair_rates
from pfgcg.models.gated.products import weighted_squares
from pfgcg.models.kernels.generator import gamma, normal, uniform
from pfgcg.models.kernels.jit import inlined, lean_kernel, merged
from pfgcg.models.kernels.reference import refer
from pfgcg.models.robust.block import (
    MEAN,
    VARIANCE,
    add_column,
    fill_products,
    invert,
)
from pfgcg.models.robust.estimates import note_indicators
from pfgcg.models.robust.indicators import background_variance, move_indicators, prior_of
from pfgcg.models.robust.prior import (
    log_slab,
    switch,
)
from pfgcg.models.robust.state import (
    BEFORE,
    DRAWN,
    FLOOR,
    LISTED,
    SLOPE,
    WAS_ON,
    WAS_WEAK,
    Model,
)

_DOUBT = 0.01  # the variance of an indicator, beyond which its unit is visited out of turn
_MOST_DOUBTFUL = 48  # columns in one visit, on average


@lean_kernel
def update_regressions(whole: Model, sweep: int) -> None:
    """Visit each target, and then draw the rates of same-time links."""
    model = refer(whole)
    for target in range(len(model.terms.size)):
        free, size = _choose_block(model, target, sweep)
        point = _load_block(model, target, size)
        note_indicators(model, target, free, True)
        move_indicators(model, target, free, size)
        _draw_coefficients(model, target, size, point)
        note_indicators(model, target, free, False)
        _draw_precision(model, target)
    draw_pair_rates(model.rng, model.instant)


@merged
def _choose_block(model: Model, target: int, sweep: int) -> tuple[int, int]:
    """List the columns that may switch, which no indicator decides; then the rest that are on."""
    plan, on, interest = model.plan, model.linear.on[target], model.linear.interest[target]
    columns, places = model.scratch.block.columns, model.scratch.places
    listed, units, doubtful = places[LISTED], plan.unit[-1], 0
    for unit in range(units + 1):
        listed[unit] = 0
    for column in range(len(on)):
        listed[plan.unit[column]] |= interest[column] * (1 - interest[column]) > _DOUBT
    for column in range(len(on)):
        doubtful += listed[plan.unit[column]]
    for unit in range(units + 1):
        listed[unit] &= uniform(model.rng) * doubtful < _MOST_DOUBTFUL
        listed[unit] |= (sweep + unit) % plan.rotation == 0
    free = size = 0
    for is_free in (1, 0):
        for column in range(len(on)):
            is_listed = listed[plan.unit[column]] and plan.rules[target, column] != FORBIDDEN
            if is_listed == is_free and (is_free or on[column]):
                columns[size], places[WAS_ON, size] = column, on[column]
                places[WAS_WEAK, size] = model.linear.weak[target, column]
                size += 1
        free = size if is_free else free
    return free, size


@merged
def _load_block(model: Model, target: int, size: int) -> float:
    """Find the posterior of the block's coefficients, and return d0."""
    terms, linear, block, numbers = (
        model.terms,
        model.linear,
        model.scratch.block,
        model.scratch.numbers,
    )
    moments, before, slope = block.moments, numbers[BEFORE], numbers[SLOPE]
    weights, residual = terms.row_weight[target], terms.residual[target]
    fill_products(model, block, size, weights, terms.precision[target], residual)
    rows, d = model.plan.rows, 1 / linear.inverse[target, target]
    tether = 0.7 * rows ** (-1 / 3)  # s, over which the parabola is good
    point = d + tether * normal(model.rng)
    curvature = rows / point**2 + 1 / tether**2
    gradient = rows / point - curvature * (d - point)
    for k in range(size):
        column = block.columns[k]
        slope[k] = -d * linear.inverse[column, target] if column < len(terms.size) else 0.0
        before[k] = linear.effect[target, column] + linear.background[target, column]
        numbers[FLOOR, k] = 1e-7 / (moments[k, k] + 1)  # a variance that acts as 0
        label = int(linear.on[target, column])
        if (
            label
            and uniform(model.rng)
            > log_slab(model, target, column, linear.effect[target, column])[1]
        ):
            label = -1
        block.prior[MEAN, k], block.prior[VARIANCE, k] = prior_of(model, target, k, label)
    # The unknowns are the changes from the present values, which loses least to rounding.
    for k in range(size):
        for other in range(size if slope[k] else 0):
            moments[k, other] += curvature * slope[k] * slope[other]
        pull = gradient * slope[k] + (block.prior[MEAN, k] - before[k]) / block.prior[VARIANCE, k]
        moments[k, size] = moments[size, k] = moments[k, size] + pull
        moments[k, k] += 1 / block.prior[VARIANCE, k]
    invert(block, size)
    for k in range(size):
        moments[k, size] += before[k]
    return point


@merged
def _draw_coefficients(model: Model, target: int, size: int, point: float) -> None:
    """Draw them one given the other, and keep the whole visit or none of it."""
    linear, block, numbers, rng = (
        model.linear,
        model.scratch.block,
        model.scratch.numbers,
        model.rng,
    )
    drawn, inverse, variables = numbers[DRAWN], linear.inverse, len(linear.inverse)
    d = after = 1 / inverse[target, target]
    for k in range(size - 1, -1, -1):
        moments, column = block.moments, block.columns[k]
        spread = max(moments[k, k], 1e-300)
        step = math.sqrt(spread) * normal(rng)
        for a in range(k):
            row, pivots, slope = moments[a], moments[k], moments[k, a] / spread
            row[size] += slope * step
            for b in range(a + 1):
                row[b] -= slope * pivots[b]
        is_there = linear.on[target, column] or linear.weak[target, column]
        drawn[k] = (moments[k, size] + step) * is_there
        after += numbers[SLOPE, k] * (drawn[k] - numbers[BEFORE, k])
    ratio = _beyond_parabola(after, point) - _beyond_parabola(d, point)
    if not (after / d > 0 and math.log(uniform(rng)) < model.plan.rows * ratio):
        for k in range(size):
            switch(model, target, block.columns[k], model.scratch.places[WAS_ON, k])
            linear.weak[target, block.columns[k]] = model.scratch.places[WAS_WEAK, k]
        return

    row = block.spare
    for j in range(variables):
        row[j] = 0.0
    for k in range(size):
        column, change = block.columns[k], drawn[k] - numbers[BEFORE, k]
        add_column(model, column, -change, model.terms.residual[target])
        for j in range(variables if column < variables else 0):
            row[j] += change * inverse[column, j]
        # Given their sum, the background and the effect are normal.
        share = background_variance(model, target, column) / block.prior[VARIANCE, k]
        noise = math.sqrt(max(share * (1 - share), 0.0) * block.prior[VARIANCE, k]) * normal(rng)
        part = (
            share * (drawn[k] - block.prior[MEAN, k]) + noise
            if linear.on[target, column]
            else drawn[k]
        )
        linear.background[target, column], linear.effect[target, column] = part, drawn[k] - part
    for i in range(variables):  # by Sherman and Morrison
        factor = inverse[i, target] * d / after
        for j in range(variables):
            inverse[i, j] += factor * row[j]


@inlined
def _beyond_parabola(d: float, point: float) -> float:
    return math.log(abs(d)) - (d / point - 1) + 0.5 * (d / point - 1) ** 2


@merged
def _draw_precision(model: Model, target: int) -> None:
    """Propose lambda ~ Gamma(shape + n / 2, rate + S / 2), for weighted squared residuals S.

    That is exact but for skewed noise, whose shifts shrink as 1 / sqrt(lambda) and so change S.
    """
    plan, terms, moved = model.plan, model.terms, model.scratch.rows[0]
    weights, residual, shift = (
        terms.row_weight[target],
        terms.residual[target],
        model.noise.shift[target],
    )
    shape, before = plan.prior.noise_shape + 0.5 * plan.rows, terms.precision[target]
    rate = plan.prior.noise_rate + 0.5 * weighted_squares(weights, residual)
    precision = gamma(model.rng, shape) / rate
    shrink = math.sqrt(before / precision)
    for t in range(len(moved)):
        moved[t] = residual[t] + (1 - shrink) * shift[t]
    after = plan.prior.noise_rate + 0.5 * weighted_squares(weights, moved)
    if math.log(uniform(model.rng)) < shape * math.log(after / rate) - (before + precision) * (
        after - rate
    ):
        terms.precision[target] = precision
        for t in range(len(moved)):
            residual[t], shift[t] = moved[t], shrink * shift[t]
    terms.errors[target] = weighted_squares(plan.row_weights, residual)
