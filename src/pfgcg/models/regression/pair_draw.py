"""The Gibbs draw of a whole pair: both its links, at all lags, at once.

Side 0 of the pair (i, j) is the link j -> i, and side 1 is i -> j. They lie in different
regressions, so the weight of a subset for each side is

    weight[0, subset] * weight[1, subset] * graph prior of the two segments

One draw so covers birth, death, a change of lag or shape, and a reversal. Its conditional
probabilities, and not its outcomes, are what the result averages (Gelfand and Smith 1990).

A round visits every linked pair, and an unlinked one with a probability q that the burn-in learns.
The state with no link then has its weight multiplied by q, which keeps the draw exact.

A same-time term is on offer only if it lies on no loop, since det(I - B) does not depend on those.
"""

import math

import numpy as np

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.kernels.generator import locate, pick, uniform
from pfgcg.models.kernels.jit import compact_kernel, inlined
from pfgcg.models.regression.estimates import add_pair_estimates
from pfgcg.models.regression.evidence import Fit
from pfgcg.models.regression.graph_prior import BACKWARD, BOTH, FORWARD, pair_weights, state_of
from pfgcg.models.regression.state import Core, Sums
from pfgcg.models.regression.subsets import (
    LAGGED,
    SAME_TIME,
    choose_offers,
    draw_subset,
    weigh_subsets,
)
from pfgcg.models.regression.term_prior import log_all_off
from pfgcg.models.regression.terms import (
    drop_term,
    has_indirect_path,
    has_products,
    has_room,
    is_free,
    lagged_column,
    place_of,
    product_column,
    same_time_column,
)

_EAGERNESS = 20.0  # q over the pair's running inclusion probability


@inlined
def visit_probability(core: Core, i: int, j: int) -> float:
    """q, for a pair with no link."""
    return min(max(_EAGERNESS * core.state.inclusion[i, j], core.schedule.least_visit), 1.0)


@compact_kernel
def draw_pairs(core: Core, sums: Sums) -> None:
    """One round over the pairs and self-links, with the variables in a random order."""
    state, order = core.state, core.work.order
    for a in range(len(order)):
        b = pick(state.rng, a + 1)
        order[a] = order[b]
        order[b] = a
    is_burning = state.sweep[0] < core.schedule.burn_in
    # A step of 2 / (t + 2) averages with weights that grow as t, so that the start fades.
    step = 2 / (state.sweep[0] + 2) / core.schedule.rounds
    for a in range(len(order)):
        for b in range(a + 1):
            i, j = order[a], order[b]
            is_linked = state_of(core.lagged, i, j) + state_of(core.same_time, i, j) > 0
            visit, linked = visit_probability(core, i, j), 0.0
            if is_linked or uniform(state.rng) < visit:
                linked = _draw_pair(core, sums, i, j, visit)
            if is_burning:
                state.inclusion[i, j] += step * (linked - state.inclusion[i, j])
                state.inclusion[j, i] = state.inclusion[i, j]


@compact_kernel
def _draw_pair(core: Core, sums: Sums, i: int, j: int, visit: float) -> float:
    """Returns the conditional probability that the pair is linked."""
    lagged, same_time = core.lagged.rules, core.same_time.rules
    if max(lagged[i, j], lagged[j, i], same_time[i, j], same_time[j, i]) == FORBIDDEN:
        return 0.0
    is_on_loop = core.state.held[i, j] or core.state.held[j, i]
    for side in range(2):
        target, source = (i, j) if side == 0 else (j, i)
        if side == 1 and i == j:
            _leave_out(core, side)
            continue
        offer_lagged_terms(core, side, target, source)
        can_act_now = not is_on_loop and is_free(core, target, same_time_column(source))
        if can_act_now and not has_indirect_path(core, target, source):
            offer_same_time_term(core, side, target, source)
        weigh_link(core, side, target, source)
    weigh_pair(core, i, j, -1, visit)

    unlinked = core.work.block.probability[0]
    if state_of(core.lagged, i, j) + state_of(core.same_time, i, j) > 0:
        unlinked = 0.0
    if core.state.sweep[0] >= core.schedule.burn_in:
        add_pair_estimates(core, sums, i, j, 1 - unlinked)
    draw_links(core, i, j)
    return 1 - unlinked


@compact_kernel
def _leave_out(core: Core, side: int) -> None:
    """A self-link has no reverse, so its second side has only the empty subset."""
    block = core.work.block
    block.size[side] = 0
    for segment in range(4):
        block.log_weight[side, segment] = 0.0 if segment == 0 else -np.inf
        block.bounds[side, 1 + segment] = 1


@compact_kernel
def offer_lagged_terms(core: Core, side: int, target: int, source: int) -> None:
    """Offer some of a source's shapes, and of its products with those that are parents anyway."""
    candidates, uses = core.work.candidates, core.lagged.terms[target]
    count = core.data.shapes * core.data.lags
    for kind in range(count):
        candidates[kind] = lagged_column(core, source, kind)
    if has_products(core):
        for partner in range(len(uses)):
            if uses[partner] > 0 and partner != source:
                column = product_column(core, source, partner)
                if uses[partner] > 1 or place_of(core, target, column) < 0:
                    candidates[count] = column
                    count += 1
    choose_offers(core, side, target, candidates[:count], uses[source] > 0)


@compact_kernel
def offer_same_time_term(core: Core, side: int, target: int, source: int) -> None:
    """Add the source at lag 0 to the offers. The graph prior alone gives its odds."""
    block, column = core.work.block, same_time_column(source)
    if core.same_time.terms[target, source]:
        drop_term(core, target, place_of(core, target, column))
    block.columns[side, block.size[side]] = column
    block.log_odds[side, block.size[side]] = 0.0
    block.size[side] += 1


@compact_kernel
def weigh_link(core: Core, side: int, target: int, source: int) -> Fit:
    """Weigh one side's subsets, with the prior of all that a new parent would bring on offer."""
    fit = weigh_subsets(core, side, target)
    log_weight = core.work.block.log_weight[side]
    if core.lagged.terms[target, source] == 0:
        entry = log_all_off(core, target, source)
        log_weight[LAGGED] += entry
        log_weight[LAGGED + SAME_TIME] += entry
    if not has_room(core, target, source, source):
        log_weight[LAGGED] = log_weight[SAME_TIME] = log_weight[LAGGED + SAME_TIME] = -np.inf
    return fit


@compact_kernel
def weigh_pair(core: Core, i: int, j: int, only: int, visit: float) -> float:
    """Fill in the probability of each two segments, and return the log of their total weight.

    Args:
        core: Both sides of its block have been weighed.
        i: The target of side 0.
        j: The target of side 1.
        only: The state that the same-time links must have, or -1 for any that makes no new loop.
        visit: The factor on the state with no link.
    """
    block = core.work.block
    lagged_kept, same_time_kept = state_of(core.lagged, i, j), state_of(core.same_time, i, j)
    top = -np.inf
    for same_time in range(4):
        added = same_time ^ same_time_kept
        is_allowed = same_time == only if only >= 0 else same_time != BOTH or added == 0
        if is_allowed and same_time & same_time_kept == same_time_kept:
            top = max(top, _weigh_lagged_states(core, i, j, same_time, added, lagged_kept))
    if lagged_kept + same_time_kept == 0:
        block.prior[0] *= visit
    total = 0.0
    for both in range(16):
        weight, block.prior[both] = block.prior[both], 0.0
        if weight > 0:
            weight *= math.exp(block.log_weight[0, both // 4] + block.log_weight[1, both % 4] - top)
        block.probability[both] = weight
        total += weight
    for both in range(16):
        block.probability[both] /= total
    return top + math.log(total)


@inlined
def _weigh_lagged_states(
    core: Core, i: int, j: int, same_time: int, added: int, lagged_kept: int
) -> float:
    """Fill in the prior of the segments that add these same-time links. Returns the top weight."""
    block, top = core.work.block, -np.inf
    first = SAME_TIME if added & FORWARD else 0
    second = SAME_TIME if added & BACKWARD else 0
    if block.bounds[0, first] == block.bounds[0, first + 1]:
        return top
    if block.bounds[1, second] == block.bounds[1, second + 1]:
        return top
    weights = pair_weights(core, i, j, same_time)
    for lagged in range(4):
        one = first + (LAGGED if lagged & FORWARD else 0)
        other = second + (LAGGED if lagged & BACKWARD else 0)
        log_weight = block.log_weight[0, one] + block.log_weight[1, other]
        if weights[lagged | lagged_kept] > 0 and log_weight > -np.inf:
            block.prior[4 * one + other], top = weights[lagged | lagged_kept], max(top, log_weight)
    return top


@compact_kernel
def draw_links(core: Core, i: int, j: int) -> None:
    """Draw the two segments, and a subset of each."""
    chosen = locate(core.work.block.probability, uniform(core.state.rng))
    draw_subset(core, 0, i, chosen // 4)
    if i != j:
        draw_subset(core, 1, j, chosen % 4)
