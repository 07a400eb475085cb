"""Drawing which columns of a block are on, with all its coefficients integrated out."""

import math

import numpy as np

from pfgcg.models.base import FREE
from pfgcg.models.gated.factor import ZERO
from pfgcg.models.kernels.generator import locate, pick, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel
from pfgcg.models.robust.block import (
    MEAN,
    VARIANCE,
    likelihood_of,
    log_evidence,
    set_marginal,
    with_prior,
    without_prior,
)
from pfgcg.models.robust.estimates import note_chance
from pfgcg.models.robust.prior import (
    log_odds,
    slab_of,
    switch,
)
from pfgcg.models.robust.state import (
    FLOOR,
    ORDER,
    PLACE,
    WEIGHTS,
    Model,
)


@inner_kernel
def move_indicators(model: Model, target: int, free: int, size: int) -> None:
    """Gibbs draws and exchanges in a random order, which makes the whole of them reversible."""
    order, moves = model.scratch.places[ORDER], free + free // 2
    for move in range(moves):
        other = pick(model.rng, move + 1)
        order[move] = order[other]
        order[other] = move
    for k in order[:moves]:
        if k < free:
            _draw_indicator(model, target, k, size)
        else:
            _exchange(model, target, free, size)


@inlined
def background_variance(model: Model, target: int, column: int) -> float:
    return model.linear.weak[target, column] * model.linear.weak_variance[target, column]


@inner_kernel
def prior_of(model: Model, target: int, k: int, label: int) -> tuple[float, float]:
    """The mean and variance of a coefficient that is off (0), or on with a sign (1 or -1)."""
    column = model.scratch.block.columns[k]
    mean, variance, _ = slab_of(model, target, column)
    variance = abs(label) * variance + background_variance(model, target, column)
    return label * mean, max(variance, model.scratch.numbers[FLOOR, k])


@inner_kernel
def _draw_indicator(model: Model, target: int, k: int, size: int) -> None:
    """Draw whether a column is off, on or on with the other sign, and whether it is weak."""
    block, linear, weights = model.scratch.block, model.linear, model.scratch.numbers[WEIGHTS]
    column = block.columns[k]
    q, u = likelihood_of(block, size, k)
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
            mean, variance = prior_of(model, target, k, label)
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
    note_chance(model, target, column, 1 - (weights[1] + weights[4]) / total - abs(label))
    switch(model, target, column, abs(label))
    mean, variance = prior_of(model, target, k, label)
    _set_prior(model, k, size, mean, variance)


@inner_kernel
def _set_prior(model: Model, k: int, size: int, mean: float, variance: float) -> None:
    block = model.scratch.block
    prior = block.prior
    if mean != prior[MEAN, k] or variance != prior[VARIANCE, k]:
        q, u = likelihood_of(block, size, k)
        prior[MEAN, k], prior[VARIANCE, k] = mean, variance
        mean, variance = with_prior(q, u, mean, variance)
        set_marginal(block, size, k, mean, variance)


@inner_kernel
def _exchange(model: Model, target: int, free: int, size: int) -> None:
    """Propose that a column that is on hands over to one that is off, often of the same unit."""
    block, on, unit = model.scratch.block, model.linear.on[target], model.plan.unit
    moments, prior, columns, count = block.moments, block.prior, block.columns, 0
    places = model.scratch.places[PLACE]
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
    mean, variance = prior_of(model, target, new, label)
    off = prior_of(model, target, old, ZERO)[1]
    q, u = likelihood_of(block, size, old)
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
    switch(model, target, columns[new], ZERO + 1)
    accepted = math.log(uniform(model.rng)) < ratio - log_odds(model, target, columns[old])
    switch(model, target, columns[old if accepted else new], ZERO)
    if accepted:
        _set_prior(model, old, size, 0.0, off)
        _set_prior(model, new, size, mean, variance)
