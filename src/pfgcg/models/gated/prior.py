"""The prior of the terms, and the draws of the rates and variances that it leaves to the data.

A group is a kind of term on one side: kind * 2 + 1 if the term involves its own target, and
kind * 2 if not. docs/gated.md states the model.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FORBIDDEN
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


class Prior(NamedTuple):
    """The fixed numbers of the prior."""

    term_counts: np.ndarray  # (group, 2): Beta parameters, off and on, of a term's rate
    term_price: np.ndarray  # (group,): what each term in use takes off the log prior
    slab_of: np.ndarray  # (group,): the slab from which its weights come
    slab_levels: np.ndarray  # (slab, level): the variances that it can have, all equally likely
    noise_shape: float
    noise_rate: float


def default_prior(rows: int, lags: int, shapes: int) -> Prior:
    """The prior for data of this size. With one shape, the model has no products either."""
    steps = range(1, lags + 1)
    linear = [(lag, 1.0) for lag in steps]
    curves = [(4 * lag, 0.25) for lag in steps] * (shapes - 1)
    product = (2.0, 0.5 if shapes > 1 else _NEVER)
    slabs = np.array([0] * len(linear) + [1] * len(curves) + [2])
    narrowest = np.repeat(_NARROWEST_SD, 2) ** 2
    return Prior(
        term_counts=np.repeat([*linear, *curves, product], 2, axis=0),
        term_price=np.zeros(2 * len(slabs)),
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


@inner_kernel
def count_offers(graph: np.ndarray, lag_rules: np.ndarray, offered: np.ndarray) -> None:
    """A link offers its own terms at the allowed lags, and two into one target their product."""
    own_groups, self_links, cross_links = len(offered) - 2, 0, 0
    for group in range(len(offered)):
        offered[group] = 0.0
    for i in range(len(graph)):
        others = 0
        for j in range(len(graph)):
            others += graph[i, j]
            for group in range(int(i == j), own_groups if graph[i, j] and len(lag_rules) else 0, 2):
                offered[group] -= lag_rules[group // 2 % len(lag_rules), i, j] == FORBIDDEN
        others -= graph[i, i]
        self_links += graph[i, i]
        cross_links += others
        offered[own_groups] += others * (others - 1) // 2
        offered[own_groups + 1] += graph[i, i] * others
    for group in range(own_groups):
        offered[group] += self_links if group % 2 else cross_links


@inner_kernel
def draw_term_rates(
    rng: np.ndarray, prior: Prior, offered: np.ndarray, used: np.ndarray, rates: np.ndarray
) -> None:
    """Draw each group's rate from Beta(on + used, off + offered - used)."""
    for group in range(len(rates)):
        off = gamma(rng, prior.term_counts[group, 0] + offered[group] - used[group])
        on = gamma(rng, prior.term_counts[group, 1] + used[group])
        rates[group, 0] = math.log(off / (off + on))
        rates[group, 1] = math.log(on / (off + on)) - prior.term_price[group]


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
