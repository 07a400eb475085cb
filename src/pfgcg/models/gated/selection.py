"""The terms that one target uses: adding, dropping, and the Gibbs choice among candidates."""

import math

import numpy as np

from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.gated.columns import INTERCEPT, KIND, LAG, PARTNER, SOURCE
from pfgcg.models.gated.factor import CHANCE, LEAD, PIVOT, VARIANCE, ZERO, append, assess, remove
from pfgcg.models.gated.prior import INTERCEPT_VARIANCE, group_of
from pfgcg.models.gated.state import Selection, Space
from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import locate, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel

# The entries of `Selection.counts`. MISSING counts the required sources that no term uses.
TARGET, PARENTS, MISSING, LISTED, MOST_PARENTS = range(5)
# The values of `Selection.status`. The linear term of a required lag is pinned: it never moves.
UNUSED, USED, UNUSABLE, PINNED = range(4)


@inner_kernel
def add(space: Space, single: np.ndarray) -> None:
    """Add the one column in `single`, whatever the data say of it."""
    column, factor, selection = single[0], space.factor, space.selection
    if column == INTERCEPT:
        factor.offers[VARIANCE, 0] = INTERCEPT_VARIANCE
    else:
        group = group_of(space.data.columns, column, selection.counts[TARGET])
        factor.offers[VARIANCE, 0] = selection.variance[group]
        _record(space, column, ZERO + 1)
    assess(space.data, space.memo, factor, single)
    append(factor, column, ZERO)


@inner_kernel
def drop(space: Space, column: int) -> None:
    """Take out a term that is in use."""
    place = 0
    while space.factor.columns[1 + place] != column:
        place += 1
    remove(space.factor, place)
    _record(space, column, ZERO - 1)


@inner_kernel
def choose(space: Space, candidates: np.ndarray, none: float) -> None:
    """Add one of the candidates or none, as `draw_offer` decides."""
    weigh(space, candidates)
    chosen, _ = draw_offer(space, len(candidates), none)
    if chosen >= 0:
        take(space, candidates[chosen], chosen)


@inlined
def take(space: Space, column: int, offer: int) -> None:
    """Add a column that was just weighed, as number `offer`."""
    append(space.factor, column, offer)
    _record(space, column, ZERO + 1)


@inner_kernel
def draw_offer(space: Space, count: int, none: float) -> tuple[int, float]:
    """Draw one of the offers, or -1 for none, in proportion to prior odds times Bayes factor.

    The weight of none is multiplied by `none`. Also returns its probability, and leaves the
    offers' in their CHANCE row.
    """
    offers = space.factor.offers
    variance, pivot, chance = offers[VARIANCE], offers[PIVOT], offers[CHANCE]
    if space.selection.counts[MISSING] > 0:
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

    return locate(chance[:count], uniform(space.rng) - none / total), none / total


@inlined
def count_used(selection: Selection, family: np.ndarray) -> int:
    """How many of these terms are in use, and free to go."""
    count, status = 0, selection.status
    for column in family:
        count += status[column] == USED
    return count


@inner_kernel
def weigh(space: Space, candidates: np.ndarray) -> None:
    """Set each candidate's CHANCE to its log prior odds plus u^2 / 2 d (see `assess`)."""
    factor, selection, columns = space.factor, space.selection, space.data.columns
    offers, is_full = factor.offers, factor.size[0] == len(factor.z)
    chance, pivot, lead = offers[CHANCE], offers[PIVOT], offers[LEAD]
    for k in range(len(candidates)):
        group = group_of(columns, candidates[k], selection.counts[TARGET])
        offers[VARIANCE, k] = selection.variance[group]
        odds = _log_prior_odds(columns, selection, candidates[k], group)
        chance[k] = -np.inf if is_full else odds
    assess(space.data, space.memo, factor, candidates)
    for k in range(len(candidates)):
        chance[k] += 0.5 * lead[k] * lead[k] / pivot[k]


@inlined
def is_usable(columns: np.ndarray, selection: Selection, column: int) -> bool:
    """Whether a term is off, and no rule bars its lag."""
    rules = selection.lag_rules[columns[column, LAG]]
    barred = min(rules[columns[column, SOURCE]], rules[columns[column, PARTNER]]) == FORBIDDEN
    return selection.status[column] == UNUSED and not barred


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
    allowed = is_usable(columns, selection, column) and missing == 0
    return odds if allowed and parents <= counts[MOST_PARENTS] else -np.inf


@inner_kernel
def _record(space: Space, column: int, change: int) -> None:
    selection, fields = space.selection, space.data.columns[column]
    is_linear = fields[KIND] < len(selection.lag_rules) - 1
    pinned = is_linear and selection.lag_rules[fields[LAG], fields[SOURCE]] == REQUIRED
    selection.status[column] = UNUSED if change < 0 else PINNED if pinned else USED
    for field in range(SOURCE, PARTNER + (fields[SOURCE] != fields[PARTNER])):
        source = fields[field]
        before = selection.uses[source]
        selection.uses[source] = before + change
        if before == 0 or before + change == 0:
            selection.counts[PARENTS] += change
            selection.counts[MISSING] -= change * (selection.knowledge[source] == REQUIRED)
