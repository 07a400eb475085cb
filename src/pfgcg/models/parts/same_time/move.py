"""The Metropolis-Hastings move of a pair's same-time links, for what the pair draw cannot do.

It proposes another of the pair's four same-time states. The pair's lagged terms are summed out on
both sides of the ratio, so a loop can take the place of the lagged links that imitate it:

    evidence(new) / evidence(old) * (det(I - B_new) / det(I - B_old))^rows * q(old) / q(new)

where q is the density of `loop_proposal.py`. Targets with noise levels add the correction of
`surrogate.py`, and their levels must be drawn again right after this step. A first, lenient stage
spares hopeless proposals those passes over the rows (Christen and Fox 2005). That correction is
seldom accepted, so a sweep also makes this move given the levels, which keeps loops moving.
"""

import math

import numpy as np

from pfgcg.models.kernels.generator import locate, uniform
from pfgcg.models.kernels.jit import Step, compact_kernel, inlined
from pfgcg.models.parts.noise.levels import swap_parameters
from pfgcg.models.parts.same_time.loop_proposal import propose_values
from pfgcg.models.parts.same_time.loops import hold_loops, reduce_to_pair
from pfgcg.models.parts.same_time.surrogate import draw_side, turn_to_surrogate, weigh_new_side
from pfgcg.models.parts.same_time.workspace import NEW, OLD, Move
from pfgcg.models.regression.gram import fill_residual, forget_products
from pfgcg.models.regression.graph_prior import BOTH, NONE, state_of
from pfgcg.models.regression.pair_draw import (
    draw_links,
    offer_lagged_terms,
    offer_same_time_term,
    weigh_link,
    weigh_pair,
)
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.term_prior import relative_variance
from pfgcg.models.regression.terms import (
    add_term,
    drop_term,
    has_indirect_path,
    has_room,
    place_of,
    same_time_column,
)

FLIPS = np.array([0.2, 0.2, 0.2, 0.4])
"""The probabilities of flipping neither link, the forward one, the backward one, or both."""

TRIES, TRIES_GIVEN_LEVELS, TRIES_WITHOUT_LEVELS = 6, 2, 3
"""For a pair in a sweep: if it has no levels, and else given them and with them summed out."""

_FIRST_STAGE = 0.2  # the power of the surrogate's ratio that the first stage applies
_LEARNED_SHARE = 0.7  # of the sweeps, whose surrogate has the weights that the burn-in averaged


@Step
def move_same_time_links(core: Core, move: Move) -> None:
    """Try each pair with a same-time link, and now and then any other."""
    state = core.state
    is_learned = uniform(state.rng) < _LEARNED_SHARE
    for target in range(len(state.size)):
        if move.levels.has_levels[target]:
            turn_to_surrogate(core, move, target, is_learned)
            forget_products(core)
    for i in range(len(state.size)):
        for j in range(i):
            for _ in range(move.tries[i, j]):
                old = state_of(core.same_time, i, j)
                if old == NONE and uniform(state.rng) > _try_probability(core, i, j):
                    continue
                new = old ^ locate(move.flips, uniform(state.rng))
                if _is_needed(core, move, i, j, old, new):
                    _try(core, move, old, new)


@inlined
def _try_probability(core: Core, i: int, j: int) -> float:
    """For a pair with no same-time link. Few such tries succeed, so it has a low floor."""
    return max(core.state.inclusion[i, j], core.schedule.least_visit / TRIES)


@compact_kernel
def _is_needed(core: Core, move: Move, i: int, j: int, old: int, new: int) -> bool:
    """Note the pair and its loops. All else is left to the pair draw."""
    move.pair[0], move.pair[1] = i, j
    for side in range(2):
        target, source = move.pair[side], move.pair[1 - side]
        closes_loop = (old | new) >> side & 1 and has_indirect_path(core, target, source)
        move.is_on_loop[OLD, side] = old == BOTH or (old >> side & 1 and closes_loop)
        move.is_on_loop[NEW, side] = new == BOTH or (new >> side & 1 and closes_loop)
    has_levels = move.levels.has_levels[i] or move.levels.has_levels[j]
    return move.has_loops > 0 if _has_loop(move) else old ^ new == BOTH and has_levels


@inlined
def _has_loop(move: Move) -> bool:
    marked = move.is_on_loop
    return marked[OLD, 0] + marked[OLD, 1] + marked[NEW, 0] + marked[NEW, 1] > 0


@compact_kernel
def _try(core: Core, move: Move, old: int, new: int) -> None:
    state, rng, i, j = core.state, core.state.rng, move.pair[0], move.pair[1]
    if _has_loop(move):
        reduce_to_pair(core, move.loops, i, j)
    for side in range(2):
        _save_and_open(core, move, side)
    ratio = propose_values(core, move, old, new) if _has_loop(move) else 0.0
    if NONE in (old, new):
        ratio += math.log(_try_probability(core, i, j)) * (1 if new == NONE else -1)
    if ratio > -np.inf:
        ratio -= _log_evidence(core, move, OLD, old)
        for side in range(2):
            _drop_same_time_term(core, move, side)
        ratio += _log_evidence(core, move, NEW, new)

    has_levels = move.levels.has_levels[i] or move.levels.has_levels[j]
    first_stage = _FIRST_STAGE if has_levels else 1.0
    is_accepted = math.log(uniform(rng)) < first_stage * ratio
    if is_accepted:
        draw_links(core, i, j)
        ratio *= 1 - first_stage
        for side in range(2):
            ratio -= draw_side(core, move, side)
        # The two shocks may trade places, so half of the time their distributions do too.
        swaps = move.levels.has_levels[i] and move.levels.has_levels[j] and uniform(rng) < 0.5
        if swaps:
            swap_parameters(move.levels, i, j)
        for side in range(2):
            ratio += weigh_new_side(core, move, side)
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
    move.size[side], move.value[OLD, side] = state.size[target], 0.0
    move.precision[side], move.slab_scale[side] = state.precision[target], state.slab_scale[target]
    for place in range(state.size[target]):
        move.terms[side, place] = state.terms[target, place]
        move.coefficients[side, place] = state.coefficients[target, place]
        if state.terms[target, place] == same_time_column(source) and move.is_on_loop[OLD, side]:
            move.value[OLD, side] = state.coefficients[target, place]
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
def _log_evidence(core: Core, move: Move, version: int, links: int) -> float:
    """Of one state of the same-time links, with the lagged offers summed out.

    A held coefficient changes the shape, so the constants that depend on that are put back.
    """
    state, total = core.state, 0.0
    for side in range(2):
        target, source = move.pair[side], move.pair[1 - side]
        core.work.block.size[side], column = move.lagged_offers[side], same_time_column(source)
        if move.is_on_loop[version, side]:
            is_full = state.size[target] == state.terms.shape[1]
            if is_full or not has_room(core, target, source, source):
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
