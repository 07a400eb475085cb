"""Moves across the links of one target, which no draw of a single pair can make.

Sources that are near copies explain the same thing, so that neither can come while the other is
there. An *exchange* takes one term out and draws its replacement among the terms of the same kind
from other sources. And a product of two sources that do nothing alone needs both links at once.

Both are Gibbs draws of one term among candidates, each with its prior odds times its Bayes factor.
"""

import math

import numpy as np

from pfgcg.models.base import REQUIRED
from pfgcg.models.kernels.generator import locate, pick, uniform
from pfgcg.models.kernels.jit import compact_kernel
from pfgcg.models.regression.evidence import factorise
from pfgcg.models.regression.graph_prior import FORWARD, pair_weights, state_of
from pfgcg.models.regression.pair_draw import visit_probability
from pfgcg.models.regression.state import NOBODY, Core
from pfgcg.models.regression.subsets import normalise
from pfgcg.models.regression.term_prior import OFF, log_all_off, product_group, term_log_odds
from pfgcg.models.regression.terms import (
    add_term,
    drop_term,
    has_indirect_path,
    has_products,
    has_room,
    involves,
    is_free,
    is_held,
    is_same_time,
    lagged_column,
    place_of,
    product_column,
    same_time_column,
)


@compact_kernel
def exchange_terms(core: Core, target: int) -> None:
    """Try a few exchanges, among sources that are listed whatever the target's terms are."""
    rng, listed, count = core.state.rng, core.work.listed, 0
    for source in range(len(listed)):
        if uniform(rng) < visit_probability(core, target, source):
            listed[count] = source
            count += 1
    # An exchange keeps the number of terms, so the number of tries may depend on it.
    for _ in range(min((core.state.size[target] + 1) // 3, 4)):
        _exchange(core, target, listed[:count])
    if not has_products(core):
        return
    _revise_products(core, target, core.data.promising[target])
    # A likely source's products with the other listed ones, as often as products are common.
    family, eagerness = core.work.family, core.work.offer_probability[product_group(core)]
    for source in listed[:count]:
        if uniform(rng) < eagerness * min(4 * core.state.inclusion[target, source], 1.0):
            size = 0
            for partner in listed[:count]:
                if partner != source:
                    family[size] = product_column(core, source, partner)
                    size += 1
            _revise_products(core, target, family[:size])


@compact_kernel
def _exchange(core: Core, target: int, listed: np.ndarray) -> None:
    state, columns, candidates = core.state, core.columns, core.work.candidates
    place = pick(state.rng, state.size[target])
    column = state.terms[target, place]
    leaving, staying = columns.source[column], columns.partner[column]
    if leaving == NOBODY or is_held(core, target, column):
        return
    if uniform(state.rng) < 0.5:
        leaving, staying = staying, leaving
    kind = columns.sort[column] * core.data.lags + columns.lag[column] - 1
    count, is_listed = 0, False
    for source in listed:
        is_listed |= source == leaving
        if is_same_time(core, column):
            candidates[count] = same_time_column(source)
        elif leaving == staying:
            candidates[count] = lagged_column(core, source, kind)
        elif source != staying:
            candidates[count] = product_column(core, source, staying)
        else:
            continue
        count += 1
    if is_listed and can_go(core, target, column):
        drop_term(core, target, place)
        _draw_one(core, target, candidates[:count], 0.0)


@compact_kernel
def _revise_products(core: Core, target: int, family: np.ndarray) -> None:
    """Add, drop or exchange one of a family of products.

    Of those in use, all are kept with probability 1/2, or else all but a random one. Keeping these
    m has probability 1/2 (1 if m = 0) if there are no more, and 1 / (2 (m + 1)) if there is one.
    """
    rng, candidates = core.state.rng, core.work.candidates
    kept = 0
    for column in family:
        if place_of(core, target, column) >= 0:
            candidates[kept] = column
            kept += 1
    if kept > 0 and uniform(rng) < 0.5:
        column = candidates[pick(rng, kept)]
        if not can_go(core, target, column):
            return
        drop_term(core, target, place_of(core, target, column))
        kept -= 1
    count = 0
    for column in family:
        candidates[count] = column
        count += 1
    _draw_one(core, target, candidates[:count], kept + 1.0 if kept > 0 else 2.0)


@compact_kernel
def can_go(core: Core, target: int, column: int) -> bool:
    """Whether the rules allow the state without this term."""
    if not is_same_time(core, column):
        for source in (core.columns.source[column], core.columns.partner[column]):
            is_required = core.lagged.rules[target, source] == REQUIRED
            if is_required and core.lagged.terms[target, source] == 1:
                return False
    return is_free(core, target, column)


@compact_kernel
def _draw_one(core: Core, target: int, candidates: np.ndarray, weight_of_none: float) -> None:
    """Add one of the candidates, or none."""
    factor, chances, count = core.work.factor, core.work.chances, 0
    for column in candidates:
        if is_free(core, target, column) and place_of(core, target, column) < 0:
            odds = log_prior_odds(core, target, column)
            if odds > -np.inf:
                candidates[count], chances[count] = column, odds
                count += 1
    fit = factorise(core, target, candidates[:count], False)
    for k in range(count):
        row = factor.upper[fit.kept + k]
        pivot, projection = row[fit.kept + k], row[fit.response]
        squares = max(fit.squares - projection**2 / pivot, fit.least_squares)
        chances[k] -= math.log(pivot / factor.ridge[fit.kept + k]) / 2
        chances[k] -= fit.shape * math.log(squares / fit.squares)
    chances[count] = math.log(weight_of_none)
    normalise(chances[: count + 1])
    chosen = locate(chances[: count + 1], uniform(core.state.rng))
    if 0 <= chosen < count:
        add_term(core, target, candidates[chosen], 0.0)


@compact_kernel
def log_prior_odds(core: Core, target: int, column: int) -> float:
    """For adding a term, with any link that it brings."""
    source, partner = core.columns.source[column], core.columns.partner[column]
    if core.state.size[target] == core.state.terms.shape[1]:
        return -np.inf
    if not has_room(core, target, source, partner):
        return -np.inf
    if is_same_time(core, column):
        if core.same_time.terms[source, target] or has_indirect_path(core, target, source):
            return -np.inf
        return _link_log_odds(core, target, source, 0, FORWARD)
    odds, new_parents = term_log_odds(core, target, column), 0
    for factor in range(1 if partner == source else 2):
        parent = partner if factor else source
        if core.lagged.terms[target, parent] == 0:
            odds += _link_log_odds(core, target, parent, FORWARD, 0)
            odds += log_all_off(core, target, parent)
            new_parents += 1
    if new_parents == 2:  # they also offer their product with each other
        is_own = involves(core, column, target)
        odds += core.state.log_rates[product_group(core) + is_own, OFF]
    return odds


@compact_kernel
def _link_log_odds(core: Core, target: int, source: int, lagged: int, same_time: int) -> float:
    """For adding these bits to the pair's two states."""
    was_lagged = state_of(core.lagged, target, source)
    was_same_time = state_of(core.same_time, target, source)
    after = pair_weights(core, target, source, was_same_time | same_time)[was_lagged | lagged]
    return math.log(after / pair_weights(core, target, source, was_same_time)[was_lagged])
