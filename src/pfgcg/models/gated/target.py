"""The update of one target: its terms, then their weights, then its noise."""

import numpy as np

from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.gated.columns import Regressors, fill_residuals, triple_product
from pfgcg.models.gated.factor import ONE, Factor, draw_weights, squared_error
from pfgcg.models.gated.grafts import graft
from pfgcg.models.gated.moves import (
    change_source,
    link_family,
    pick,
    product_family,
    revise,
    scan,
)
from pfgcg.models.gated.prior import Prior, link_log_odds
from pfgcg.models.gated.redraw import redraw_link
from pfgcg.models.gated.selection import MISSING, PARENTS, TARGET, UNUSED, Selection, add
from pfgcg.models.gated.state import Problem, State
from pfgcg.models.gated.switch import switch_link
from pfgcg.models.kernels.generator import gamma
from pfgcg.models.kernels.jit import inlined, inner_kernel, merged

# Effort goes where the burn-in found doubt, which does not change the posterior.
_UNLIKELY, _DOUBTFUL, _SURE = 0.001, 0.02, 0.9998  # levels of interest
_ROTATION = 4  # what is in no doubt is drawn in one sweep of this many
_WIDE_GRAFTS, _NARROW_GRAFTS = 1, 6  # among all sources, and among those between unlikely and sure


@inlined
def is_entangled(state: State, target: int, source: int) -> bool:
    """Whether a link and its reverse are both in doubt, so that each tends to hold the other."""
    this, reverse = state.interest[target, source], state.interest[source, target]
    return (
        target != source
        and max(this, reverse) > _DOUBTFUL
        and _UNLIKELY < min(this, reverse) < _SURE
    )


@merged
def update_target(
    problem: Problem,
    prior: Prior,
    data: Regressors,
    factor: Factor,
    selection: Selection,
    state: State,
    room: np.ndarray,
    target: int,
    sweep: int,
    is_brief: bool,
) -> float:
    """Return the target's squared error after the update. A brief one is for entangled links.

    lambda ~ Gamma(shape + n / 2, rate + (weighted sum of squared residuals) / 2).
    """
    heavy_tailed = problem.degrees < np.inf
    if heavy_tailed:
        _weigh_rows(state, data, problem.row_weights, target, problem.degrees)
    _load_prior(selection, state, problem.knowledge, prior.coupled, target)
    # The noise and the slabs have moved since the target was last seen, so its factor is new.
    for place in range(2, 1 + factor.size[0]):
        selection.status[factor.columns[place]] = UNUSED
    factor.columns[0], factor.size[0], factor.precision[0] = 1 + target, 0, state.precision[target]
    for place in range(state.size[target]):
        add(data, factor, selection, state.terms[target, place : place + 1])

    rng, variables = state.rng, len(state.graph)
    for source in range(variables):
        known, interest = selection.knowledge[source], state.interest[target, source]
        its_turn = (sweep + source) % _ROTATION == 0
        switches = not is_brief and known != FORBIDDEN and (its_turn or interest > _UNLIKELY)
        if is_brief:
            redraws = is_entangled(state, target, source)
        elif interest > _UNLIKELY:
            redraws = its_turn or interest < _SURE
        else:
            redraws = its_turn or (source != target and state.graph[source, target] != 0)
        if not (switches or redraws or (selection.uses[source] > 0 and not is_brief)):
            continue
        family = room[: link_family(data.columns, selection, source, room)]
        spare, is_weighed = room[len(family) :], False
        if redraws and known == FREE:
            is_weighed = redraw_link(rng, data, factor, selection, family, source, spare)
        if switches:
            conditional = state.conditional[target, source]
            switch_link(
                rng, data, factor, selection, family, source, is_weighed, conditional, spare
            )
        if selection.uses[source] > 0 and not is_brief:
            scan(rng, data, factor, selection, family, source)
            revise(rng, data, factor, selection, family, source)
    if not is_brief:
        promising, interests = problem.promising[target], state.interest[target]
        _move_across_links(rng, data, factor, selection, promising, interests, room)

    state.size[target] = factor.size[0]
    for place in range(factor.size[0]):
        state.terms[target, place] = factor.columns[1 + place]
    for source in range(variables):
        state.graph[target, source] = selection.uses[source] > 0
    draw_weights(rng, factor, state.weights[target])
    error = squared_error(data, factor, state.weights[target])
    draw = gamma(rng, prior.noise_shape + 0.5 * problem.rows)
    state.precision[target] = draw / (prior.noise_rate + 0.5 * error)
    return error_over(state, data, problem.row_weights, target) if heavy_tailed else error


@merged
def _move_across_links(
    rng: np.ndarray,
    data: Regressors,
    factor: Factor,
    selection: Selection,
    promising: np.ndarray,
    interest: np.ndarray,
    room: np.ndarray,
) -> None:
    """The moves that can change more than one link."""
    variables, nobody = len(interest), -ONE
    if len(promising):
        # No other move reaches a product of two sources that do nothing alone.
        revise(rng, data, factor, selection, promising, nobody)
        family = room[: product_family(selection, pick(rng, variables), room)]
        revise(rng, data, factor, selection, family, nobody)
    for _ in range((factor.size[0] + 4) // 6):
        change_source(rng, data, factor, selection, room)
    for turn in range(_WIDE_GRAFTS + _NARROW_GRAFTS):
        for source in range(variables):
            wanted = turn < _WIDE_GRAFTS or _UNLIKELY < interest[source] < _SURE
            is_free = source != selection.counts[TARGET] and selection.knowledge[source] == FREE
            selection.graftable[source] = wanted and is_free
        graft(rng, data, factor, selection, room)


@inner_kernel
def error_over(state: State, data: Regressors, row_weights: np.ndarray, target: int) -> float:
    """A target's weighted sum of squared residuals over the rows of `data`."""
    fill_residuals(data, target, state.terms[target, : state.size[target]], state.weights[target])
    return triple_product(data.buffer, data.buffer, row_weights)


@inner_kernel
def _load_prior(
    selection: Selection, state: State, knowledge: np.ndarray, coupled: np.ndarray, target: int
) -> None:
    """Set `selection` to a target that has no terms yet."""
    counts = selection.counts
    counts[TARGET], counts[PARENTS], counts[MISSING] = target, 0, 0
    selection.all_off[0] = selection.all_off[1] = 0.0
    for group in range(len(state.term_rates) - 2):
        selection.all_off[group % 2] += state.term_rates[group, 0]
    for source in range(len(knowledge)):
        known = knowledge[target, source]
        odds = -np.inf if known == FORBIDDEN else 0.0
        if known == FREE:
            rates = state.graph_rates[coupled[target, source]]
            odds = link_log_odds(rates, state.graph, knowledge, target, source)
        selection.link_odds[source] = odds
        selection.knowledge[source] = known
        selection.uses[source] = 0
        counts[MISSING] += known == REQUIRED


@inner_kernel
def _weigh_rows(
    state: State, data: Regressors, row_weights: np.ndarray, target: int, degrees: float
) -> None:
    """Student-t noise is normal with precision lambda h w, for row weight h. Draw each w.

    With residual r, w ~ Gamma((nu + 1) / 2, (nu + lambda h r^2) / 2).
    """
    fill_residuals(data, target, state.terms[target, : state.size[target]], state.weights[target])
    for t in range(len(row_weights)):
        rate = 0.5 * (degrees + state.precision[target] * row_weights[t] * data.buffer[t] ** 2)
        data.weights[t] = row_weights[t] * gamma(state.rng, 0.5 * (degrees + 1)) / rate
