"""Draws of counts. None costs more than the logarithm of its count.

Counts are float64, because a rate has no upper bound.
"""

import math

import numpy as np

from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import gamma, reserve, reserved, uniform
from pfgcg.models.kernels.jit import inlined, lean_kernel

FEW = 32  # up to here, counting one by one is the fastest way


@lean_kernel
def binomial(rng: np.ndarray, trials: float, chance: float) -> float:
    """Binomial(n, p). The a-th smallest of n uniforms is Beta(a, n + 1 - a), which halves n."""
    count = 0.0
    while trials > FEW:
        rank = np.floor(trials / 2) + 1
        below = gamma(rng, rank)
        middle = below / (below + gamma(rng, trials + 1 - rank))
        if middle >= chance:
            trials, chance = rank - 1, chance / middle
        else:
            count += rank
            trials, chance = trials - rank, (chance - middle) / (1 - middle)
    for _ in range(int(trials)):
        count += uniform(rng) < chance
    return count


@lean_kernel
def poisson(rng: np.ndarray, rate: float) -> float:
    """Poisson(q). The m-th arrival comes at time Gamma(m), which uses up most of a large q."""
    count = 0.0
    while rate > FEW:
        arrivals = np.floor(0.875 * rate)
        time = gamma(rng, arrivals)
        if not time < rate:
            return count + binomial(rng, arrivals - 1, rate / time)
        count += arrivals
        rate -= time
    left, term, small = uniform(rng), exp(-rate), 0.0
    while left > term > 0:
        left -= term
        small += 1
        term *= rate / small
    return count + small


@inlined
def poisson_at_least(rng: np.ndarray, rate: float, least: int) -> float:
    """Poisson(q) given that it is at least V.

    For q < V: step from m to m + 1 with chance q / (m + 1), stop with the constant chance
    1 - q / (V + 1), or else start again. That stops at m in proportion to q^m / m!.
    """
    count = float(least)
    while rate >= least:
        count = poisson(rng, rate)
        if not count < least:
            return count
    while True:
        u = uniform(rng)
        if not u * (least + 1) < rate:
            return count
        count = count + 1 if u * (count + 1) < rate else least


@inlined
def poisson_between(rng: np.ndarray, rate: float, limit: int) -> float:
    """Poisson(q) given that it is in 1..V-1.

    Each m in turn replaces the choice so far with chance 1 / h, where h is the mass of 1..m over
    the mass of m: h <- 1 + h m / q. No power of q is formed, so none can overflow.
    """
    count, mass_ratio = 1.0, 1.0
    for candidate in range(2, limit):
        mass_ratio = 1 + mass_ratio * candidate / rate
        if uniform(rng) * mass_ratio < 1:
            count = candidate
    return count


@inlined
def tables(rng: np.ndarray, customers: float, concentration: float) -> float:
    """The Chinese restaurant table count: the sum over m < n of Bernoulli(a / (a + m))."""
    first = int(min(customers, 8 * FEW))
    start, count = reserve(rng, first), 0
    for seated in range(first):
        count += reserved(start, seated) * (concentration + seated) <= concentration
    if customers > first:
        return count + _late_tables(rng, first, customers, concentration)
    return float(count)


@lean_kernel
def _late_tables(rng: np.ndarray, first: int, customers: float, concentration: float) -> float:
    """Chances fall with m, so jump ahead geometrically at the present chance and then thin."""
    count, seated = 0.0, float(first)
    while True:
        bound = concentration / (concentration + seated)
        seated += np.floor(math.log(uniform(rng)) / math.log1p(-bound))
        if not seated < customers:
            return count
        count += uniform(rng) * bound * (concentration + seated) < concentration
        seated += 1


@inlined
def pick(rng: np.ndarray, total: float, left: np.ndarray, right: np.ndarray) -> int:
    """A factor, with chance left_k right_k / total. It is fastest if the heavy ones come first."""
    remaining = uniform(rng) * total
    for k in range(len(left)):
        remaining -= left[k] * right[k]
        if remaining <= 0:
            return k
    return 0  # only if rounding leaves something over


@lean_kernel
def allocate(
    rng: np.ndarray, count: float, left: np.ndarray, right: np.ndarray, shares: np.ndarray
) -> None:
    """shares ~ Multinomial(count, in proportion to left_k right_k), by binomial splits."""
    mass = 0.0
    for k in range(len(left) - 1, -1, -1):  # from the light end: subtracting would cancel
        mass += left[k] * right[k]
        shares[k] = left[k] * right[k] / mass if mass > 0 else 0.0
    for k in range(len(left)):
        shares[k] = binomial(rng, count, shares[k])
        count -= shares[k]
