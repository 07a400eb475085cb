"""The Metropolis-Hastings move of a pair's same-time links, for what the pair draw cannot do.

It proposes another of the pair's four same-time states. The pair's lagged terms are summed out on
both sides of the ratio, so a loop can take the place of the lagged links that imitate it.

*Loops.* A coefficient b on a loop gets a value. With S(b) = A - 2 P b + C b^2 from `evidence.py`
and det(I - B) in proportion to 1 - R b, the likelihood peaks at the instrumental-variable estimate
(P - R A) / (C - R P), and the proposal is Laplace's approximation there: an equal mixture of those
with and without the pair's lagged terms. In a loop of two, one
coefficient comes first, from its prior or by a random walk.

*Noise that is not normal.* Its levels were drawn to suit the present direction, and given them the
other would never be accepted. So they are summed out: the proposal comes from a surrogate with
fixed row weights, and is corrected by the ratio of the true posterior to the surrogate's (Liu 2001,
section 9.4). Its weights are the burn-in's averages, which fit well, or the prefit's, which favour
neither direction. A first, lenient stage spares hopeless proposals the passes over the rows
(Christen and Fox 2005). The levels must be drawn again right after this step.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.kernels.generator import locate, normal, pick, uniform
from pfgcg.models.kernels.jit import Step, compact_kernel, inlined, inner_kernel
from pfgcg.models.parts.noise.levels import (
    Levels,
    log_likelihood,
    noise_size,
    rescale_precision,
    set_shift,
    swap_parameters,
)
from pfgcg.models.parts.same_time.loops import (
    Loops,
    determinant,
    hold_loops,
    is_stable,
    reduce_to_pair,
)
from pfgcg.models.regression.evidence import draw_coefficients, factorise, noise_rate
from pfgcg.models.regression.gram import fill_residual, forget_products, inner_product, weighted_sum
from pfgcg.models.regression.graph_prior import BOTH, NONE, state_of
from pfgcg.models.regression.pair_draw import (
    draw_links,
    offer_lagged_terms,
    offer_same_time_term,
    weigh_link,
    weigh_pair,
)
from pfgcg.models.regression.state import INTERCEPT, Core
from pfgcg.models.regression.term_prior import relative_variance
from pfgcg.models.regression.terms import (
    add_term,
    drop_term,
    has_indirect_path,
    place_of,
    same_time_column,
)

FLIPS = np.array([0.2, 0.2, 0.2, 0.4])
"""The probabilities of flipping neither link, the forward one, the backward one, or both."""

_OLD, _NEW = 0, 1
_TRIES, _TRIES_WITH_LEVELS = 6, 3  # for each pair in a sweep. The latter read the rows
_FIRST_STAGE = 0.2  # the power of the surrogate's ratio that the first stage applies
_LEARNED_SHARE = 0.7  # of the sweeps, whose surrogate has the weights that the burn-in averaged
_LEAST_STEP = 0.03  # of those running means, so that they forget the annealing
_WIDENING = 1.3  # of Laplace's SD, so that the proposal covers the tails


class Move(NamedTuple):
    """The move's inputs and workspace. Side 0 is the regression of i, and side 1 that of j."""

    levels: Levels
    loops: Loops
    rough_weights: np.ndarray  # (target, row): the prefit's
    mean_weight: np.ndarray  # (target, row): the levels', averaged over the burn-in
    mean_weighted_shift: np.ndarray  # (target, row)
    flips: np.ndarray  # FLIPS
    pair: np.ndarray  # [i, j]
    lagged_offers: np.ndarray  # (side,): how many
    is_on_loop: np.ndarray  # (old or new, side): that side's link is on, and lies on a loop
    value: np.ndarray  # (old or new, side): its coefficient then
    quadratic: np.ndarray  # (side, without or with the lagged offers, 4): A, P, C and the shape
    relative_size: np.ndarray  # (side,): of the old residuals, over that of the old noise
    size: np.ndarray  # (side,). These five keep the old regressions
    terms: np.ndarray  # (side, place)
    coefficients: np.ndarray  # (side, place)
    precision: np.ndarray  # (side,)
    slab_scale: np.ndarray  # (side,)


@Step
def move_same_time_links(core: Core, move: Move) -> None:
    """Try each pair with a same-time link, and now and then any other."""
    state, rules = core.state, core.same_time.rules
    is_learned = uniform(state.rng) < _LEARNED_SHARE
    for target in range(len(state.size)):
        if move.levels.has_levels[target]:
            _turn_to_surrogate(core, move, target, is_learned)
    forget_products(core)
    for i in range(len(state.size)):
        for j in range(i):
            if rules[i, j] == FORBIDDEN and rules[j, i] == FORBIDDEN:
                continue
            has_levels = move.levels.has_levels[i] or move.levels.has_levels[j]
            for _ in range(_TRIES_WITH_LEVELS if has_levels else _TRIES):
                old = state_of(core.same_time, i, j)
                if old == NONE and uniform(state.rng) > _try_probability(core, i, j):
                    continue
                new = old ^ locate(move.flips, uniform(state.rng))
                if _is_needed(core, move, i, j, old, new):
                    _try(core, move, old, new)


@inner_kernel
def _turn_to_surrogate(core: Core, move: Move, target: int, is_learned: bool) -> None:
    """Replace the levels' weights and means. During burn-in, first add them to their averages."""
    state, shift, new = core.state, move.levels.shift[target], move.levels.new_shift
    weights = state.weights[core.data.weight_row[target]]
    mean_weight, weighted_shift = move.mean_weight[target], move.mean_weighted_shift[target]
    if state.sweep[0] < core.schedule.burn_in:
        step = max(2 / (state.sweep[0] + 2), _LEAST_STEP)
        unit = state.precision[target] * core.data.innovation_variance[target]
        for t in range(len(weights)):
            mean_weight[t] += step * (unit * weights[t] - mean_weight[t])
            weighted_shift[t] += step * (unit * weights[t] * shift[t] - weighted_shift[t])
    for t in range(len(weights)):
        weights[t] = mean_weight[t] if is_learned else move.rough_weights[target, t]
        new[t] = weighted_shift[t] / (mean_weight[t] + 1e-300) if is_learned else 0.0
    set_shift(core, move.levels, target, new)


@inlined
def _try_probability(core: Core, i: int, j: int) -> float:
    """For a pair with no same-time link. Few such tries succeed, so it has a low floor."""
    return max(core.state.inclusion[i, j], core.schedule.least_visit / _TRIES)


@compact_kernel
def _is_needed(core: Core, move: Move, i: int, j: int, old: int, new: int) -> bool:
    """Note the pair and its loops. All else is left to the pair draw."""
    move.pair[0], move.pair[1] = i, j
    for side in range(2):
        target, source = move.pair[side], move.pair[1 - side]
        closes_loop = (old | new) >> side & 1 and has_indirect_path(core, target, source)
        move.is_on_loop[_OLD, side] = old == BOTH or (old >> side & 1 and closes_loop)
        move.is_on_loop[_NEW, side] = new == BOTH or (new >> side & 1 and closes_loop)
    has_levels = move.levels.has_levels[i] or move.levels.has_levels[j]
    return _has_loop(move) or (old ^ new == BOTH and has_levels)


@inlined
def _has_loop(move: Move) -> bool:
    marked = move.is_on_loop
    return marked[_OLD, 0] + marked[_OLD, 1] + marked[_NEW, 0] + marked[_NEW, 1] > 0


@compact_kernel
def _try(core: Core, move: Move, old: int, new: int) -> None:
    state, rng, i, j = core.state, core.state.rng, move.pair[0], move.pair[1]
    if _has_loop(move):
        reduce_to_pair(core, move.loops, i, j)
    for side in range(2):
        _save_and_open(core, move, side)
    ratio = _propose_values(core, move, old, new) if _has_loop(move) else 0.0
    if NONE in (old, new):
        ratio += math.log(_try_probability(core, i, j)) * (1 if new == NONE else -1)
    if ratio > -np.inf:
        ratio -= _log_evidence(core, move, _OLD, old)
        for side in range(2):
            _drop_same_time_term(core, move, side)
        ratio += _log_evidence(core, move, _NEW, new)

    has_levels = move.levels.has_levels[i] or move.levels.has_levels[j]
    first_stage = _FIRST_STAGE if has_levels else 1.0
    is_accepted = math.log(uniform(rng)) < first_stage * ratio
    if is_accepted:
        draw_links(core, i, j)
        ratio *= 1 - first_stage
        for side in range(2):
            ratio -= _draw_side(core, move, side)
        # The two shocks may trade places, so half of the time their distributions do too.
        swaps = move.levels.has_levels[i] and move.levels.has_levels[j] and uniform(rng) < 0.5
        if swaps:
            swap_parameters(move.levels, i, j)
        for side in range(2):
            ratio += _weigh_new_side(core, move, side)
        is_accepted = not has_levels or math.log(uniform(rng)) < ratio
        if swaps and not is_accepted:
            swap_parameters(move.levels, i, j)
        for side in range(2):
            if not is_accepted:
                _restore(core, move, side)
            if len(state.residual):
                fill_residual(core, move.pair[side])
    else:
        for side in range(2):
            _restore(core, move, side)
    if _has_loop(move):
        hold_loops(core, move.loops, is_accepted and new != old)


@compact_kernel
def _save_and_open(core: Core, move: Move, side: int) -> None:
    """Keep a copy of one regression, and take the pair's offers and its same-time term out."""
    state, target, source = core.state, move.pair[side], move.pair[1 - side]
    move.size[side], move.value[_OLD, side] = state.size[target], 0.0
    move.precision[side], move.slab_scale[side] = state.precision[target], state.slab_scale[target]
    for place in range(state.size[target]):
        move.terms[side, place] = state.terms[target, place]
        move.coefficients[side, place] = state.coefficients[target, place]
        if state.terms[target, place] == same_time_column(source) and move.is_on_loop[_OLD, side]:
            move.value[_OLD, side] = state.coefficients[target, place]
    if move.levels.has_levels[target]:  # the surrogate's tau is the innovations' variance
        tau = core.data.innovation_variance[target]
        state.slab_scale[target] = 1 / (state.precision[target] * tau)
    _drop_same_time_term(core, move, side)
    offer_lagged_terms(core, side, target, source)
    move.lagged_offers[side] = core.work.block.size[side]


@compact_kernel
def _drop_same_time_term(core: Core, move: Move, side: int) -> None:
    target, source = move.pair[side], move.pair[1 - side]
    core.state.held[target, source] = 0
    if core.same_time.terms[target, source]:
        drop_term(core, target, place_of(core, target, same_time_column(source)))


@compact_kernel
def _restore(core: Core, move: Move, side: int) -> None:
    state, target = core.state, move.pair[side]
    while state.size[target] > 0:
        drop_term(core, target, state.size[target] - 1)
    for place in range(move.size[side]):
        add_term(core, target, move.terms[side, place], move.coefficients[side, place])
    state.precision[target], state.slab_scale[target] = move.precision[side], move.slab_scale[side]


@compact_kernel
def _propose_values(core: Core, move: Move, old: int, new: int) -> float:
    """Draw the new held coefficients. Returns the log ratio of the proposals and the Jacobians."""
    rng, value, ratio = core.state.rng, move.value, 0.0
    for side in range(2):
        value[_NEW, side] = 0.0
        _fill_quadratic(core, move, side)
    first, is_walk = pick(rng, 2), old == BOTH and new == BOTH and uniform(rng) < 0.5
    for version, both in ((_OLD, old == BOTH), (_NEW, new == BOTH)):
        for side in (first, 1 - first):
            if not move.is_on_loop[version, side]:
                continue
            column = same_time_column(move.pair[1 - side])
            mean, sd = 0.0, math.sqrt(relative_variance(core, move.pair[side], column))
            if is_walk and side == first:
                if version == _NEW:  # steps span a factor of 30, and their densities cancel
                    value[_NEW, side] = value[_OLD, side] + sd * normal(rng) / 30 ** uniform(rng)
                continue
            means, sds = (mean, mean), (sd, sd)
            if not (both and side == first):
                without = _laplace(move, side, 0, value[version, 1 - side], sd)
                given = _laplace(move, side, 1, value[version, 1 - side], sd)
                means, sds = (without[0], given[0]), (without[1], given[1])
            if version == _NEW:
                chosen = pick(rng, 2)
                value[_NEW, side] = means[chosen] + sds[chosen] * normal(rng)
            density = 1e-300
            for k in range(2):
                z = (value[version, side] - means[k]) / sds[k]
                density += math.exp(-(z**2) / 2) / (2 * sds[k] * math.sqrt(2 * math.pi))
            ratio += -math.log(density) if version == _NEW else math.log(density)
    if not is_stable(move.loops, value[_NEW, 0], value[_NEW, 1]):
        return -np.inf
    growth = determinant(move.loops, value[_NEW, 0], value[_NEW, 1])
    growth /= determinant(move.loops, value[_OLD, 0], value[_OLD, 1])
    return ratio + core.work.power[0] * core.data.rows * math.log(growth)


@compact_kernel
def _fill_quadratic(core: Core, move: Move, side: int) -> None:
    """S(b), without the lagged offers and with them all, since the right subset is not known."""
    block, factor, target = core.work.block, core.work.factor, move.pair[side]
    count = move.lagged_offers[side]
    block.columns[side, count] = same_time_column(move.pair[1 - side])
    fit = factorise(core, target, block.columns[side, : count + 1], True)
    upper, own, response = factor.upper, fit.response - 1, fit.response
    upper[response, response] = fit.squares
    for given in range(2):
        quadratic = move.quadratic[side, given]
        quadratic[0], quadratic[1] = upper[response, response], upper[own, response]
        quadratic[2], quadratic[3] = upper[own, own], fit.shape
        for c in range(fit.kept, own if given == 0 else fit.kept):
            for a in range(c + 1, response + 1):
                for b in range(a, response + 1):
                    upper[a, b] -= upper[c, a] * upper[c, b] / upper[c, c]


@compact_kernel
def _laplace(
    move: Move, side: int, given: int, other: float, prior_sd: float
) -> tuple[float, float]:
    """A normal for one side's coefficient given the other's; its prior if there is no peak."""
    quadratic = move.quadratic[side, given]
    a, p, c, shape = quadratic[0], quadratic[1], quadratic[2], quadratic[3]
    if side == 0:
        r = 1 - determinant(move.loops, 1.0, other) / determinant(move.loops, 0.0, other)
    else:
        r = 1 - determinant(move.loops, other, 1.0) / determinant(move.loops, other, 0.0)
    mode = (p - r * a) / (c - r * p)
    curvature = c / (a - 2 * p * mode + c * mode**2) - (r / (1 - r * mode)) ** 2
    if r * mode < 1 and curvature > 0:
        return mode, _WIDENING / math.sqrt(2 * shape * curvature)
    return 0.0, prior_sd


@compact_kernel
def _log_evidence(core: Core, move: Move, version: int, links: int) -> float:
    """Of one state of the same-time links, with the lagged offers summed out.

    A held coefficient changes the shape, so the constants that depend on that are put back.
    """
    state, total = core.state, 0.0
    for side in range(2):
        target, source = move.pair[side], move.pair[1 - side]
        core.work.block.size[side], column = move.lagged_offers[side], same_time_column(source)
        if move.is_on_loop[version, side]:
            if state.size[target] == state.terms.shape[1]:
                return -np.inf
            add_term(core, target, column, move.value[version, side])
            state.held[target, source] = 1
            variance = state.slab_scale[target] * relative_variance(core, target, column)
            total -= math.log(2 * math.pi * variance * state.precision[target]) / 2
        elif links >> side & 1:
            offer_same_time_term(core, side, target, source)
        shape = weigh_link(core, side, target, source).shape
        total += math.lgamma(shape) + shape * math.log(2)
    return total + weigh_pair(core, move.pair[0], move.pair[1], links, 1.0)


@compact_kernel
def _draw_side(core: Core, move: Move, side: int) -> float:
    """Draw one side's coefficients. Returns the log importance weight of its old state."""
    state, target = core.state, move.pair[side]
    squared_error = draw_coefficients(core, target)
    if not move.levels.has_levels[target]:
        state.squared_error[target] = squared_error
        return 0.0
    state.precision[target], state.slab_scale[target] = move.precision[side], move.slab_scale[side]
    move.relative_size[side] = _residual_size(core, target) / noise_size(core, move.levels, target)
    terms = move.terms[side, : move.size[side]]
    return _log_weight(core, move, target, terms, move.coefficients[side])


@compact_kernel
def _weigh_new_side(core: Core, move: Move, side: int) -> float:
    """The same of its new state. Lambda moves with the residuals' size, a shift of its log."""
    state, target = core.state, move.pair[side]
    if not move.levels.has_levels[target]:
        return 0.0
    fill_residual(core, target)
    size = _residual_size(core, target) / noise_size(core, move.levels, target)
    ratio = rescale_precision(core, target, (move.relative_size[side] / size) ** 2)
    terms = state.terms[target, : state.size[target]]
    return ratio + _log_weight(core, move, target, terms, state.coefficients[target])


@compact_kernel
def _residual_size(core: Core, target: int) -> float:
    residual = core.state.residual[target]
    weights = core.state.weights[core.data.weight_row[target]]
    return math.sqrt(weighted_sum(weights, residual, residual)) + 1e-150


@compact_kernel
def _log_weight(
    core: Core, move: Move, target: int, terms: np.ndarray, coefficients: np.ndarray
) -> float:
    """The true density of the residuals and coefficients, over the surrogate's.

    The surrogate's lambda is integrated out, which leaves a multivariate Student-t.
    """
    prior, power, kappa = core.prior, core.work.power[0], core.state.slab_scale[target]
    tau, squares = core.data.innovation_variance[target], 0.0
    for place in range(len(terms)):
        squares += coefficients[place] ** 2 / relative_variance(core, target, terms[place])
    true = power * log_likelihood(core, move.levels, target, 0)
    true -= len(terms) / 2 * math.log(kappa) + squares / (2 * kappa)
    shape = prior.noise_shape + prior.slab_scale_shape + (power * core.data.rows + len(terms)) / 2
    total_weight = power * inner_product(core, target, INTERCEPT, INTERCEPT)
    rate = noise_rate(core, target, total_weight) + tau * (prior.slab_scale_shape + squares / 2)
    rate += power * _residual_size(core, target) ** 2 / 2
    return true - (len(terms) / 2 * math.log(tau) + math.lgamma(shape) - shape * math.log(rate))
