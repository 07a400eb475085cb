"""The Gibbs draw of a whole link: off, any one term, or any set of its core terms.

The core is the few terms that are most common in the graph. Some help only together, such as a
source's products with two parents that move alike, and no move of one term would reach them.
"""

import math

import numpy as np

from pfgcg.models.gated.columns import KIND, LAG, PARTNER, SOURCE
from pfgcg.models.gated.factor import CHANCE, CORE, LEAD, PIVOT, VARIANCE, cross_pivot
from pfgcg.models.gated.prior import group_of
from pfgcg.models.gated.products import product_of
from pfgcg.models.gated.selection import (
    TARGET,
    USED,
    add,
    count_used,
    draw_offer,
    drop,
    log_entry_odds,
    take,
    weigh,
)
from pfgcg.models.gated.state import Space
from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import locate, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel, summing_kernel

_LEAST_LOG_RATE = math.log(0.03)  # of a term in the core


@inner_kernel
def switch_link(
    space: Space,
    family: np.ndarray,
    source: int,
    start: int,
    is_weighed: bool,
    conditional: np.ndarray,
) -> None:
    """Draw again among none, each single term and each set of core terms, if the link is at one.

    What is left in `conditional` (see State) is the expectation over that draw, which is far
    less noisy than its outcome and ranks the links that are never drawn.
    """
    factor, selection, count = space.factor, space.selection, len(family)
    core = space.room[: _find_core(space, family, start)]
    in_use, in_core = count_used(selection, family), 0
    for k in core:
        in_core += selection.status[family[k]] == USED
    if factor.size[0] - in_use + len(core) > len(factor.z):
        core, in_core = core[:0], 0
    if in_use > max(in_core, 1):
        _note_kept_terms(space, source, conditional)
        return

    for column in family:
        if selection.status[column] == USED:
            drop(space, column)
    if not is_weighed:
        weigh(space, family)
    # All the sets of two or more terms stand as one more candidate.
    offers, sets = factor.offers, factor.subsets[CORE, CORE]
    offers[CHANCE, count] = _weigh_sets(space, family, source, core)
    offers[VARIANCE, count] = offers[PIVOT, count] = 1.0
    chosen, none = draw_offer(space, count + 1, 1.0)

    _note_kept_terms(space, source, conditional)
    _note_chances(space, family, core, none, conditional)
    if chosen == count:
        drawn = locate(sets[: 1 << len(core)], uniform(space.rng))
        for bit, k in enumerate(core):
            if drawn >> bit & 1:
                add(space, family[k : k + 1])
    elif chosen >= 0:
        take(space, family[chosen], chosen)


@inner_kernel
def _find_core(space: Space, family: np.ndarray, start: int) -> int:
    """List in `room` the places of the terms with the highest rates, ties from `start` on."""
    columns, core, size = space.data.columns, space.room, 0
    target, rates = space.selection.counts[TARGET], space.selection.term_rates
    for step in range(len(family)):
        k = start + step - (len(family) if start + step >= len(family) else 0)
        rate = rates[group_of(columns, family[k], target), 1]
        if rate < _LEAST_LOG_RATE:
            continue
        place = size
        while place > 0 and rate > rates[group_of(columns, family[core[place - 1]], target), 1]:
            core[place] = core[place - 1]
            place -= 1
        core[place] = k
        size = min(size + 1, CORE)
    return size if size > 1 else 0


@inner_kernel
def _weigh_sets(space: Space, family: np.ndarray, source: int, core: np.ndarray) -> float:
    """Return the log of the summed weight of all sets of two or more core terms.

    Each set's share of it is left in `subsets[CORE, CORE]`, with a bit of the index for each term.
    Let S hold the terms' PIVOTs d and their off-diagonal counterparts, and u their LEADs. Adding
    term c to a set multiplies its weight by its prior odds and exp(u_c^2 / 2 d_c) / sqrt(v d_c),
    and leaves S_ab - S_ac S_bc / d_c and u_a - S_ac u_c / d_c for the later terms.
    `subsets` holds S for each set, with u as one more row.
    """
    data, factor, selection = space.data, space.factor, space.selection
    size, offers, table = len(core), factor.offers, factor.subsets
    if size == 0:
        return -np.inf
    for a in range(size):
        table[a, a, 0], table[size, a, 0] = offers[PIVOT, core[a]], offers[LEAD, core[a]]
        for b in range(a):
            product = product_of(data, space.memo, family[core[a]], family[core[b]])
            table[a, b, 0] = cross_pivot(factor, product, core[a], core[b])

    target, fit = selection.counts[TARGET], table[CORE, CORE]
    volume, inverse = table[0, 1], table[0, 2]  # S leaves its upper triangle free
    fit[0], volume[0] = 0.0, 1.0
    if selection.uses[source] == 0:
        fit[0] = log_entry_odds(selection, source)
    for c in range(size):
        half, variance = 1 << c, offers[VARIANCE, core[c]]
        rates = selection.term_rates[group_of(data.columns, family[core[c]], target)]
        odds = rates[1] - rates[0] if offers[CHANCE, core[c]] > -np.inf else -np.inf
        least = 1 / variance  # rounding can take a pivot below it
        for s in range(half):
            pivot, lead = max(table[c, c, s], least), table[size, c, s]
            inverse[s] = 1 / pivot
            fit[np.uint64(half + s)] = fit[s] + odds + 0.5 * lead * lead * inverse[s]
            volume[np.uint64(half + s)] = volume[s] * variance * pivot
        for b in range(c + 1, size):
            for a in range(b, size + 1):
                entry, with_c, b_with_c = table[a, b], table[a, c], table[b, c]
                for s in range(half):
                    entry[np.uint64(half + s)] = entry[s] - with_c[s] * b_with_c[s] * inverse[s]

    fit[0], top, total = -np.inf, -np.inf, 0.0
    for c in range(size):
        fit[1 << c] = -np.inf
    for s in range(1 << size):
        top = max(top, fit[s])
    for s in range(1 << size):
        excess = fit[s] - top
        weight = exp(max(excess, -600.0)) / math.sqrt(volume[s])
        fit[s] = weight if excess > -600.0 else 0.0
    for s in range(1 << size):
        total += fit[s]
    if total == 0:
        return -np.inf
    for s in range(1 << size):
        fit[s] *= 1 / total
    return top + math.log(total)


@inlined
def _entries_of(space: Space, column: int) -> tuple[int, int]:
    """Where a term's lag and its sort stand in a link's `conditional`."""
    columns, lags = space.data.columns, len(space.selection.lag_rules) - 1
    return columns[column, LAG], 1 + lags + int(np.uint32(columns[column, KIND]) // np.uint32(lags))


@inner_kernel
def _note_kept_terms(space: Space, source: int, conditional: np.ndarray) -> None:
    """Set `conditional` to 1 for the link, lags and sorts of term that are in use, and 0 if not."""
    columns, factor = space.data.columns, space.factor
    for index in range(len(conditional)):
        conditional[index] = 0.0
    for place in range(2, 1 + factor.size[0] if space.selection.uses[source] > 0 else 0):
        column = factor.columns[place]
        if columns[column, SOURCE] == source or columns[column, PARTNER] == source:
            lag, sort = _entries_of(space, column)
            conditional[0] = conditional[lag] = conditional[sort] = 1.0


@inner_kernel
def _note_chances(
    space: Space, family: np.ndarray, core: np.ndarray, none: float, conditional: np.ndarray
) -> None:
    """Add the probabilities of the draw. What a kept term has set to 1 stays there."""
    chance, sets = space.factor.offers[CHANCE], space.factor.subsets[CORE, CORE]
    members = space.room[CORE:]
    conditional[0] = max(conditional[0], 1.0 - none)
    for k in range(len(family)):
        lag, sort = _entries_of(space, family[k])
        conditional[lag] += chance[k]
        conditional[sort] += chance[k]
    for index in range(len(conditional)):
        members[index] = 0
    for bit, k in enumerate(core):
        lag, sort = _entries_of(space, family[k])
        members[lag] |= 1 << bit
        members[sort] |= 1 << bit
    for index in range(len(conditional)):
        if members[index]:
            share = _share_with(sets[: 1 << len(core)], members[index])
            conditional[index] += share * chance[len(family)]
        conditional[index] = min(conditional[index], 1.0)


@summing_kernel
def _share_with(sets: np.ndarray, members: int) -> float:
    """The total share of the sets that hold any of the terms whose bits are in `members`."""
    total = 0.0
    for subset in range(len(sets)):
        total += sets[subset] if subset & members else 0.0
    return total
