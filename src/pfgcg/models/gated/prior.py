"""The gated model's prior, and the draws of the rates and variances that it leaves to the data.

A group is a kind of term on one side: kind * 2 + 1 if the term involves its own target, and
kind * 2 if not. docs/gated.md states the model.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FREE
from pfgcg.models.gated.columns import KIND, PARTNER, SOURCE
from pfgcg.models.kernels.generator import gamma, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel

INTERCEPT_VARIANCE = 100.0
STUDENT_DEGREES = 4.0

# Of linear, curved and product terms. A slab that could shrink further would make "on" look like
# "off", and every probability would drift to its prior.
_NARROWEST_SD = (0.25, 0.6, 0.6)
_WIDEST_SD, _LEVELS = 4.0, 13
_LEAST_NOISE_SD = 1e-4  # keeps data without noise within the reach of floating point
_NEVER = 1e-100  # as a Beta parameter

# The ways in which a free link counts towards the graph's rates. Two variables whose links are
# both free have none, one or both; a link whose reverse is fixed, and a self-link, are off or on.
NEITHER, ONE_WAY, BOTH_WAYS, LONE_OFF, LONE_ON, SELF_OFF, SELF_ON = range(7)


class Prior(NamedTuple):
    """The fixed numbers of the prior."""

    coupled: np.ndarray  # (target, source): 1 for the pairs that have graph rates of their own
    graph_counts: np.ndarray  # (coupled, case): Dirichlet and Beta parameters, in the order above
    term_counts: np.ndarray  # (group, 2): Beta parameters, off and on, of a term's rate
    slab_of: np.ndarray  # (group,): the slab from which its weights come
    slab_levels: np.ndarray  # (slab, level): the variances that it can have, all equally likely
    noise_shape: float
    noise_rate: float


def default_prior(rows: int, lags: int, shapes: int, coupled: np.ndarray) -> Prior:
    """The prior for data of this size. With one shape, the model has no products either."""
    variables, steps = len(coupled), range(1, lags + 1)
    linear = [(lag, 1.0) for lag in steps]
    curves = [(4 * lag, 0.25) for lag in steps] * (shapes - 1)
    product = (2.0, 0.5 if shapes > 1 else _NEVER)
    slabs = np.array([0] * len(linear) + [1] * len(curves) + [2])
    narrowest = np.repeat(_NARROWEST_SD, 2) ** 2
    return Prior(
        coupled=coupled,
        graph_counts=np.array([[variables, 2, 0.25, variables, 1, 1, 1], [2, 2, 0.5, 2, 1, 1, 1]]),
        term_counts=np.repeat([*linear, *curves, product], 2, axis=0),
        slab_of=(2 * slabs[:, None] + np.arange(2)).ravel(),
        slab_levels=np.geomspace(narrowest, _WIDEST_SD**2, _LEVELS).T.copy(),
        noise_shape=0.5,
        noise_rate=0.5 * rows * _LEAST_NOISE_SD**2,
    )


@inlined
def group_of(columns: np.ndarray, column: int, target: int) -> int:
    """The group of a term in a target's regression."""
    own = (columns[column, SOURCE] == target) | (columns[column, PARTNER] == target)
    return 2 * columns[column, KIND] + own


@inlined
def link_log_odds(
    rates: np.ndarray, graph: np.ndarray, knowledge: np.ndarray, target: int, source: int
) -> float:
    """The prior log odds of a free link, given the link that runs the other way."""
    if source == target:
        return rates[SELF_ON] - rates[SELF_OFF]
    if knowledge[source, target] != FREE:
        return rates[LONE_ON] - rates[LONE_OFF]
    this_way = rates[ONE_WAY] - math.log(2)
    if graph[source, target]:
        return rates[BOTH_WAYS] - this_way
    return this_way - rates[NEITHER]


@inner_kernel
def draw_graph_rates(
    rng: np.ndarray, prior: Prior, graph: np.ndarray, knowledge: np.ndarray, rates: np.ndarray
) -> None:
    """Draw Dirichlet(prior + counts) for pairs, and likewise Beta for lone links and self-links.

    The rates are kept as logs of gamma draws, since only their ratios matter.
    """
    for side in range(2):
        for case in range(rates.shape[1]):
            rates[side, case] = prior.graph_counts[side, case]
    for i in range(len(graph)):
        for j in range(len(graph)):
            if knowledge[i, j] != FREE:
                continue
            if i == j:
                rates[0, SELF_OFF + graph[i, j]] += 1
            elif knowledge[j, i] != FREE:
                rates[prior.coupled[i, j], LONE_OFF + graph[i, j]] += 1
            elif j < i:
                rates[prior.coupled[i, j], NEITHER + graph[i, j] + graph[j, i]] += 1
    for side in range(2):
        for case in range(rates.shape[1]):
            rates[side, case] = math.log(gamma(rng, rates[side, case]))


@inner_kernel
def draw_term_rates(
    rng: np.ndarray, prior: Prior, graph: np.ndarray, used: np.ndarray, rates: np.ndarray
) -> None:
    """Draw each group's rate from Beta(on + used, off + offered - used).

    A link offers each of its own terms, and two links into one target offer their product.
    """
    self_links = cross_links = self_pairs = cross_pairs = 0
    for i in range(len(graph)):
        others = -int(graph[i, i] > 0)
        for j in range(len(graph)):
            others += graph[i, j]
        self_links += graph[i, i]
        cross_links += others
        self_pairs += graph[i, i] * others
        cross_pairs += others * (others - 1) // 2
    for group in range(len(rates)):
        if group >= len(rates) - 2:
            offered = self_pairs if group % 2 else cross_pairs
        else:
            offered = self_links if group % 2 else cross_links
        off = gamma(rng, prior.term_counts[group, 0] + offered - used[group])
        on = gamma(rng, prior.term_counts[group, 1] + used[group])
        rates[group, 0], rates[group, 1] = math.log(off / (off + on)), math.log(on / (off + on))


@inner_kernel
def draw_slabs(
    rng: np.ndarray, prior: Prior, used: np.ndarray, squares: np.ndarray, variance: np.ndarray
) -> None:
    """Draw each slab's variance v among the levels, with weight v^(-m / 2) exp(-S / 2 v).

    The slab has m weights, whose squares sum to S. The largest log weight plus Gumbel noise wins.
    """
    for slab in range(prior.slab_of[-1] + 1):
        count = total = 0.0
        for group in range(len(used)):
            if prior.slab_of[group] == slab:
                count += used[group]
                total += squares[group]
        best = -np.inf
        for level in prior.slab_levels[slab]:
            score = -0.5 * (count * math.log(level) + total / level)
            score -= math.log(-math.log(uniform(rng)))
            if score > best:
                best = score
                for group in range(len(used)):
                    if prior.slab_of[group] == slab:
                        variance[group] = level
