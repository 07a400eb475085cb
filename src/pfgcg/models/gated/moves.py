"""The moves over one target's terms. Each is a Gibbs draw among a family of candidates."""

import math

import numpy as np

from pfgcg.models.gated.columns import KIND, PARTNER, SOURCE, own_column, product_column
from pfgcg.models.gated.factor import CHANCE, PIVOT, VARIANCE
from pfgcg.models.gated.selection import LISTED, USED, choose, count_used, drop, take, weigh
from pfgcg.models.gated.state import Selection, Space
from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import pick, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel


@inlined
def own_kinds(selection: Selection) -> int:
    """How many terms a source has on its own."""
    return len(selection.variance) // 2 - 1


@inner_kernel
def link_family(space: Space, source: int) -> int:
    """List a source's own terms, and its products with those that are parents without it."""
    selection, family, uses = space.selection, space.family, space.selection.uses
    variables, kinds = len(uses), own_kinds(selection)
    for kind in range(kinds):
        family[kind] = own_column(variables, kinds, source, kind)
    count = kinds
    for partner in range(variables if space.data.columns[-1, KIND] == kinds else 0):
        if uses[partner] > 0 and partner != source:
            column = product_column(variables, kinds, source, partner)
            if uses[partner] > (selection.status[column] == USED):
                family[count] = column
                count += 1
    return count


@inner_kernel
def product_family(space: Space, source: int) -> int:
    """List the products of a source with the other listed ones, and return their number."""
    selection, count = space.selection, 0
    for partner in selection.listed[: selection.counts[LISTED]]:
        if partner != source:
            kinds = own_kinds(selection)
            space.family[count] = product_column(len(selection.uses), kinds, source, partner)
            count += 1
    return count


@inner_kernel
def revise(space: Space, family: np.ndarray, parent: int) -> None:
    """Add, drop or exchange one term of a family, keeping `parent` (if not -1) a parent.

    Of the family's terms in use, all are kept with probability 1/2, or else all but a random one.
    Given the m that are kept, a Gibbs draw adds one or none. Keeping these m has probability 1/2
    (1 if m = 0) when there are no more, and 1 / (2 (m + 1)) when there is one more.
    """
    selection = space.selection
    kept = count_used(selection, family)
    if kept > 0 and uniform(space.rng) < 0.5:
        skip = pick(space.rng, kept)
        for column in family:
            if selection.status[column] == USED:
                if skip == 0:
                    drop(space, column)
                    break
                skip -= 1
        kept -= 1
    none = kept + 1.0 if kept > 0 else 2.0
    if parent >= 0 and selection.uses[parent] == 0:
        none = 0.0
    choose(space, family, none)


@inner_kernel
def scan(space: Space, family: np.ndarray, parent: int) -> None:
    """Draw the indicator of each term of a link's family in turn, keeping `parent` a parent."""
    status, offers, first = space.selection.status, space.factor.offers, 0
    while first < len(family):
        if status[family[first]] == USED:
            if space.selection.uses[parent] == 1:
                first += 1
                continue
            drop(space, family[first])
        end = first + 1
        while end < len(family) and status[family[end]] != USED:
            end += 1
        weigh(space, family[first:end])
        for k in range(end - first):
            odds = exp(min(max(offers[CHANCE, k], -600.0), 600.0))
            if (
                uniform(space.rng) * (odds + math.sqrt(offers[VARIANCE, k] * offers[PIVOT, k]))
                < odds
            ):
                take(space, family[first + k], k)
                end = first + k + 1
                break
        first = end


@inner_kernel
def change_source(space: Space) -> None:
    """Draw again among those listed the source of a random term, or one source of a product."""
    selection, columns = space.selection, space.data.columns
    column = space.factor.columns[2 + pick(space.rng, space.factor.size[0] - 1)]
    kind, kinds = columns[column, KIND], own_kinds(selection)
    family = space.family[: selection.counts[LISTED]]
    if kind == kinds:
        kept = columns[column, SOURCE if uniform(space.rng) < 0.5 else PARTNER]
        family = space.family[: product_family(space, kept)]
    else:
        for k in range(len(family)):
            family[k] = own_column(len(selection.uses), kinds, selection.listed[k], kind)
    for member in family:
        if member == column and selection.status[column] == USED:
            drop(space, column)
            choose(space, family, 0.0)
