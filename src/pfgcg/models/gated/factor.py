"""One target's regression with its weights integrated out, as a Cholesky factor that is updated.

With columns X, prior variances v and noise precision lambda, let L L' = lambda X'X + diag(1 / v)
and L z = lambda X'y. The log marginal likelihood is, up to a constant, the sum over columns of
z^2 / 2 - log(L_rr) - log(v) / 2. Adding or removing a column costs O(p^2) for p columns.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pfgcg.models.gated.columns import Regressors
from pfgcg.models.gated.products import Memo, product_of, products_with
from pfgcg.models.kernels.generator import normal
from pfgcg.models.kernels.jit import inlined, inner_kernel

# The rows of `Factor.offers`, which has an entry for each candidate column.
VARIANCE, PIVOT, LEAD, CHANCE = range(4)

LARGEST_GROUP = 8
"""The most candidates that are judged jointly. Links with more terms move one term at a time."""

CORE = 6
"""The most terms of a link whose every subset is weighed."""

# As a plain int, this would make numba compile a second copy of each kernel that gets it.
ZERO: Any = np.int64(0)

_FEW = 6  # fewer candidates are solved for one by one, and more in loops that vectorise


class Factor(NamedTuple):
    """The factor, and what is known of the candidates that were last assessed."""

    columns: np.ndarray  # the target's column, then the p columns of X
    size: np.ndarray  # [p]
    precision: np.ndarray  # [lambda]
    lower: np.ndarray  # L
    z: np.ndarray
    solved: np.ndarray  # for each candidate x: x'x, x'y, and then w = L^-1 lambda X'x
    offers: np.ndarray
    corner: np.ndarray  # room for the part of L that a group of candidates would add
    subsets: np.ndarray  # room for the same given each subset of a core


def new_factor(capacity: int, candidates: int) -> Factor:
    """Return room for `capacity` columns, and for assessing `candidates` at once."""
    width = max(candidates, capacity + 1)
    return Factor(
        columns=np.zeros(capacity + 1, dtype=np.int64),
        size=np.zeros(1, dtype=np.int64),
        precision=np.zeros(1),
        lower=np.zeros((capacity, capacity)),
        z=np.zeros(capacity),
        solved=np.zeros((capacity + 2, width)),
        offers=np.zeros((4, width)),
        corner=np.zeros((LARGEST_GROUP + 1, LARGEST_GROUP)),
        subsets=np.zeros((CORE + 1, CORE + 1, 2**CORE)),
    )


@inner_kernel
def assess(data: Regressors, memo: Memo, factor: Factor, candidates: np.ndarray) -> None:
    """For each candidate x of given VARIANCE v, find what adding it alone would do.

    PIVOT is d = lambda x'x + 1 / v - w'w and LEAD is u = lambda x'y - w'z.
    The Bayes factor for adding x is exp(u^2 / 2 d) / sqrt(v d).
    """
    size, precision, count = factor.size[0], factor.precision[0], len(candidates)
    solved, lower, known = factor.solved[1:], factor.lower, factor.z
    variance, pivot, lead = factor.offers[VARIANCE], factor.offers[PIVOT], factor.offers[LEAD]
    products_with(data, memo, factor.columns[: size + 1], candidates, factor.solved)
    squares = factor.solved[0]
    for k in range(count):
        pivot[k] = precision * squares[k]
        lead[k] = precision * solved[0, k]
    for k in range(count if count < _FEW else 0):
        for r in range(size):
            entry = precision * solved[1 + r, k]
            for s in range(r):
                entry -= lower[r, s] * solved[1 + s, k]
            solved[1 + r, k] = entry = entry / lower[r, r]
            pivot[k] -= entry * entry
            lead[k] -= entry * known[r]
    for r in range(size if count >= _FEW else 0):
        row = solved[1 + r]
        for k in range(count):
            row[k] *= precision
        for s in range(0, r - 3, 4):  # four at a time, as the loops are short
            a, b, c, d = lower[r, s], lower[r, s + 1], lower[r, s + 2], lower[r, s + 3]
            w, x, y, u = solved[1 + s], solved[2 + s], solved[3 + s], solved[4 + s]
            for k in range(count):
                row[k] -= (a * w[k] + b * x[k]) + (c * y[k] + d * u[k])
        for s in range(r - r % 4, r):
            entry, earlier = lower[r, s], solved[1 + s]
            for k in range(count):
                row[k] -= entry * earlier[k]
        inverse, z = 1 / lower[r, r], known[r]
        for k in range(count):
            row[k] *= inverse
            pivot[k] -= row[k] * row[k]
            lead[k] -= row[k] * z
    for k in range(count):
        pivot[k] = max(pivot[k], 0.0) + 1 / variance[k]  # rounding can take the first part below 0


@inlined
def cross_pivot(factor: Factor, product: float, a: int, b: int) -> float:
    """PIVOT's counterpart for two assessed candidates: lambda a'b - w_a'w_b, given a'b."""
    entry, solved = factor.precision[0] * product, factor.solved
    for place in range(2, 2 + factor.size[0]):
        entry -= solved[place, a] * solved[place, b]
    return entry


@inner_kernel
def joint_log_bayes_factor(
    data: Regressors, memo: Memo, factor: Factor, group: np.ndarray, first: int
) -> float:
    """For adding together a group of the candidates just assessed, from number `first` on."""
    corner, z, offers = factor.corner, factor.corner[-1], factor.offers
    fit, volume = 0.0, 1.0
    for r in range(len(group)):
        variance = offers[VARIANCE, first + r]
        pivot, lead = offers[PIVOT, first + r], offers[LEAD, first + r]
        for s in range(r):
            product = product_of(data, memo, group[r], group[s])
            entry = cross_pivot(factor, product, first + r, first + s)
            for earlier in range(s):
                entry -= corner[r, earlier] * corner[s, earlier]
            corner[r, s] = entry = entry / corner[s, s]
            pivot -= entry * entry
            lead -= entry * z[s]
        pivot = max(pivot, 1 / variance)
        corner[r, r] = math.sqrt(pivot)
        z[r] = lead / corner[r, r]
        fit += z[r] * z[r]
        volume *= variance * pivot
    return 0.5 * (fit - math.log(volume))


@inner_kernel
def append(factor: Factor, column: int, candidate: int) -> None:
    """Add a column that was just assessed, as number `candidate`."""
    size = factor.size[0]
    for r in range(size):
        factor.lower[size, r] = factor.solved[2 + r, candidate]
    root = math.sqrt(factor.offers[PIVOT, candidate])
    factor.lower[size, size] = root
    factor.z[size] = factor.offers[LEAD, candidate] / root
    factor.columns[1 + size] = column
    factor.size[0] = size + 1


@inner_kernel
def remove(factor: Factor, place: int) -> None:
    """Delete row `place` of L, and make it triangular again by Givens rotations."""
    lower, z, columns = factor.lower, factor.z, factor.columns
    size = factor.size[0] - 1
    for r in range(place, size):
        columns[1 + r] = columns[2 + r]
        for s in range(r + 2):
            lower[r, s] = lower[r + 1, s]
    for r in range(place, size):
        length = math.sqrt(lower[r, r] ** 2 + lower[r, r + 1] ** 2)
        cosine, sine = lower[r, r] / length, lower[r, r + 1] / length
        for s in range(r, size):
            left, right = lower[s, r], lower[s, r + 1]
            lower[s, r], lower[s, r + 1] = (
                cosine * left + sine * right,
                cosine * right - sine * left,
            )
        z[r], z[r + 1] = cosine * z[r] + sine * z[r + 1], cosine * z[r + 1] - sine * z[r]
    factor.size[0] = size


@inner_kernel
def draw_weights(rng: np.ndarray, factor: Factor, weights: np.ndarray) -> None:
    """Draw the weights of the columns: L' beta = z + standard normal noise."""
    size = factor.size[0]
    for r in range(size - 1, -1, -1):
        total = factor.z[r] + normal(rng)
        for s in range(r + 1, size):
            total -= factor.lower[s, r] * weights[s]
        weights[r] = total / factor.lower[r, r]


@inner_kernel
def squared_error(table: np.ndarray, factor: Factor, weights: np.ndarray) -> float:
    """|y - X beta|^2, from the table alone."""
    columns = factor.columns[: factor.size[0] + 1]
    total = table[columns[0], columns[0]]
    for r in range(1, len(columns)):
        products, fitted = table[columns[r]], 0.0
        for s in range(1, len(columns)):
            fitted += products[columns[s]] * weights[s - 1]
        total += weights[r - 1] * (fitted - 2 * products[columns[0]])
    return max(total, 0.0)
