"""The start and end of a visit to a target: its terms go into the scratch space, and come back."""

import math

import numpy as np

from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.gated.columns import factors_of
from pfgcg.models.gated.factor import draw_weights, squared_error
from pfgcg.models.gated.pairs import link_log_odds
from pfgcg.models.gated.products import add_terms, begin_visit, weighted_squares
from pfgcg.models.gated.selection import LISTED, MISSING, PARENTS, TARGET, UNUSED, add
from pfgcg.models.gated.state import Inputs, Space, State
from pfgcg.models.kernels.generator import gamma
from pfgcg.models.kernels.jit import inlined, inner_kernel

SWEEPS_IN_SINGLE_FILE = 4
"""The lanes take turns at first, so that every link is seen early."""

UNLIKELY, DOUBTFUL, SURE = 0.001, 0.02, 0.9998
"""Levels of interest. Effort goes where the burn-in found doubt; the posterior stays the same."""


@inlined
def _is_held(inputs: Inputs, state: State, target: int, source: int) -> bool:
    """Whether a link must stay as it is, because another lane may be drawing its reverse."""
    lane, visits = inputs.lane[target], state.visits[target]
    is_other = lane != inputs.lane[source] and visits >= SWEEPS_IN_SINGLE_FILE
    return is_other and lane == (visits + target + source) % 2


@inner_kernel
def load_prior(inputs: Inputs, state: State, space: Space, target: int) -> None:
    """Set the selection to a target that has no terms yet, and list the sources to look at."""
    selection, rates, lag_rules = space.selection, state.term_rates, inputs.lag_rules
    counts, all_off = selection.counts, selection.all_off
    counts[TARGET], counts[PARENTS], counts[MISSING], counts[LISTED] = target, 0, 0, 0
    all_off[0] = all_off[1] = selection.unpriced[0] = 0.0
    for group in range(len(rates) - 2):
        all_off[group % 2] += rates[group, 0]
    for group in range(len(rates) if inputs.prior.term_price[-1] else 0):
        left = math.log(math.exp(rates[group, 0]) + math.exp(rates[group, 1]))
        if group >= len(rates) - 2:
            selection.unpriced[1 + group % 2] = left
        elif group % 2 == 0:
            selection.unpriced[0] += left
    for source in range(len(state.graph)):
        known, odds = space.pairs.knowledge[target, source], 0.0
        if known == FREE and _is_held(inputs, state, target, source):
            known = REQUIRED if state.graph[target, source] else FORBIDDEN
        if known == FREE:
            odds = link_log_odds(space.pairs, target, source)
        for kind in range(len(rates) // 2 - 1 if len(lag_rules) else 0):
            rule = lag_rules[kind % len(lag_rules), target, source]
            selection.lag_rules[1 + kind % len(lag_rules), source] = rule
            if rule == FORBIDDEN:  # a term that is not offered is not off either
                odds -= rates[2 * kind + (source == target), 0]
        selection.link_odds[source] = -np.inf if known == FORBIDDEN else odds
        selection.knowledge[source] = known
        selection.uses[source] = 0
        counts[MISSING] += known == REQUIRED
        its_turn = (state.visits[target] + source) % inputs.rotation == 0
        if its_turn or state.interest[target, source] > UNLIKELY:
            selection.listed[counts[LISTED]] = source
            counts[LISTED] += 1


@inner_kernel
def load_terms(state: State, space: Space, target: int) -> None:
    """The noise and the slabs have moved since the target was last seen, so its factor is new."""
    factor, memo, terms = space.factor, space.memo, state.terms[target, : state.size[target]]
    weights, response = space.data.weights, factors_of(space.data, 1 + target)[0]
    if len(state.residual):
        weights, response = state.row_weight[target], state.residual[target]
    for t in range(len(weights)):
        memo.weights[t], memo.response[t] = weights[t], response[t]
    if len(state.residual):
        add_terms(space.data, terms, state.weights[target], 1.0, memo.response)
    begin_visit(memo, 1 + target)
    for place in range(2, 1 + factor.size[0]):
        space.selection.status[factor.columns[place]] = UNUSED
    factor.columns[0], factor.size[0], factor.precision[0] = 1 + target, 0, state.precision[target]
    for place in range(len(terms)):
        add(space, terms[place : place + 1])


@inner_kernel
def store(inputs: Inputs, state: State, space: Space, target: int) -> None:
    """Keep the terms, draw their weights, and then lambda ~ Gamma(shape + n / 2, rate + S / 2).

    S is the weighted sum of squared residuals.
    """
    data, factor, memo, weights = space.data, space.factor, space.memo, state.weights[target]
    state.size[target] = factor.size[0]
    terms = state.terms[target, : factor.size[0]]
    for place in range(len(terms)):
        terms[place] = factor.columns[1 + place]
    for source in range(len(state.graph)):
        state.graph[target, source] = space.selection.uses[source] > 0
    draw_weights(space.rng, factor, weights)
    if len(data.table) == len(data.columns):
        error = squared_error(data.table, factor, weights)
    else:
        add_terms(data, terms, weights, -1.0, memo.response)
        error = weighted_squares(memo.weights, memo.response)
    draw = gamma(space.rng, inputs.prior.noise_shape + 0.5 * inputs.rows)
    state.precision[target] = draw / (inputs.prior.noise_rate + 0.5 * error)
    if len(state.residual):
        for t in range(len(memo.response)):
            state.residual[target, t] = memo.response[t]
        error = weighted_squares(data.weights, memo.response)
    state.errors[target] = error
