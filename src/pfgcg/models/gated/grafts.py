"""A move that adds, removes or re-sources a whole link with all its terms at once.

Terms that help only together, such as a product and its linear part, would hold a link in place
against moves of one term.
"""

import math

import numpy as np

from pfgcg.models.gated.columns import KIND, PARTNER, SOURCE, own_column, product_column
from pfgcg.models.gated.factor import (
    CHANCE,
    LARGEST_GROUP,
    VARIANCE,
    assess,
    joint_log_bayes_factor,
)
from pfgcg.models.gated.moves import own_kinds
from pfgcg.models.gated.prior import group_of
from pfgcg.models.gated.selection import (
    LISTED,
    MOST_PARENTS,
    PARENTS,
    TARGET,
    add,
    drop,
    is_usable,
)
from pfgcg.models.gated.state import Selection, Space
from pfgcg.models.kernels.generator import pick, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel


@inner_kernel
def graft(space: Space) -> None:
    """Take a pattern of terms, and draw which source, if any, has it.

    The pattern is lifted off one of the graftable parents, or, half of the time, drawn from
    the prior. Given it and the m graftable parents that stay, its prior probability cancels: none
    has weight 1, and each source its prior link odds times its Bayes factor over m + 1.
    In a pattern, an own term is its kind, and a product is `kinds` plus its partner.
    """
    rng, data, factor, selection = space.rng, space.data, space.factor, space.selection
    pattern, family, target = space.room[:LARGEST_GROUP], space.family, selection.counts[TARGET]
    size = _lift_pattern(space, pattern) if uniform(rng) < 0.5 else _draw_pattern(space, pattern)
    if size == 0 or selection.counts[PARENTS] == selection.counts[MOST_PARENTS]:
        return
    if factor.size[0] + size > len(factor.z):
        return

    count = 0
    for source in selection.listed[: selection.counts[LISTED]]:
        if selection.uses[source] > 0 or not selection.graftable[source]:
            continue
        usable = True
        for k in range(size):
            family[count + k] = column = _column_of(selection, source, pattern[k])
            factor.offers[VARIANCE, count + k] = selection.variance[
                group_of(data.columns, column, target)
            ]
            usable &= is_usable(data.columns, selection, column)
        if usable:
            factor.offers[CHANCE, count] = selection.link_odds[source]
            count += size
    if count == 0:
        return
    assess(data, space.memo, factor, family[:count])

    # The largest log weight plus Gumbel noise is a draw in proportion to the weights.
    others = _graftable_parents(selection)
    with_self, unpriced = int(selection.uses[target] > 0), selection.unpriced
    left = (
        unpriced[0]
        + (selection.counts[PARENTS] - with_self) * unpriced[1]
        + with_self * unpriced[2]
    )
    best, chosen = math.log(others + 1) - left - math.log(-math.log(uniform(rng))), -1
    for first in range(0, count, size):
        score = joint_log_bayes_factor(
            data, space.memo, factor, family[first : first + size], first
        )
        score += factor.offers[CHANCE, first] - math.log(-math.log(uniform(rng)))
        if score > best:
            best, chosen = score, first
    if chosen >= 0:
        for k in range(chosen, chosen + size):
            add(space, family[k : k + 1])


@inlined
def _column_of(selection: Selection, source: int, code: int) -> int:
    variables, kinds = len(selection.uses), own_kinds(selection)
    if code < kinds:
        return own_column(variables, kinds, source, code)
    return product_column(variables, kinds, source, code - kinds)


@inlined
def _graftable_parents(selection: Selection) -> int:
    count = 0
    for source in selection.listed[: selection.counts[LISTED]]:
        count += selection.graftable[source] & (selection.uses[source] > 0)
    return count


@inner_kernel
def _lift_pattern(space: Space, pattern: np.ndarray) -> int:
    """Drop the terms of a random graftable parent and return their number, or 0 if it must stay."""
    columns, factor, selection = space.data.columns, space.factor, space.selection
    uses, skip, source = selection.uses, pick(space.rng, _graftable_parents(selection)), -1
    for other in selection.listed[: selection.counts[LISTED]]:
        if selection.graftable[other] and uses[other] > 0:
            if skip == 0:
                source = other
            skip -= 1
    if source < 0 or uses[source] > len(pattern):
        return 0
    size = 0
    for place in range(2, 1 + factor.size[0]):
        column = factor.columns[place]
        if columns[column, SOURCE] == source or columns[column, PARTNER] == source:
            partner = columns[column, SOURCE] + columns[column, PARTNER] - source
            if partner != source and uses[partner] == 1:
                return 0
            pattern[size] = columns[column, KIND] + (partner if partner != source else 0)
            size += 1
    for k in range(size):
        drop(space, _column_of(selection, source, pattern[k]))
    return size


@inner_kernel
def _draw_pattern(space: Space, pattern: np.ndarray) -> int:
    """Draw a new link's terms from the prior and return their number, or 0 if too many."""
    selection, size = space.selection, 0
    kinds = own_kinds(selection)
    partners = len(selection.uses) if space.data.columns[-1, KIND] == kinds else 0
    for code in range(kinds + partners):
        if code >= kinds and selection.uses[code - kinds] == 0:
            continue
        group = 2 * min(code, kinds) + (code - kinds == selection.counts[TARGET])
        on, off = selection.term_rates[group, 1], selection.term_rates[group, 0]
        if uniform(space.rng) * (1 + math.exp(off - on)) < 1:
            if size == len(pattern):
                return 0
            pattern[size] = code
            size += 1
    return size
