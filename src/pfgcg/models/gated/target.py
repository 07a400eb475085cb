"""The update of each target: its terms, then their weights, then its noise."""

import numpy as np

from pfgcg.models.base import FORBIDDEN, FREE
from pfgcg.models.gated.columns import KIND
from pfgcg.models.gated.factor import ZERO
from pfgcg.models.gated.grafts import graft
from pfgcg.models.gated.moves import (
    change_source,
    link_family,
    own_kinds,
    product_family,
    revise,
    scan,
)
from pfgcg.models.gated.redraw import redraw_link
from pfgcg.models.gated.reverses import redraw_reverses, sum_out_reverses, weigh_reverses
from pfgcg.models.gated.selection import LISTED, TARGET
from pfgcg.models.gated.state import Inputs, Space, State
from pfgcg.models.gated.switch import switch_link
from pfgcg.models.gated.visit import SURE, UNLIKELY, load_prior, load_terms, store
from pfgcg.models.kernels.generator import pick
from pfgcg.models.kernels.jit import lean_kernel, merged
from pfgcg.models.kernels.reference import refer

_WIDE_GRAFTS, _NARROW_GRAFTS = 1, 6  # among the listed sources, and among those in doubt
_OPEN = 0.05, 0.98  # the interest of links that get the extra rounds
_MOST_PARENTS = 8  # expected, of a target that gets them: their cost grows with its square


@lean_kernel
def update_targets(
    inputs: Inputs, state: State, space: Space, targets: np.ndarray, sweep: int
) -> None:
    """Visit each of these targets, which must be of one lane."""
    fixed, chain, scratch = refer(inputs), refer(state), refer(space)
    for target in targets:
        parents = 0.0
        for interest in chain.interest[target]:
            parents += interest
        rounds = fixed.extra_rounds if sweep >= fixed.burn_in and parents < _MOST_PARENTS else 0
        tied = weigh_reverses(fixed, chain, scratch, target) if rounds else 0
        load_prior(fixed, chain, scratch, target)
        load_terms(chain, scratch, target)
        sum_out_reverses(scratch, target, tied)
        _move_links(fixed, chain, scratch, target)
        _move_across_links(scratch, fixed.promising[target], chain.interest[target])
        for _ in range(rounds):
            _move_open_links(scratch, chain.interest[target])
        store(fixed, chain, scratch, target)
        redraw_reverses(fixed, chain, scratch, target, tied)
        chain.visits[target] += 1


@merged
def _move_links(inputs: Inputs, state: State, space: Space, target: int) -> None:
    """The moves within one link."""
    selection = space.selection
    for source in range(len(state.graph)):
        known, interest = selection.knowledge[source], state.interest[target, source]
        its_turn = (state.visits[target] + source) % inputs.rotation == 0
        switches = known != FORBIDDEN and (its_turn or interest > UNLIKELY)
        switches &= known == space.pairs.knowledge[target, source]  # so not held
        if interest > UNLIKELY:
            redraws = its_turn or interest < SURE
        else:
            redraws = its_turn or (source != target and state.graph[source, target] != 0)
        redraws &= known == FREE
        if not (switches or redraws or selection.uses[source] > 0):
            continue
        family = space.family[: link_family(space, source)]
        is_weighed = redraw_link(space, family, source) if redraws else False
        if switches:
            start = pick(space.rng, len(family))
            switch_link(space, family, source, start, is_weighed, state.conditional[target, source])
        if selection.uses[source] > 0:
            scan(space, family, source)
            revise(space, family, source)


@merged
def _move_across_links(space: Space, promising: np.ndarray, interest: np.ndarray) -> None:
    """The moves that can change more than one link."""
    selection, nobody = space.selection, ZERO - 1
    if len(promising):
        # No other move reaches a product of two sources that do nothing alone.
        revise(space, promising, nobody)
        count = product_family(space, pick(space.rng, len(interest)))
        revise(space, space.family[:count], nobody)
    for _ in range((space.factor.size[0] + 4) // 6):
        change_source(space)
    for turn in range(_WIDE_GRAFTS + _NARROW_GRAFTS):
        for source in selection.listed[: selection.counts[LISTED]]:
            wanted = turn < _WIDE_GRAFTS or UNLIKELY < interest[source] < SURE
            is_free = source != selection.counts[TARGET] and selection.knowledge[source] == FREE
            selection.graftable[source] = wanted and is_free
        graft(space)


@merged
def _move_open_links(space: Space, interest: np.ndarray) -> None:
    """For each link that could go either way, revise its products and redraw its terms."""
    selection = space.selection
    has_products = space.data.columns[-1, KIND] == own_kinds(selection)
    for source in selection.listed[: selection.counts[LISTED]]:
        if _OPEN[0] < interest[source] < _OPEN[1] and selection.knowledge[source] == FREE:
            if has_products:
                revise(space, space.family[: product_family(space, source)], ZERO - 1)
            redraw_link(space, space.family[: link_family(space, source)], source)
