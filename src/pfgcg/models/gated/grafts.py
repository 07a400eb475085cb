"""A move that adds, removes or re-sources a whole link with all its terms at once.

Terms that help only together, such as a product and its linear part, would hold a link in place
against moves of one term.
"""

import math

import numpy as np

from pfgcg.models.gated.columns import (
    KIND,
    PARTNER,
    SOURCE,
    Regressors,
    own_column,
    product_column,
)
from pfgcg.models.gated.factor import (
    CHANCE,
    LARGEST_GROUP,
    VARIANCE,
    Factor,
    assess,
    joint_log_bayes_factor,
)
from pfgcg.models.gated.moves import own_kinds, pick
from pfgcg.models.gated.prior import group_of
from pfgcg.models.gated.selection import MOST_PARENTS, PARENTS, TARGET, UNUSED, Selection, add, drop
from pfgcg.models.kernels.generator import uniform
from pfgcg.models.kernels.jit import inner_kernel


@inner_kernel
def graft(
    rng: np.ndarray, data: Regressors, factor: Factor, selection: Selection, room: np.ndarray
) -> None:
    """Take a pattern of terms, and draw which source, if any, has it.

    The pattern is lifted off one of the graftable parents, or, half of the time, drawn from
    the prior. Given it and the m graftable parents that stay, its prior probability cancels: none
    has weight 1, and each source its prior link odds times its Bayes factor over m + 1.
    In a pattern, an own term is its kind, and a product is `kinds` plus its partner.
    """
    pattern, family = room[:LARGEST_GROUP], room[LARGEST_GROUP:]
    target, variables, kinds = selection.counts[TARGET], len(selection.uses), own_kinds(selection)
    if uniform(rng) < 0.5:
        size = _lift_pattern(rng, data.columns, factor, selection, pattern)
    else:
        size = _draw_pattern(rng, data.columns, selection, pattern)
    if size == 0 or selection.counts[PARENTS] == selection.counts[MOST_PARENTS]:
        return
    if factor.size[0] + size > len(factor.z):
        return

    count = 0
    for source in range(variables):
        if selection.uses[source] > 0 or not selection.graftable[source]:
            continue
        usable = True
        for k in range(size):
            if pattern[k] < kinds:
                column = own_column(variables, kinds, source, pattern[k])
            else:
                column = product_column(variables, kinds, source, pattern[k] - kinds)
            family[count + k] = column
            factor.offers[VARIANCE, count + k] = selection.variance[
                group_of(data.columns, column, target)
            ]
            usable &= selection.status[column] == UNUSED
        if usable:
            factor.offers[CHANCE, count] = selection.link_odds[source]
            count += size
    if count == 0:
        return
    assess(data, factor, family[:count])

    # The largest log weight plus Gumbel noise is a draw in proportion to the weights.
    others = _graftable_parents(selection)
    best, chosen = math.log(others + 1) - math.log(-math.log(uniform(rng))), -1
    for first in range(0, count, size):
        score = joint_log_bayes_factor(data, factor, family, first, size)
        score += factor.offers[CHANCE, first] - math.log(-math.log(uniform(rng)))
        if score > best:
            best, chosen = score, first
    if chosen >= 0:
        for k in range(chosen, chosen + size):
            add(data, factor, selection, family[k : k + 1])


@inner_kernel
def _graftable_parents(selection: Selection) -> int:
    count = 0
    for source in range(len(selection.uses)):
        count += selection.graftable[source] & (selection.uses[source] > 0)
    return count


@inner_kernel
def _lift_pattern(
    rng: np.ndarray, columns: np.ndarray, factor: Factor, selection: Selection, pattern: np.ndarray
) -> int:
    """Drop the terms of a random graftable parent and return their number, or 0 if it must stay."""
    kinds, uses = own_kinds(selection), selection.uses
    skip, source = pick(rng, _graftable_parents(selection)), -1
    for other in range(len(uses)):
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
        if pattern[k] < kinds:
            column = own_column(len(uses), kinds, source, pattern[k])
        else:
            column = product_column(len(uses), kinds, source, pattern[k] - kinds)
        drop(columns, factor, selection, column)
    return size


@inner_kernel
def _draw_pattern(
    rng: np.ndarray, columns: np.ndarray, selection: Selection, pattern: np.ndarray
) -> int:
    """Draw a new link's terms from the prior and return their number, or 0 if too many."""
    kinds, size = own_kinds(selection), 0
    partners = len(selection.uses) if columns[-1, KIND] == kinds else 0
    for code in range(kinds + partners):
        if code >= kinds and selection.uses[code - kinds] == 0:
            continue
        group = 2 * min(code, kinds) + (code - kinds == selection.counts[TARGET])
        if math.log(uniform(rng)) < selection.term_rates[group, 1]:
            if size == len(pattern):
                return 0
            pattern[size] = code
            size += 1
    return size
