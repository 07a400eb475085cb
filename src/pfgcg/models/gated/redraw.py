"""A move that draws all the terms of one link afresh, guided by what each would do alone."""

import math

import numpy as np

from pfgcg.models.gated.factor import (
    CHANCE,
    LARGEST_GROUP,
    PIVOT,
    VARIANCE,
    ZERO,
    joint_log_bayes_factor,
)
from pfgcg.models.gated.selection import USED, add, drop, log_entry_odds, weigh
from pfgcg.models.gated.state import Space
from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import uniform
from pfgcg.models.kernels.jit import inner_kernel


@inner_kernel
def redraw_link(space: Space, family: np.ndarray, source: int) -> bool:
    """Propose a free link's terms as if their Bayes factors multiplied, and correct for that.

    Let E be the prior odds of the link with no terms, and w each term's prior odds times its Bayes
    factor. A set of terms is proposed with weight E prod(w), and no link with weight 1 + E. As the
    terms are nearly orthogonal, Metropolis and Hastings's rule accepts most proposals.

    Returns whether the family is still weighed, which saves the next move from doing it again.
    """
    rng, factor, selection, room, old = space.rng, space.factor, space.selection, space.room, 0
    for column in family:
        if selection.status[column] == USED:
            room[old] = column
            old += 1
    if old > LARGEST_GROUP or old < selection.uses[source]:
        return False
    for k in range(old):
        drop(space, room[k])

    weigh(space, family)
    entry = log_entry_odds(selection, source)
    log_none = math.log1p(math.exp(entry))
    new, all_off = 0, 1.0
    for k in range(len(family)):
        odds = exp(min(max(factor.offers[CHANCE, k] - entry, -600.0), 600.0))
        root = math.sqrt(factor.offers[VARIANCE, k] * factor.offers[PIVOT, k])
        off = root / (root + odds)
        all_off *= off
        if uniform(rng) > off:
            room[old + new] = family[k]
            new += 1
    # All sets together, the empty one included, have weight E prod(1 + w) = E / all_off.
    if uniform(rng) * (all_off + math.exp(entry)) < all_off:
        new = 0

    first, count = 0, old
    if old + new > 0 and new <= min(LARGEST_GROUP, len(factor.z) - factor.size[0]):
        weigh(space, room[: old + new])
        before = _log_excess(space, room[:old], ZERO) if old else -log_none
        after = _log_excess(space, room[old : old + new], old) if new else -log_none
        if math.log(uniform(rng)) < after - before:
            first, count = old, new
    for k in range(first, first + count):
        add(space, room[k : k + 1])
    return old + new == 0


@inner_kernel
def _log_excess(space: Space, group: np.ndarray, first: int) -> float:
    """The joint log Bayes factor of a group of assessed candidates, less the sum of their own."""
    data, memo, factor = space.data, space.memo, space.factor
    excess = joint_log_bayes_factor(data, memo, factor, group, first)
    for k in range(len(group)):
        excess -= joint_log_bayes_factor(data, memo, factor, group[k : k + 1], first + k)
    return excess
