"""The terms that one target uses: adding, dropping, and the Gibbs choice among candidates."""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.base import REQUIRED
from pfgcg.models.gated.columns import INTERCEPT, PARTNER, SOURCE, Regressors
from pfgcg.models.gated.factor import (
    CHANCE,
    LEAD,
    PIVOT,
    VARIANCE,
    ZERO,
    Factor,
    append,
    assess,
    remove,
)
from pfgcg.models.gated.prior import INTERCEPT_VARIANCE, group_of
from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel

# The entries of `Selection.counts`.
TARGET, PARENTS, MISSING, MOST_PARENTS = range(4)
# The values of `Selection.status`.
UNUSED, USED, UNUSABLE = range(3)


class Selection(NamedTuple):
    """What the prior needs to know of the target whose terms are being drawn."""

    counts: np.ndarray  # MISSING counts the required sources that no term uses
    status: np.ndarray  # (column,)
    uses: np.ndarray  # (source,): how many terms it is in
    knowledge: np.ndarray  # (source,)
    graftable: np.ndarray  # (source,): whether the next graft may touch its link
    link_odds: np.ndarray  # (source,): log prior odds of its link
    all_off: np.ndarray  # log probability that a link has no own term: another's, and a self-link
    term_rates: np.ndarray  # (group, 2): log probabilities of off and on
    variance: np.ndarray  # (group,)


@inner_kernel
def add(data: Regressors, factor: Factor, selection: Selection, single: np.ndarray) -> None:
    """Add the one column in `single`, whatever the data say of it."""
    column = single[0]
    if column == INTERCEPT:
        factor.offers[VARIANCE, 0] = INTERCEPT_VARIANCE
    else:
        group = group_of(data.columns, column, selection.counts[TARGET])
        factor.offers[VARIANCE, 0] = selection.variance[group]
        _record(data.columns, selection, column, 1)
    assess(data, factor, single)
    append(factor, column, ZERO)


@inner_kernel
def drop(columns: np.ndarray, factor: Factor, selection: Selection, column: int) -> None:
    """Take out a term that is in use."""
    place = 0
    while factor.columns[1 + place] != column:
        place += 1
    remove(factor, place)
    _record(columns, selection, column, -1)


@inner_kernel
def choose(
    rng: np.ndarray,
    data: Regressors,
    factor: Factor,
    selection: Selection,
    candidates: np.ndarray,
    none: float,
) -> None:
    """Add one of the weighed candidates or none, as `draw_offer` decides."""
    chosen, _ = draw_offer(rng, factor, selection, len(candidates), none)
    if chosen >= 0:
        take(data.columns, factor, selection, candidates[chosen], chosen)


@inlined
def take(
    columns: np.ndarray, factor: Factor, selection: Selection, column: int, offer: int
) -> None:
    """Add a column that was just weighed, as number `offer`."""
    append(factor, column, offer)
    _record(columns, selection, column, 1)


@inner_kernel
def draw_offer(
    rng: np.ndarray, factor: Factor, selection: Selection, count: int, none: float
) -> tuple[int, float]:
    """Draw one of the offers, or -1 for none, in proportion to prior odds times Bayes factor.

    The weight of none is multiplied by `none`. Also returns its probability, and leaves the
    offers' in their CHANCE row.
    """
    variance, pivot, chance = factor.offers[VARIANCE], factor.offers[PIVOT], factor.offers[CHANCE]
    if selection.counts[MISSING] > 0:
        none = 0.0
    top = 0.0 if none > 0 else -np.inf
    for k in range(count):
        top = max(top, chance[k])
    for k in range(count):
        excess = chance[k] - top
        weight = exp(max(excess, -600.0)) / math.sqrt(variance[k] * pivot[k])
        chance[k] = weight if excess > -600.0 else 0.0
    if none > 0:
        none *= math.exp(-top)
    total = none
    for k in range(count):
        total += chance[k]
    for k in range(count):
        chance[k] /= total

    return locate(chance[:count], uniform(rng) - none / total), none / total


@inlined
def locate(chances: np.ndarray, point: float) -> int:
    """Which chance covers `point` when they are laid end to end from 0, or -1 if it is before."""
    found = -1
    for k in range(len(chances)):
        if point > 0 and chances[k] > 0:
            point, found = point - chances[k], k
    return found


@inlined
def count_used(selection: Selection, family: np.ndarray) -> int:
    """How many of these terms are in use."""
    count = 0
    for column in family:
        count += selection.status[column] == USED
    return count


@inner_kernel
def add_first(
    rng: np.ndarray, data: Regressors, factor: Factor, selection: Selection, candidates: np.ndarray
) -> int:
    """Draw each candidate's indicator in turn until one is on. Return how many were drawn."""
    weigh(data, factor, selection, candidates)
    offers = factor.offers
    for k in range(len(candidates)):
        odds = exp(min(max(offers[CHANCE, k], -600.0), 600.0))
        if uniform(rng) * (odds + math.sqrt(offers[VARIANCE, k] * offers[PIVOT, k])) < odds:
            take(data.columns, factor, selection, candidates[k], k)
            return k + 1
    return len(candidates)


@inner_kernel
def weigh(data: Regressors, factor: Factor, selection: Selection, candidates: np.ndarray) -> None:
    """Set each candidate's CHANCE to its log prior odds plus u^2 / 2 d (see `assess`)."""
    offers, is_full = factor.offers, factor.size[0] == len(factor.z)
    for k in range(len(candidates)):
        group = group_of(data.columns, candidates[k], selection.counts[TARGET])
        offers[VARIANCE, k] = selection.variance[group]
        odds = _log_prior_odds(data.columns, selection, candidates[k], group)
        offers[CHANCE, k] = -np.inf if is_full else odds
    assess(data, factor, candidates)
    chance, pivot, lead = offers[CHANCE], offers[PIVOT], offers[LEAD]
    for k in range(len(candidates)):
        chance[k] += 0.5 * lead[k] * lead[k] / pivot[k]


@inlined
def log_entry_odds(selection: Selection, source: int) -> float:
    """The log prior odds of a new parent with all of its terms off, beside the present ones."""
    with_self = int(selection.uses[selection.counts[TARGET]] > 0)
    return _log_entry_odds(selection, source, selection.counts[PARENTS], with_self)


@inlined
def _log_entry_odds(selection: Selection, source: int, parents: int, with_self: int) -> float:
    """The same beside this many parents, of which the target itself may be one."""
    cross_product, own_product = selection.term_rates[-2, 0], selection.term_rates[-1, 0]
    if source == selection.counts[TARGET]:
        return selection.link_odds[source] + selection.all_off[1] + parents * own_product
    products = with_self * own_product + (parents - with_self) * cross_product
    return selection.link_odds[source] + selection.all_off[0] + products


@inlined
def _log_prior_odds(columns: np.ndarray, selection: Selection, column: int, group: int) -> float:
    """The log prior ratio for adding a term, with any parents and unused products it brings."""
    rates, counts = selection.term_rates, selection.counts
    target, parents, missing = counts[TARGET], counts[PARENTS], counts[MISSING]
    with_self = int(selection.uses[target] > 0)
    odds = rates[group, 1] - rates[group, 0]
    for field in range(SOURCE, PARTNER + (columns[column, SOURCE] != columns[column, PARTNER])):
        source = columns[column, field]
        if selection.uses[source] > 0:
            continue
        odds += _log_entry_odds(selection, source, parents, with_self)
        with_self |= source == target
        parents += 1
        missing -= selection.knowledge[source] == REQUIRED
    allowed = selection.status[column] == UNUSED and missing == 0
    return odds if allowed and parents <= counts[MOST_PARENTS] else -np.inf


@inner_kernel
def _record(columns: np.ndarray, selection: Selection, column: int, change: int) -> None:
    selection.status[column] = USED if change > 0 else UNUSED
    for field in range(SOURCE, PARTNER + (columns[column, SOURCE] != columns[column, PARTNER])):
        source = columns[column, field]
        before = selection.uses[source]
        selection.uses[source] = before + change
        if before == 0 or before + change == 0:
            selection.counts[PARENTS] += change
            selection.counts[MISSING] -= change * (selection.knowledge[source] == REQUIRED)
