"""The Gibbs draw among all subsets of a few terms of one target.

Which terms are on offer is random, as in Liang, Livingstone and Griffin's (2022) random
neighbourhoods: a term in use always is, and any other with a probability q that does not depend
on the terms. Given the offers, a subset has the weight

    evidence * product over its terms of (prior odds / q)

so the draw is exact for any q, and rare terms cost little time. Bit k of a subset says whether it
has offer k. The subsets of a link fall into four *segments*, by whether they have any lagged term
(bit 0 of the segment) and the same-time term (bit 1). That is all that the graph prior sees.
"""

import math

import numpy as np

from pfgcg.models.kernels.elementary import exp, log
from pfgcg.models.kernels.generator import locate, pick, uniform
from pfgcg.models.kernels.jit import compact_kernel, inner_kernel
from pfgcg.models.regression.evidence import Fit, factorise
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.term_prior import ON, group_of, term_log_odds
from pfgcg.models.regression.terms import add_term, drop_term, is_free, is_same_time, place_of

MOST_OFFERS = 6
"""Besides the same-time term. Each one more doubles the number of subsets."""

LAGGED, SAME_TIME = 1, 2
"""The bits of a segment."""

_EAGERNESS = 4.0  # q over the group's rate
_LEAST_LOG = -600.0  # of a weight that is not taken as 0


@compact_kernel
def set_offer_probabilities(core: Core) -> None:
    """Work out each group's q from its present rate."""
    for group in range(len(core.work.offer_probability)):
        eager = _EAGERNESS * math.exp(core.state.log_rates[group, ON])
        core.work.offer_probability[group] = min(max(eager, core.schedule.least_offer[group]), 1.0)


@compact_kernel
def choose_offers(
    core: Core, side: int, target: int, candidates: np.ndarray, may_be_in_use: bool
) -> None:
    """Put some of the candidates on offer, and take those of them that are in use out.

    If too many come up, a random few are offered, and the others stay as they are.
    """
    block, rng, chance, count = core.work.block, core.state.rng, core.work.offer_probability, 0
    for column in candidates:
        is_offered = uniform(rng) < chance[group_of(core, target, column)]
        if may_be_in_use and not is_offered:
            is_offered = place_of(core, target, column) >= 0
        if is_offered and is_free(core, target, column):
            candidates[count] = column
            count += 1
    block.size[side] = min(count, MOST_OFFERS)
    for bit in range(block.size[side]):
        chosen = bit + pick(rng, count - bit) if count > MOST_OFFERS else bit
        column, candidates[chosen] = candidates[chosen], candidates[bit]
        q = chance[group_of(core, target, column)]
        block.columns[side, bit] = column
        block.log_odds[side, bit] = term_log_odds(core, target, column) - math.log(q)
        place = place_of(core, target, column) if may_be_in_use else -1
        if place >= 0:
            drop_term(core, target, place)


@compact_kernel
def weigh_subsets(core: Core, side: int, target: int) -> Fit:
    """Fill in the block's `log_weight` of each segment, and each subset's `share` of its segment.

    A same-time term must be the last offer. Returns the fit without any offer.
    """
    block, count = core.work.block, core.work.block.size[side]
    fit = factorise(core, target, block.columns[side, :count], True)
    _fill_log_weights(core, side, fit)
    room = core.state.terms.shape[1] - core.state.size[target]
    if count > room:
        _exclude_larger(block.share[side, : 1 << count], room)

    has_same_time = count > 0 and is_same_time(core, block.columns[side, count - 1])
    lagged_subsets = 1 << (count - has_same_time)
    bounds = block.bounds[side]
    bounds[0], bounds[1], bounds[2] = 0, 1, lagged_subsets
    bounds[3], bounds[4] = lagged_subsets + has_same_time, 1 << count
    for segment in range(4):
        weights = block.share[side, bounds[segment] : bounds[segment + 1]]
        block.log_weight[side, segment] = normalise(weights)
    return fit


@inner_kernel
def _fill_log_weights(core: Core, side: int, fit: Fit) -> None:
    """Each offer in turn doubles the subsets, by one step of Gaussian elimination in each.

    `schur` holds, for every subset, the partial inner products of the later offers and of y.
    """
    block, factor, count = core.work.block, core.work.factor, core.work.block.size[side]
    schur, volume, inverse, weights = block.schur, block.volume, block.inverse, block.share[side]
    for a in range(count + 1):
        for b in range(a + 1):
            schur[a, b, 0] = factor.upper[fit.kept + b, fit.kept + a]
    schur[count, count, 0], volume[0], weights[0] = fit.squares, 1.0, 0.0
    for c in range(count):
        half, ridge, odds = np.uint64(1 << c), factor.ridge[fit.kept + c], block.log_odds[side, c]
        pivots = schur[c, c]
        for s in range(half):
            pivot = max(pivots[s], ridge)
            inverse[s] = 1 / pivot
            volume[half + s] = volume[s] * pivot / ridge
            weights[half + s] = weights[s] + odds
        for a in range(c + 1, count + 1):
            for b in range(c + 1, a + 1):
                entry, a_with_c, b_with_c = schur[a, b], schur[a, c], schur[b, c]
                for s in range(half):
                    entry[half + s] = entry[s] - a_with_c[s] * b_with_c[s] * inverse[s]
    squares = schur[count, count]
    for s in range(np.uint64(1 << count)):
        weights[s] -= log(volume[s]) / 2 + fit.shape * log(max(squares[s], fit.least_squares))


@compact_kernel
def _exclude_larger(log_weights: np.ndarray, room: int) -> None:
    for subset in range(len(log_weights)):
        size = 0
        for bit in range(MOST_OFFERS + 1):
            size += subset >> bit & 1
        if size > room:
            log_weights[subset] = -np.inf


@inner_kernel
def normalise(weights: np.ndarray) -> float:
    """Turn log weights into probabilities, in place. Returns the log of their total weight."""
    if len(weights) <= 1:  # most segments are so
        top = weights[0] if len(weights) else -np.inf
        for k in range(len(weights)):
            weights[k] = 1.0
        return top
    top, total = -np.inf, 0.0
    for k in range(len(weights)):
        top = max(top, weights[k])
    for k in range(len(weights)):
        excess = weights[k] - top
        weights[k] = exp(excess) if excess > _LEAST_LOG else 0.0
    for k in range(len(weights)):
        total += weights[k]
    if total == 0:
        return -np.inf
    for k in range(len(weights)):
        weights[k] *= 1 / total
    return top + math.log(total)


@compact_kernel
def draw_subset(core: Core, side: int, target: int, segment: int) -> None:
    """Draw one subset of a segment, and put its terms in use."""
    block = core.work.block
    first, end = block.bounds[side, segment], block.bounds[side, segment + 1]
    subset = first + locate(block.share[side, first:end], uniform(core.state.rng))
    for bit in range(block.size[side]):
        if subset >> bit & 1:
            add_term(core, target, block.columns[side, bit], 0.0)


@compact_kernel
def draw_auxiliary_terms(core: Core, target: int) -> None:
    """Draw the terms that no link gates. Neighbours, such as a driver's lags, go together."""
    block, candidates, count = core.work.block, core.work.candidates, 0
    end = len(core.columns.lag)
    for column in range(core.data.first_auxiliary, end):
        if is_free(core, target, column):
            candidates[count] = column
            count += 1
        if count == 2 * MOST_OFFERS or (column == end - 1 and count > 0):
            choose_offers(core, 0, target, candidates[:count], True)
            count = 0
            weigh_subsets(core, 0, target)
            normalise(block.log_weight[0])
            draw_subset(core, 0, target, locate(block.log_weight[0], uniform(core.state.rng)))
