"""The prior of terms and their coefficients, and the draws of its rates and variances.

A link offers its source's shapes at each lag, and two links into one target offer their product.
An auxiliary regressor is always on offer. For an offered term c of target i, in group g:

    P(in use) = rate[g] ~ Beta
    beta[i, c] ~ Normal(0, kappa[i] v[slab of g] unit[i, c])
    1 / kappa[i] ~ Gamma(a, rate a)             log v ~ Uniform, in a range

This is a spike-and-slab prior (George and McCulloch 1997) with groups, as in Xu and Ghosh (2015).
States in which a link has no term are excluded.
"""

import math

import numpy as np

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.kernels.generator import gamma, normal, uniform
from pfgcg.models.kernels.jit import compact_kernel, inlined
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.terms import involves

ON, OFF = 0, 1  # the columns of `State.log_rates` and `Prior.rate_counts`
_USED, _SQUARES, _OFFERED = range(3)  # the rows of `Workspace.group_totals`
_SLAB_STEPS = 4  # of a random walk; they cost next to nothing


@inlined
def group_of(core: Core, target: int, column: int) -> int:
    """A term's group. The terms of a self-link have groups of their own."""
    return core.columns.group[column] + involves(core, column, target)


@inlined
def product_group(core: Core) -> int:
    """The group of the products of two other variables, which follows those of the shapes."""
    return 2 * core.data.shapes * core.data.lags


@inlined
def relative_variance(core: Core, target: int, column: int) -> float:
    """The prior variance of a coefficient, over the target's kappa."""
    slab = core.prior.slab_of[group_of(core, target, column)]
    unit = core.prior.slab_unit[slab, target] * core.columns.unit[column]
    return core.state.slab_variance[slab] * unit


@inlined
def term_log_odds(core: Core, target: int, column: int) -> float:
    """The log prior odds of a term that is on offer."""
    group = group_of(core, target, column)
    return core.state.log_rates[group, ON] - core.state.log_rates[group, OFF]


@compact_kernel
def log_all_off(core: Core, target: int, source: int) -> float:
    """The log probability that none of the terms that a new parent brings on offer is in use."""
    state, lags, own = core.state, core.data.lags, int(source == target)
    total = 0.0
    for lag in range(lags):
        if core.prior.rules[target, 1 + lag, source] != FORBIDDEN:
            for shape in range(core.data.shapes):
                total += state.log_rates[2 * (shape * lags + lag) + own, OFF]
    parents, products = state.parents[target], product_group(core)
    with_self = parents if own else int(core.lagged.terms[target, target] > 0)
    total += with_self * state.log_rates[products + 1, OFF]
    return total + (parents - with_self) * state.log_rates[products, OFF]


@compact_kernel
def draw_term_prior(core: Core) -> None:
    """Draw each target's kappa, each group's rate and each slab's variance, given the terms."""
    state, prior, totals = core.state, core.prior, core.work.group_totals
    for group in range(len(prior.slab_of)):
        totals[_USED, group] = totals[_SQUARES, group] = 0.0
        totals[_OFFERED, group] = prior.fixed_offers[group]
    for target in range(len(state.size)):
        _draw_slab_scale(core, target)
        _count_terms(core, target)
    for group in range(len(prior.slab_of)):
        if prior.rate_counts[group, ON] > 0:
            unused = totals[_OFFERED, group] - totals[_USED, group]
            on = gamma(state.rng, prior.rate_counts[group, ON] + totals[_USED, group])
            off = gamma(state.rng, prior.rate_counts[group, OFF] + unused)
            state.log_rates[group, ON] = math.log(on / (on + off))
            state.log_rates[group, OFF] = math.log(off / (on + off))
    for slab in range(len(state.slab_variance)):
        _draw_slab_variance(core, slab)


@compact_kernel
def _draw_slab_scale(core: Core, target: int) -> None:
    """1 / kappa ~ Gamma(a + p / 2, rate a + sum of beta^2 / (2 v unit)), for p terms."""
    state, shape, squares = core.state, core.prior.slab_scale_shape, 0.0
    for place in range(state.size[target]):
        variance = relative_variance(core, target, state.terms[target, place])
        squares += state.coefficients[target, place] ** 2 / variance
    draw = gamma(state.rng, shape + state.size[target] / 2)
    state.slab_scale[target] = (shape + squares / 2) / draw


@compact_kernel
def _count_terms(core: Core, target: int) -> None:
    state, totals, lags = core.state, core.work.group_totals, core.data.lags
    for place in range(state.size[target]):
        column = state.terms[target, place]
        group = group_of(core, target, column)
        unit = core.prior.slab_unit[core.prior.slab_of[group], target] * core.columns.unit[column]
        totals[_USED, group] += 1
        totals[_SQUARES, group] += state.coefficients[target, place] ** 2 / (
            state.slab_scale[target] * unit
        )
    for source in range(len(state.size)):
        if core.lagged.terms[target, source] > 0:
            for kind in range(core.data.shapes * lags):
                is_offered = core.prior.rules[target, 1 + kind % lags, source] != FORBIDDEN
                totals[_OFFERED, 2 * kind + (source == target)] += is_offered
    with_self = int(core.lagged.terms[target, target] > 0)
    others = state.parents[target] - with_self
    totals[_OFFERED, product_group(core)] += others * (others - 1) // 2
    totals[_OFFERED, product_group(core) + 1] += with_self * others


@compact_kernel
def _draw_slab_variance(core: Core, slab: int) -> None:
    """Metropolis steps on log s, whose density is s^-m exp(-S / (2 s^2)).

    The slab has m coefficients, and their scaled squares sum to S.
    """
    state, prior, count, squares = core.state, core.prior, 0.0, 0.0
    for group in range(len(prior.slab_of)):
        if prior.slab_of[group] == slab:
            count += core.work.group_totals[_USED, group]
            squares += core.work.group_totals[_SQUARES, group]
    sd = math.sqrt(state.slab_variance[slab])
    for _ in range(_SLAB_STEPS):
        step = 1.5 * normal(state.rng) / np.sqrt(count + 1)  # about twice the posterior's SD
        trial = sd * math.exp(step)
        ratio = squares / 2 * (1 / sd**2 - 1 / trial**2) - count * step
        in_range = prior.slab_range[slab, 0] <= trial <= prior.slab_range[slab, 1]
        if in_range and math.log(uniform(state.rng)) < ratio:
            sd = trial
    state.slab_variance[slab] = sd * sd
