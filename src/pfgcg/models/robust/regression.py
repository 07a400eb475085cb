"""Each target's linear columns: which are on, with the coefficients integrated out; then those.

Same-time coefficients B put |det(I - B)|^n in the likelihood. For one target's row of B that is
|d|^n, with d linear in the row. A parabola stands in for n log|d|, about a point d0 ~ N(d, s^2),
and Metropolis and Hastings's rule corrects for it. Where the row closes no cycle, d is constant.
"""

import math

import numpy as np

from pfgcg.models.base import FORBIDDEN, FREE
from pfgcg.models.gated.pairs import draw_pair_rates
from pfgcg.models.gated.products import weighted_squares
from pfgcg.models.kernels.generator import gamma, locate, normal, pick, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel, lean_kernel, merged
from pfgcg.models.kernels.reference import refer
from pfgcg.models.robust.block import (
    MEAN,
    VARIANCE,
    add_column,
    fill_products,
    invert,
    log_evidence,
    set_marginal,
    with_prior,
    without_prior,
)
from pfgcg.models.robust.prior import (
    lag_and_source,
    linear_uses,
    log_odds,
    log_slab,
    slab_of,
    switch,
)
from pfgcg.models.robust.state import Model

_DOUBT = 0.01  # the variance of an indicator, beyond which its unit is visited out of turn
_MOST_DOUBTFUL = 48  # columns in one visit, on average
_BEFORE, _SLOPE, _FLOOR, _DRAWN, _WEIGHTS = range(
    5
)  # rows of Scratch.numbers, by place in the block
_LISTED, _WAS_ON, _WAS_WEAK, _ORDER, _PLACE = range(5)  # rows of Scratch.places


@lean_kernel
def update_regressions(whole: Model, sweep: int) -> None:
    """Visit each target, and then draw the rates of same-time links."""
    model = refer(whole)
    for target in range(len(model.terms.size)):
        free, size = _choose_block(model, target, sweep)
        point = _load_block(model, target, size)
        _note_indicators(model, target, free, True)
        _move_indicators(model, target, free, size)
        _draw_coefficients(model, target, size, point)
        _note_indicators(model, target, free, False)
        _draw_precision(model, target)
    draw_pair_rates(model.rng, model.instant)


@merged
def _choose_block(model: Model, target: int, sweep: int) -> tuple[int, int]:
    """List the columns that may switch, which no indicator decides; then the rest that are on."""
    plan, on, interest = model.plan, model.linear.on[target], model.linear.interest[target]
    columns, places = model.scratch.block.columns, model.scratch.places
    listed, units, doubtful = places[_LISTED], plan.unit[-1], 0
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
                columns[size], places[_WAS_ON, size] = column, on[column]
                places[_WAS_WEAK, size] = model.linear.weak[target, column]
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
    moments, before, slope = block.moments, numbers[_BEFORE], numbers[_SLOPE]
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
        numbers[_FLOOR, k] = 1e-7 / (moments[k, k] + 1)  # a variance that acts as 0
        label = int(linear.on[target, column])
        if (
            label
            and uniform(model.rng)
            > log_slab(model, target, column, linear.effect[target, column])[1]
        ):
            label = -1
        block.prior[MEAN, k], block.prior[VARIANCE, k] = _prior_of(model, target, k, label)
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


@inlined
def _background_variance(model: Model, target: int, column: int) -> float:
    return model.linear.weak[target, column] * model.linear.weak_variance[target, column]


@inner_kernel
def _prior_of(model: Model, target: int, k: int, label: int) -> tuple[float, float]:
    """The mean and variance of a coefficient that is off (0), or on with a sign (1 or -1)."""
    column = model.scratch.block.columns[k]
    mean, variance, _ = slab_of(model, target, column)
    variance = abs(label) * variance + _background_variance(model, target, column)
    return label * mean, max(variance, model.scratch.numbers[_FLOOR, k])


@merged
def _move_indicators(model: Model, target: int, free: int, size: int) -> None:
    """Gibbs draws and exchanges in a random order, which makes the whole of them reversible."""
    order, moves = model.scratch.places[_ORDER], free + free // 2
    for move in range(moves):
        other = pick(model.rng, move + 1)
        order[move] = order[other]
        order[other] = move
    for k in order[:moves]:
        if k < free:
            _draw_indicator(model, target, k, size)
        else:
            _exchange(model, target, free, size)


@inner_kernel
def _draw_indicator(model: Model, target: int, k: int, size: int) -> None:
    """Draw whether a column is off, on or on with the other sign, and whether it is weak."""
    block, linear, weights = model.scratch.block, model.linear, model.scratch.numbers[_WEIGHTS]
    column, prior = block.columns[k], block.prior
    q, u = without_prior(
        block.moments[k, size], block.moments[k, k], prior[MEAN, k], prior[VARIANCE, k]
    )
    share, odds = slab_of(model, target, column)[2], log_odds(model, target, column)
    weak = (
        linear.weak_share[model.plan.lag[column]]
        if linear.weak_variance[target, column] > 0
        else 0.0
    )
    top = -np.inf
    for case in range(6):
        label, linear.weak[target, column] = case % 3 - 1, case // 3
        rate = (weak if case >= 3 else 1 - weak) * (
            1.0 if label == 0 else share if label > 0 else 1 - share
        )
        weights[case] = -np.inf
        if rate > 0:
            mean, variance = _prior_of(model, target, k, label)
            weights[case] = (
                log_evidence(q, u, mean, variance)
                + math.log(rate)
                + min(odds if label else -odds, 0.0)
            )
        top = max(top, weights[case])
    total = 0.0
    for case in range(6):
        weights[case] = math.exp(weights[case] - top)
        total += weights[case]
    case = locate(weights[:6], total * uniform(model.rng))
    label, linear.weak[target, column] = case % 3 - 1, case // 3
    _note_chance(model, target, column, 1 - (weights[1] + weights[4]) / total - abs(label))
    switch(model, target, column, abs(label))
    mean, variance = _prior_of(model, target, k, label)
    _set_prior(model, k, size, mean, variance)


@inner_kernel
def _set_prior(model: Model, k: int, size: int, mean: float, variance: float) -> None:
    block = model.scratch.block
    prior = block.prior
    if mean != prior[MEAN, k] or variance != prior[VARIANCE, k]:
        q, u = without_prior(
            block.moments[k, size], block.moments[k, k], prior[MEAN, k], prior[VARIANCE, k]
        )
        prior[MEAN, k], prior[VARIANCE, k] = mean, variance
        mean, variance = with_prior(q, u, mean, variance)
        set_marginal(block, size, k, mean, variance)


@inner_kernel
def _exchange(model: Model, target: int, free: int, size: int) -> None:
    """Propose that a column that is on hands over to one that is off, often of the same unit."""
    block, on, unit = model.scratch.block, model.linear.on[target], model.plan.unit
    moments, prior, columns, count = block.moments, block.prior, block.columns, 0
    places = model.scratch.places[_PLACE]
    for k in range(free):
        if on[columns[k]]:
            places[count] = k
            count += 1
    if count == 0:
        return
    old, count, within = places[pick(model.rng, count)], 0, uniform(model.rng) < 0.5
    for k in range(free):
        if not within or unit[columns[k]] == unit[columns[old]]:
            places[count] = k
            count += 1
    new = places[pick(model.rng, count)]
    if on[columns[new]] or model.plan.rules[target, columns[new]] != FREE:
        return

    label = 1 if uniform(model.rng) < slab_of(model, target, columns[new])[2] else -1
    mean, variance = _prior_of(model, target, new, label)
    off = _prior_of(model, target, old, np.int64(0))[1]
    q, u = without_prior(
        moments[old, size], moments[old, old], prior[MEAN, old], prior[VARIANCE, old]
    )
    ratio = log_evidence(q, u, 0.0, off) - log_evidence(
        q, u, prior[MEAN, old], prior[VARIANCE, old]
    )
    # The new column's marginal, once the old one is off.
    left, slope = with_prior(q, u, 0.0, off), moments[new, old] / moments[old, old]
    centre = moments[new, size] + slope * (left[0] - moments[old, size])
    spread = moments[new, new] + slope * slope * (left[1] - moments[old, old])
    q, u = without_prior(centre, spread, 0.0, prior[VARIANCE, new])
    ratio += log_evidence(q, u, mean, variance) - log_evidence(q, u, 0.0, prior[VARIANCE, new])
    ratio += log_odds(model, target, columns[new])
    switch(model, target, columns[new], np.int64(1))
    accepted = math.log(uniform(model.rng)) < ratio - log_odds(model, target, columns[old])
    switch(model, target, columns[old if accepted else new], np.int64(0))
    if accepted:
        _set_prior(model, old, size, 0.0, off)
        _set_prior(model, new, size, mean, variance)


@merged
def _draw_coefficients(model: Model, target: int, size: int, point: float) -> None:
    """Draw them one given the other, and keep the whole visit or none of it."""
    linear, block, numbers, rng = (
        model.linear,
        model.scratch.block,
        model.scratch.numbers,
        model.rng,
    )
    drawn, inverse, variables = numbers[_DRAWN], linear.inverse, len(linear.inverse)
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
        after += numbers[_SLOPE, k] * (drawn[k] - numbers[_BEFORE, k])
    ratio = _beyond_parabola(after, point) - _beyond_parabola(d, point)
    if not (after / d > 0 and math.log(uniform(rng)) < model.plan.rows * ratio):
        for k in range(size):
            switch(model, target, block.columns[k], model.scratch.places[_WAS_ON, k])
            linear.weak[target, block.columns[k]] = model.scratch.places[_WAS_WEAK, k]
        return

    row = block.spare
    for j in range(variables):
        row[j] = 0.0
    for k in range(size):
        column, change = block.columns[k], drawn[k] - numbers[_BEFORE, k]
        add_column(model, column, -change, model.terms.residual[target])
        for j in range(variables if column < variables else 0):
            row[j] += change * inverse[column, j]
        # Given their sum, the background and the effect are normal.
        share = _background_variance(model, target, column) / block.prior[VARIANCE, k]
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


@inner_kernel
def _note_chance(model: Model, target: int, column: int, excess: float) -> None:
    """Add a draw's probability less its outcome to each estimate that the draw decides.

    That has mean 0, and takes most of the noise out of the indicators that are added later.
    """
    linear, terms, (lag, source) = model.linear, model.terms, lag_and_source(model, column)
    linear.chance[target, column] += excess
    if lag > model.plan.lags:
        return
    conditional, beside = terms.conditional[target, source], terms.instant[target, source]
    if lag == 0:
        beside = terms.graph[target, source]
    else:
        others = linear_uses(model, target, source) - linear.on[target, column]
        conditional[lag] += excess * (linear.curved[target, lag, source] == 0)
        conditional[1 + model.plan.lags] += excess * (others == 0)
        excess *= others + linear.curved[target, 0, source] == 0
        conditional[0] += excess
    reverse = terms.graph[source, target] | terms.instant[source, target]
    linear.overlap[0, target, source] += excess * beside
    linear.overlap[1, target, source] += excess * (1 - beside) * reverse


@inner_kernel
def _note_indicators(model: Model, target: int, free: int, is_start: bool) -> None:
    """Clear the estimates of all that may switch or, at the visit's end, add its indicators."""
    linear, terms, lags, keep = model.linear, model.terms, model.plan.lags, 1.0 - is_start
    for column in model.scratch.block.columns[:free]:
        linear.chance[target, column] = keep * (
            linear.chance[target, column] + linear.on[target, column]
        )
    for source in range(len(terms.size)):
        if not model.scratch.places[_LISTED, source]:
            continue
        conditional, overlap = terms.conditional[target, source], linear.overlap
        lagged, instant = terms.graph[target, source], terms.instant[target, source]
        reverse = terms.graph[source, target] | terms.instant[source, target]
        conditional[0] = keep * (conditional[0] + lagged)
        for lag in range(1, lags + 1):
            uses = (
                linear.on[target, lag * len(terms.size) + source]
                + linear.curved[target, lag, source]
            )
            conditional[lag] = keep * (conditional[lag] + (uses > 0))
        conditional[1 + lags] = keep * (
            conditional[1 + lags] + (linear_uses(model, target, source) > 0)
        )
        overlap[0, target, source] = keep * (overlap[0, target, source] + (lagged & instant))
        overlap[1, target, source] = keep * (
            overlap[1, target, source] + ((lagged | instant) & reverse)
        )
