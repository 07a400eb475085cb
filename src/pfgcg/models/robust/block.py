"""The joint normal posterior of a block of coefficients, and how it changes with their priors.

Take a coefficient's own prior N(m, v) out of its marginal posterior N(mu, S), and what is left is
exp(u x - q x^2 / 2), with q = 1 / S - 1 / v and u = mu / S - m / v. So any other prior for it is
weighed in O(1), and put in place in O(size^2).
"""

import math

import numpy as np

from pfgcg.models.kernels.jit import inlined, inner_kernel, summing_kernel
from pfgcg.models.robust.state import Block, Model

MEAN, VARIANCE = range(2)  # the rows of `Block.prior`

_CHUNK = 512  # rows that are gathered at once


def new_block(columns: int) -> Block:
    room = columns + 4
    return Block(
        columns=np.zeros(room, dtype=np.int64),
        moments=np.zeros((room, room)),
        prior=np.zeros((2, room)),
        gathered=np.zeros((room, _CHUNK + 8)),  # not a power of 2, which would clash in the cache
        spare=np.zeros(room),
    )


@inner_kernel
def add_column(model: Model, column: int, size: float, to: np.ndarray) -> None:
    """Add size times a linear column to the rows `to`."""
    plan = model.plan
    values = model.terms.series[plan.series[column], plan.lags - plan.lag[column] :]
    for t in range(len(to) if size else 0):
        to[t] += size * values[t]


@inner_kernel
def fill_products(
    model: Model, block: Block, size: int, weights: np.ndarray, scale: float, response: np.ndarray
) -> None:
    """Set the moments to scale * Z' diag(weights) Z, for Z = the columns and then the response."""
    plan, moments, gathered = model.plan, block.moments, block.gathered
    for a in range(size + 3):
        for b in range(size + 3):
            moments[a, b] = 0.0
    for first in range(0, len(weights), _CHUNK):
        count, roots, chunk = min(_CHUNK, len(weights) - first), gathered[-1], weights[first:]
        for t in range(count):
            roots[t] = math.sqrt(scale * chunk[t])
        for a in range(size + 1):
            column, into = block.columns[min(a, size - 1)], gathered[a]
            values = model.terms.series[plan.series[column], first + plan.lags - plan.lag[column] :]
            values = values if a < size else response[first:]
            for t in range(count):
                into[t] = roots[t] * values[t]
        for a in range(0, size + 1, 3):
            for b in range(0, a + 1, 3):
                _add_tile(gathered, a, b, count, moments)
    for a in range(size + 1):
        for b in range(a):
            moments[b, a] = moments[a, b]


@summing_kernel
def _add_tile(rows: np.ndarray, a: int, b: int, count: int, out: np.ndarray) -> None:
    """Nine inner products at once, so that each value is loaded for three."""
    p, q, r, x, y, z = rows[a], rows[a + 1], rows[a + 2], rows[b], rows[b + 1], rows[b + 2]
    px = py = pz = qx = qy = qz = rx = ry = rz = 0.0
    for t in range(count):
        px, py, pz = px + p[t] * x[t], py + p[t] * y[t], pz + p[t] * z[t]
        qx, qy, qz = qx + q[t] * x[t], qy + q[t] * y[t], qz + q[t] * z[t]
        rx, ry, rz = rx + r[t] * x[t], ry + r[t] * y[t], rz + r[t] * z[t]
    for k, total in enumerate((px, py, pz, qx, qy, qz, rx, ry, rz)):
        out[a + k // 3, b + k % 3] += total


@inner_kernel
def invert(block: Block, size: int) -> None:
    """Turn [[P, h], [h', c]] into [[P^-1, P^-1 h], [., c - h' P^-1 h]], by Goodnight's sweeps."""
    moments, pivots = block.moments, block.spare
    for k in range(size):
        inverse = 1 / moments[k, k]
        _add_outer(block, size, k, -inverse)
        for a in range(size + 1):
            moments[a, k] = moments[k, a] = pivots[a] * inverse
        moments[k, k] = -inverse
    for a in range(size):
        row = moments[a]
        for b in range(size):
            row[b] = -row[b]


@inner_kernel
def _add_outer(block: Block, size: int, k: int, factor: float) -> None:
    """Add factor * (row k)' (row k) to the moments. That row is first copied to `spare`."""
    moments, pivots = block.moments, block.spare
    for a in range(size + 1):
        pivots[a] = moments[k, a]
    for a in range(size + 1):
        row, entry = moments[a], factor * pivots[a]
        for b in range(size + 1 if entry else 0):
            row[b] += entry * pivots[b]


@inlined
def without_prior(
    mean: float, variance: float, prior_mean: float, prior_variance: float
) -> tuple[float, float]:
    """The q and u of a marginal posterior."""
    return max(
        1 / variance - 1 / prior_variance, 0.0
    ), mean / variance - prior_mean / prior_variance


@inlined
def likelihood_of(block: Block, size: int, k: int) -> tuple[float, float]:
    """The q and u of coefficient k."""
    moments, prior = block.moments, block.prior
    return without_prior(moments[k, size], moments[k, k], prior[MEAN, k], prior[VARIANCE, k])


@inlined
def log_evidence(q: float, u: float, mean: float, variance: float) -> float:
    """The log of the mean of exp(u x - q x^2 / 2) under a normal prior."""
    growth = 1 + q * variance
    return 0.5 * ((u * u * variance + mean * (2 * u - q * mean)) / growth - math.log(growth))


@inlined
def with_prior(q: float, u: float, mean: float, variance: float) -> tuple[float, float]:
    """The posterior mean and variance under a normal prior."""
    return (mean + u * variance) / (1 + q * variance), variance / (1 + q * variance)


@inner_kernel
def set_marginal(block: Block, size: int, k: int, mean: float, variance: float) -> None:
    """Give coefficient k this marginal, and leave the others' distribution given it as it is."""
    moments, pivots = block.moments, block.spare
    before, step = moments[k, k], mean - moments[k, size]
    moments[k, size] = 0.0  # which keeps the means out of the outer product
    _add_outer(block, size, k, (variance - before) / before**2)
    for a in range(size):
        moments[a, size] += step * pivots[a] / before
        moments[a, k] = moments[k, a] = pivots[a] * (variance / before)
    moments[k, size] = mean
