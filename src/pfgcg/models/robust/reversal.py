"""Reversing a same-time link, with the noise's levels summed out.

Given the levels, which were drawn to suit one direction, the other would never be tried. And each
direction needs other terms beside it. So the two targets' columns are dealt out between them anew,
and all their effects drawn afresh, from a normal model with fixed row weights.
"""

import math

import numpy as np

from pfgcg.models.base import FREE
from pfgcg.models.gated.factor import ZERO
from pfgcg.models.gated.products import weighted_squares
from pfgcg.models.kernels.generator import normal, pick, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel, lean_kernel, merged
from pfgcg.models.kernels.reference import refer
from pfgcg.models.robust.block import add_column, fill_products, invert, set_marginal
from pfgcg.models.robust.noise import log_likelihood
from pfgcg.models.robust.prior import log_odds, log_slab, slab_of, switch
from pfgcg.models.robust.state import Model

# Side 0 is the link's source and side 1 its target. Rows of Scratch.numbers and Scratch.places,
# each by side and then by place: the effects and indicators before, and as proposed.
_OLD, _NEW, _DEALT = 0, 2, 4
MOST_COLUMNS = 60


@lean_kernel
def reverse_links(whole: Model, has_levels: bool) -> None:
    """Try to reverse a one-way link of a random target, as many times as there are targets."""
    model = refer(whole)
    for _ in range(len(model.terms.size)):
        target = pick(model.rng, len(model.terms.size))
        count = _list_reversible(model, target)
        if count:
            source = model.scratch.places[_DEALT, pick(model.rng, count)]
            _try_reversal(model, (source, target), count, has_levels)


@inner_kernel
def _list_reversible(model: Model, target: int) -> int:
    instant, count = model.terms.instant, 0
    for j in range(len(instant)):
        if instant[target, j] and not instant[j, target] and model.plan.rules[j, target] == FREE:
            model.scratch.places[_DEALT, count] = j
            count += 1
    return count


@merged
def _try_reversal(model: Model, pair: tuple[int, int], choices: int, has_levels: bool) -> None:
    terms, linear, plan, scratch = model.terms, model.linear, model.plan, model.scratch
    size = _list_columns(model, pair)
    if size > MOST_COLUMNS:
        return
    for side in range(2):
        _load_side(model, pair, side, size)
    ratio = 0.0
    for turn in range(4):  # in each direction the link's source is dealt first
        is_new = turn >= 2
        ratio += (1 - 2 * is_new) * _deal(model, pair, turn % 2 ^ is_new, size, is_new)
    ratio += _change_priors(model, pair, size)
    ratio += plan.rows * _log_determinant_ratio(model, pair, size)
    ratio += math.log(choices / _list_reversible(model, pair[0]))

    precisions = scratch.numbers[_DEALT]
    for side in range(2 if ratio > -np.inf else 0):
        target, old, new = pair[side], scratch.rows[side], scratch.rows[2 + side]
        for t in range(len(old)):
            new[t] = old[t] = terms.residual[target, t] + model.noise.shift[target, t]
        for k in range(size):
            change = scratch.numbers[_OLD + side, k] - scratch.numbers[_NEW + side, k]
            add_column(model, _column_at(model, pair, side, k), change, new)
        # lambda moves with the noise's size, which is a shift of its log.
        before, growth = terms.precision[target], (_size_of(model, old) / _size_of(model, new)) ** 2
        precisions[side] = before * growth
        ratio += plan.prior.noise_shape * math.log(growth) - plan.prior.noise_rate * before * (
            growth - 1
        )
        for sign, noise, precision in ((1.0, new, before * growth), (-1.0, old, before)):
            if has_levels:
                ratio += sign * log_likelihood(
                    model, noise, precision, model.noise.shape[target], scratch.filters[0]
                )
            else:
                squares = weighted_squares(terms.row_weight[target], noise)
                ratio += sign * 0.5 * (plan.rows * math.log(precision) - precision * squares)

    accepted = math.log(uniform(model.rng)) < ratio
    for side in range(2):
        target, kept = pair[side], side + (_NEW if accepted else _OLD)
        for k in range(size):
            column = _column_at(model, pair, side, k)
            switch(model, target, column, scratch.places[kept, k])
            linear.effect[target, column] = scratch.numbers[kept, k]
        if accepted:
            terms.precision[target] = precisions[side]
            for t in range(terms.residual.shape[1]):
                terms.residual[target, t] = scratch.rows[2 + side, t] - model.noise.shift[target, t]
            _update_inverse(model, pair, side, size)


@inlined
def _column_at(model: Model, pair: tuple[int, int], side: int, k: int) -> int:
    """Place 0 is the other side at lag 0."""
    return pair[1 - side] if k == 0 else model.scratch.block.columns[k]


@merged
def _list_columns(model: Model, pair: tuple[int, int]) -> int:
    """List, in a random order, what either side uses. Mark what is to be dealt out anew."""
    on, unit, columns = model.linear.on, model.plan.unit, model.scratch.block.columns
    size, everything = 1, uniform(model.rng) < 0.5
    for column in range(len(unit)):
        if (on[pair[0], column] or on[pair[1], column]) and column != pair[0]:
            other = 1 + pick(model.rng, size)
            columns[size] = columns[other]
            columns[other] = column
            size += 1
    for k in range(1, size):
        column, rules = columns[k], model.plan.rules
        is_own = unit[column] == pair[0] or unit[column] == pair[1]
        is_free = rules[pair[0], column] == rules[pair[1], column] == FREE
        model.scratch.places[_DEALT, k] = (everything or is_own) and is_free
    return size


@inner_kernel
def _load_side(model: Model, pair: tuple[int, int], side: int, size: int) -> None:
    """Fit a side on all the columns, and keep the result."""
    scratch, noise, target = model.scratch, model.noise, pair[side]
    block, response, weights = scratch.block, scratch.rows[0], noise.usual_weight[target]
    block.columns[0] = pair[1 - side]
    for t in range(len(response)):
        usual = noise.usual_shift[target, t] / max(weights[t], 1e-300)
        response[t] = model.terms.residual[target, t] + noise.shift[target, t] - usual
    for k in range(size):
        column = block.columns[k]
        scratch.places[_OLD + side, k] = model.linear.on[target, column]
        scratch.numbers[_OLD + side, k] = model.linear.effect[target, column]
        add_column(model, column, model.linear.effect[target, column], response)
    fill_products(model, block, size, weights, 1.0, response)
    for k in range(size):
        block.moments[k, k] += model.plan.surprise[target] ** 2
    invert(block, size)
    for a in range(size + 1):
        for b in range(size + 1):
            scratch.fitted[side, a, b] = block.moments[a, b]


@inner_kernel
def _deal(model: Model, pair: tuple[int, int], side: int, size: int, is_new: bool) -> float:
    """Draw a side's columns and effects, or retrace the old ones. Return the log probability.

    Starting with all on, each column in turn is dropped or kept by its own evidence. The link's
    target must keep what its source drops.
    """
    scratch, target, block = model.scratch, pair[side], model.scratch.block
    moments, row, is_target = block.moments, side + (_NEW if is_new else _OLD), side != is_new
    on, effects, opposite = scratch.places[row], scratch.numbers[row], scratch.places[row ^ 1]
    for a in range(size + 1):
        for b in range(size + 1):
            moments[a, b] = scratch.fitted[side, a, b]
    noise = moments[size, size] + (0.0 if is_target else moments[0, size] ** 2 / moments[0, 0])
    noise, total = max(noise, 1e-300) / model.plan.rows, 0.0
    for k in range(size):
        column, chance = _column_at(model, pair, side, k), 1.0
        if k == 0:
            chance = 1.0 * is_target
        elif not scratch.places[_DEALT, k]:
            chance = 1.0 * scratch.places[_OLD + side, k]
        elif is_target and not opposite[k]:
            chance = 1.0
        else:
            spread = noise * moments[k, k]
            odds = (
                0.5
                * (
                    moments[k, size] ** 2 / spread
                    + math.log(spread / slab_of(model, target, column)[1])
                )
                - 1
            )
            chance = 1 / (1 + math.exp(-min(max(odds, -6.0), 6.0)))
        if is_new:
            on[k], effects[k] = uniform(model.rng) < chance, 0.0
        total += math.log(chance if on[k] else 1 - chance)
        if not on[k]:
            set_marginal(block, size, k, 0.0, 0.0)
    for k in range(size):
        if on[k]:
            spread = noise * moments[k, k]
            if is_new:
                effects[k] = moments[k, size] + math.sqrt(spread) * normal(model.rng)
            total -= 0.5 * (
                math.log(2 * math.pi * spread) + (effects[k] - moments[k, size]) ** 2 / spread
            )
            set_marginal(block, size, k, effects[k], 0.0)
    return total


@merged
def _change_priors(model: Model, pair: tuple[int, int], size: int) -> float:
    """Switch to the proposal, first on and then off, and return the log ratio of the priors."""
    places, numbers, ratio = model.scratch.places, model.scratch.numbers, 0.0
    for turn in range(4):
        side, on = turn % 2, 1 - turn // 2
        row = side + (_NEW if on else _OLD)
        for k in range(size):
            column, change = _column_at(model, pair, side, k), 0.0
            if places[row, k]:
                change = log_slab(model, pair[side], column, numbers[row, k])[0]
            if places[_NEW + side, k] == on != places[_OLD + side, k]:
                change += log_odds(model, pair[side], column)
                switch(model, pair[side], column, on)
            ratio += change if on else -change
    return ratio


@inner_kernel
def _through(model: Model, pair: tuple[int, int], side: int, size: int, end: int) -> float:
    """Entry `end` of (the change in a side's row of B) times (I - B)^-1."""
    numbers, inverse, total = model.scratch.numbers, model.linear.inverse, 0.0
    for k in range(size):
        column = _column_at(model, pair, side, k)
        if column < len(inverse):
            total += (numbers[_NEW + side, k] - numbers[_OLD + side, k]) * inverse[column, end]
    return total


@merged
def _log_determinant_ratio(model: Model, pair: tuple[int, int], size: int) -> float:
    """By the matrix determinant lemma, for a change of two rows."""
    zero, one = ZERO, ZERO + 1
    ratio = (1 - _through(model, pair, zero, size, pair[0])) * (
        1 - _through(model, pair, one, size, pair[1])
    )
    ratio -= _through(model, pair, zero, size, pair[1]) * _through(model, pair, one, size, pair[0])
    return math.log(ratio) if ratio > 0 else -np.inf


@merged
def _update_inverse(model: Model, pair: tuple[int, int], side: int, size: int) -> None:
    """By Sherman and Morrison."""
    inverse, row, target = model.linear.inverse, model.scratch.block.spare, pair[side]
    for j in range(len(inverse)):
        row[j] = _through(model, pair, side, size, j)
    for i in range(len(inverse)):
        factor = inverse[i, target] / (1 - row[target])
        for j in range(len(inverse)):
            inverse[i, j] += factor * row[j]


@inner_kernel
def _size_of(model: Model, noise: np.ndarray) -> float:
    total, weights = 1e-300, model.plan.row_weights
    for t in range(len(noise)):
        total += weights[t] * abs(noise[t])
    return total
