"""The moves over one target's terms. Each is a Gibbs draw among a family of candidates."""

import numpy as np

from pfgcg.models.gated.columns import (
    KIND,
    PARTNER,
    SOURCE,
    Regressors,
    own_column,
    product_column,
)
from pfgcg.models.gated.factor import Factor
from pfgcg.models.gated.selection import USED, Selection, add_first, choose, count_used, drop, weigh
from pfgcg.models.kernels.generator import uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel


@inlined
def pick(rng: np.ndarray, count: int) -> int:
    """One of 0 to count - 1, each as likely."""
    return min(int(uniform(rng) * count), count - 1)


@inlined
def own_kinds(selection: Selection) -> int:
    """How many terms a source has on its own."""
    return len(selection.variance) // 2 - 1


@inner_kernel
def link_family(columns: np.ndarray, selection: Selection, source: int, family: np.ndarray) -> int:
    """List a source's own terms, and its products with those that are parents without its help."""
    variables, kinds = len(selection.uses), own_kinds(selection)
    for kind in range(kinds):
        family[kind] = own_column(variables, kinds, source, kind)
    count = kinds
    if columns[-1, KIND] == kinds:
        for partner in range(variables):
            if partner != source and selection.uses[partner] > 0:
                column = product_column(variables, kinds, source, partner)
                if selection.uses[partner] > (selection.status[column] == USED):
                    family[count] = column
                    count += 1
    return count


@inner_kernel
def product_family(selection: Selection, source: int, family: np.ndarray) -> int:
    """List the products of a source with every other, and return how many there are."""
    variables, kinds = len(selection.uses), own_kinds(selection)
    for k in range(variables - 1):
        family[k] = product_column(variables, kinds, source, k + (k >= source))
    return variables - 1


@inner_kernel
def revise(
    rng: np.ndarray,
    data: Regressors,
    factor: Factor,
    selection: Selection,
    family: np.ndarray,
    parent: int,
) -> None:
    """Add, drop or exchange one term of a family, keeping `parent` (if not -1) a parent.

    Of the family's terms in use, all are kept with probability 1/2, or else all but a random one.
    Given the m that are kept, a Gibbs draw adds one or none. Keeping these m has probability 1/2
    (1 if m = 0) when there are no more, and 1 / (2 (m + 1)) when there is one more.
    """
    kept = count_used(selection, family)
    if kept > 0 and uniform(rng) < 0.5:
        skip = pick(rng, kept)
        for column in family:
            if selection.status[column] == USED:
                if skip == 0:
                    drop(data.columns, factor, selection, column)
                    break
                skip -= 1
        kept -= 1
    none = kept + 1.0 if kept > 0 else 2.0
    if parent >= 0 and selection.uses[parent] == 0:
        none = 0.0
    weigh(data, factor, selection, family)
    choose(rng, data, factor, selection, family, none)


@inner_kernel
def scan(
    rng: np.ndarray,
    data: Regressors,
    factor: Factor,
    selection: Selection,
    family: np.ndarray,
    parent: int,
) -> None:
    """Draw the indicator of each term of a link's family in turn, keeping `parent` a parent."""
    first = 0
    while first < len(family):
        if selection.status[family[first]] == USED:
            if selection.uses[parent] == 1:
                first += 1
                continue
            drop(data.columns, factor, selection, family[first])
        end = first + 1
        while end < len(family) and selection.status[family[end]] != USED:
            end += 1
        first += add_first(rng, data, factor, selection, family[first:end])


@inner_kernel
def change_source(
    rng: np.ndarray, data: Regressors, factor: Factor, selection: Selection, family: np.ndarray
) -> None:
    """Draw again the source of a random term, or one of the two sources of a product."""
    variables, kinds = len(selection.uses), own_kinds(selection)
    column = factor.columns[2 + pick(rng, factor.size[0] - 1)]
    kind = data.columns[column, KIND]
    count = variables
    if kind == kinds:
        kept = data.columns[column, SOURCE if uniform(rng) < 0.5 else PARTNER]
        count = product_family(selection, kept, family)
    else:
        for source in range(variables):
            family[source] = own_column(variables, kinds, source, kind)
    drop(data.columns, factor, selection, column)
    weigh(data, factor, selection, family[:count])
    choose(rng, data, factor, selection, family[:count], 0.0)
