"""The prior of one linear column given all the others, and switching it."""

import math

import numpy as np

from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.gated.pairs import Pairs, case_of, link_log_odds
from pfgcg.models.gated.prior import INTERCEPT_VARIANCE
from pfgcg.models.kernels.jit import inlined, inner_kernel
from pfgcg.models.robust.state import Model


@inlined
def lag_and_source(model: Model, column: int) -> tuple[int, int]:
    """A lag beyond L means an extra."""
    return divmod(column, len(model.terms.graph))


@inner_kernel
def linear_uses(model: Model, target: int, source: int) -> int:
    """At how many lags, 0 aside, a source has a linear term."""
    count, variables = 0, len(model.terms.graph)
    for lag in range(1, model.plan.lags + 1):
        count += model.linear.on[target, lag * variables + source]
    return count


@inner_kernel
def slab_of(model: Model, target: int, column: int) -> tuple[float, float, float]:
    """An effect is N(m, v) with probability p, or else N(-m, v). Return m, v and p."""
    (lag, source), surprise = lag_and_source(model, column), model.plan.surprise
    if lag == 0:
        ratio, slab = surprise[target] / surprise[source], model.linear.instant_slab
        return ratio * slab[0], (ratio * slab[1]) ** 2, slab[2]
    if lag <= model.plan.lags:
        return 0.0, model.terms.variance[2 * (lag - 1) + (source == target)], 1.0
    if column == len(model.plan.lag) - 1:
        return 0.0, INTERCEPT_VARIANCE, 1.0
    return 0.0, model.linear.extra_variance[column] * surprise[target] ** 2, 1.0


@inner_kernel
def log_odds(model: Model, target: int, column: int) -> float:
    """The log prior odds that a column is on."""
    rule, (lag, source) = model.plan.rules[target, column], lag_and_source(model, column)
    if rule != FREE:
        return rule * np.inf
    if lag > model.plan.lags:
        return model.linear.extra_odds[column]
    if lag > 0:
        return _lagged_odds(model, target, lag, source, model.linear.on[target, column])
    # A same-time link also moves its pair to another family of the lagged graph.
    instant, odds = model.terms.instant, link_log_odds(model.instant, target, source)
    before, lean = instant[target, source], model.plan.lean
    odds += -lean[source, target] if instant[source, target] else lean[target, source]
    for on in range(2):
        instant[target, source] = on
        odds += (2 * on - 1) * _log_pair_prior(model.lagged, target, source)
    instant[target, source] = before
    return odds


@inlined
def _log_pair_prior(pairs: Pairs, one: int, other: int) -> float:
    if pairs.knowledge[one, other] != FREE:
        one, other = other, one
    if pairs.knowledge[one, other] != FREE:
        return 0.0
    return pairs.rates[case_of(pairs, one, other, int(pairs.graph[one, other]))]


@inlined
def _lagged_odds(model: Model, target: int, lag: int, source: int, on: int) -> float:
    """As in the gated model: a link's first term brings in the link and all that it offers."""
    terms, lags, own = model.terms, model.plan.lags, int(source == target)
    rates, variables = terms.term_rates, len(terms.graph)
    if terms.size[target] - on == terms.terms.shape[1]:
        return -np.inf
    odds = rates[2 * (lag - 1) + own, 1] - rates[2 * (lag - 1) + own, 0]
    if linear_uses(model, target, source) - on + model.linear.curved[target, 0, source] > 0:
        return odds
    others = model.linear.parents[target] - on
    if model.lagged.knowledge[target, source] == REQUIRED:
        return np.inf
    if others == model.plan.max_parents:
        return -np.inf
    for kind in range(len(rates) // 2 - 1):
        if model.plan.rules[target, (1 + kind % lags) * variables + source] != FORBIDDEN:
            odds += rates[2 * kind + own, 0]
    with_self = others if own else int(terms.graph[target, target])
    odds += with_self * rates[-1, 0] + (others - with_self) * rates[-2, 0]
    return odds + link_log_odds(model.lagged, target, source)


@inner_kernel
def switch(model: Model, target: int, column: int, on: int) -> None:
    """Turn a column on or off, in the graphs as well. Its effect is the caller's to set."""
    linear, terms, (lag, source) = model.linear, model.terms, lag_and_source(model, column)
    change = on - linear.on[target, column]
    linear.on[target, column] = on
    if lag == 0:
        terms.instant[target, source] = on
    elif lag <= model.plan.lags:
        linked = linear_uses(model, target, source) + linear.curved[target, 0, source] > 0
        linear.parents[target] += int(linked) - terms.graph[target, source]
        terms.graph[target, source] = linked
        terms.size[target] += change


@inner_kernel
def log_slab(model: Model, target: int, column: int, effect: float) -> tuple[float, float]:
    """The log density of an effect, and the probability that it is of the positive kind."""
    mean, variance, share = slab_of(model, target, column)
    near = share if effect > 0 else 1 - share
    far = (1 - near) * math.exp(-2 * mean * abs(effect) / variance)
    density = math.log((near + far) / math.sqrt(2 * math.pi * variance))
    return density - 0.5 * (abs(effect) - mean) ** 2 / variance, (near if effect > 0 else far) / (
        near + far
    )
