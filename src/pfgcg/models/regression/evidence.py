"""One target's regression, with its coefficients and its noise precision integrated out.

A coefficient's prior variance is kappa v, where v is `relative_variance`. Holding
tau = 1 / (lambda kappa) fixed makes the prior conjugate (O'Hagan and Forster 2004, chapter 11):

    beta | lambda ~ Normal(0, 1 / (lambda ridge)),  ridge = tau / v
    lambda | tau ~ Gamma(a0 + a, rate b0 + a tau)

With the Gram matrix G, raised to the likelihood's power, let U'U = G_xx + diag(ridge) and
U'z = G_xy. The evidence for a set of terms is then, up to a constant,

    prod sqrt(ridge) / det(U) * S^-shape
    S = 2 (b0 + a tau) + G_yy - z'z         shape = a0 + a + rows / 2

A held coefficient is not integrated out. Its term moves to the side of y, and its prior adds
ridge beta^2 to S and a half to the shape. All this costs p^3 / 6 for p terms.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import gamma, normal
from pfgcg.models.kernels.jit import compact_kernel, inlined, summing_kernel
from pfgcg.models.regression.gram import fill_gram, inner_product
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.term_prior import relative_variance
from pfgcg.models.regression.terms import is_held

# What takes as long as this many multiplications: a move's bookkeeping, and fetching one entry.
_WORK_OF_A_FIT, _WORK_OF_AN_ENTRY = 10_000, 40


class Fit(NamedTuple):
    """What `factorise` found, besides the arrays in `Workspace.factor`."""

    kept: int  # terms that are integrated out. The offers' entries follow theirs
    response: int  # its entry, which is the last
    shape: float
    squares: float  # S
    least_squares: float  # the prior's share of S, below which only rounding could take it


@compact_kernel
def factorise(core: Core, target: int, offers: np.ndarray, are_joint: bool) -> Fit:
    """Eliminate the target's terms, from their own Gram matrix and from that of some offers.

    `Factor.upper` then holds U in its first rows, with z in the column `Fit.response`. The offers'
    rows hold their Schur complement, ridge included: all of it if they `are_joint`, and else only
    its diagonal d and their entries u with the response. Adding one offer multiplies det(U)^2 by
    d, and takes u^2 / d from S.
    """
    state, factor = core.state, core.work.factor
    columns, upper, ridge = factor.columns, factor.upper, factor.ridge
    kept = held = 0
    for place in range(state.size[target]):
        if is_held(core, target, state.terms[target, place]):
            factor.held_places[held] = place
            held += 1
        else:
            columns[kept], factor.places[kept] = state.terms[target, place], place
            kept += 1
    response = kept + len(offers)
    for k in range(len(offers)):
        columns[kept + k] = offers[k]
    columns[response] = core.data.response[target]
    height = response if are_joint else kept
    fill_gram(core, target, height, response + 1)

    tau = 1 / (state.precision[target] * state.slab_scale[target])
    least = 2 * (noise_rate(core, target, upper[0, 0]) + core.prior.slab_scale_shape * tau)
    for b in range(response):
        ridge[b] = tau / relative_variance(core, target, columns[b])
        upper[b, b] += ridge[b]
    for k in range(held):
        place = factor.held_places[k]
        variance = relative_variance(core, target, state.terms[target, place])
        least += tau * state.coefficients[target, place] ** 2 / variance
        _move_to_response(core, target, k, response)
    _eliminate(factor.upper, ridge, kept, height, response)
    shape = core.prior.noise_shape + core.prior.slab_scale_shape
    shape += (core.work.power[0] * core.data.rows + held) / 2
    state.work_done[0] += _WORK_OF_A_FIT + (height + 2) * response * (_WORK_OF_AN_ENTRY + kept)
    return Fit(kept, response, shape, least + max(upper[response, response], 0.0), least)


@inlined
def noise_rate(core: Core, target: int, total_weight: float) -> float:
    """b0. The series' resolution adds its square to every row's squared residual."""
    return core.prior.noise_rate + total_weight * core.data.resolution[target] ** 2 / 2


@compact_kernel
def _move_to_response(core: Core, target: int, k: int, response: int) -> None:
    """Take held term k from the response, from which the earlier ones have been taken."""
    state, factor = core.state, core.work.factor
    column = state.terms[target, factor.held_places[k]]
    size = state.coefficients[target, factor.held_places[k]]
    scaled = core.work.power[0] * size
    for b in range(response):
        factor.upper[b, response] -= scaled * inner_product(core, target, column, factor.columns[b])
    overlap = inner_product(core, target, column, factor.columns[response])
    overlap -= size * inner_product(core, target, column, column) / 2
    for place in factor.held_places[:k]:
        product = inner_product(core, target, column, state.terms[target, place])
        overlap -= state.coefficients[target, place] * product
    factor.upper[response, response] -= 2 * scaled * overlap


@summing_kernel
def _eliminate(upper: np.ndarray, ridge: np.ndarray, kept: int, height: int, last: int) -> None:
    """Cholesky's factorisation of the first `kept` rows, and what it leaves in the later ones.

    Each row is updated by all earlier ones, four at a time, so that the loops vectorise well.
    """
    end = np.uint64(last + 1)
    for a in range(np.uint64(height)):
        row, earlier = upper[a], np.uint64(a if a < np.uint64(kept) else np.uint64(kept))
        fours = earlier - earlier % np.uint64(4)
        for c in range(np.uint64(0), fours, np.uint64(4)):
            p, q = upper[c], upper[c + np.uint64(1)]
            r, s = upper[c + np.uint64(2)], upper[c + np.uint64(3)]
            by_p, by_q, by_r, by_s = p[a], q[a], r[a], s[a]
            for b in range(a, end):
                row[b] -= by_p * p[b] + by_q * q[b] + by_r * r[b] + by_s * s[b]
        for c in range(fours, earlier):
            p, by_p = upper[c], upper[c, a]
            for b in range(a, end):
                row[b] -= by_p * p[b]
        row[a] = max(row[a], ridge[a])  # only rounding can take it lower
        if a < np.uint64(kept):
            inverse = 1 / math.sqrt(row[a])
            for b in range(a, end):
                row[b] *= inverse
    response = np.uint64(last)
    for a in range(np.uint64(height), end):
        square = with_response = 0.0
        for c in range(np.uint64(kept)):
            square += upper[c, a] ** 2
            with_response += upper[c, a] * upper[c, response]
        upper[a, response] -= with_response
        if a < response:
            upper[a, a] = max(upper[a, a] - square, ridge[a])


@compact_kernel
def draw_coefficients(core: Core, target: int) -> float:
    """Draw lambda ~ Gamma(shape, rate S / 2), and then U beta = z + noise / sqrt(lambda).

    Kappa moves with lambda, so that tau stays. Returns the weighted sum of squared residuals.
    """
    state, factor = core.state, core.work.factor
    fit = factorise(core, target, core.work.candidates[:0], False)
    precision = gamma(state.rng, fit.shape) / (fit.squares / 2)
    state.slab_scale[target] *= state.precision[target] / precision
    state.precision[target] = precision
    drawn, squares = factor.upper[:, fit.response], fit.squares - fit.least_squares
    for a in range(fit.kept - 1, -1, -1):
        noise = normal(state.rng) / math.sqrt(precision)
        total = drawn[a] + noise
        for b in range(a + 1, fit.kept):
            total -= factor.upper[a, b] * drawn[b]
        drawn[a] = total / factor.upper[a, a]
        state.coefficients[target, factor.places[a]] = drawn[a]
        squares += noise**2 - factor.ridge[a] * drawn[a] ** 2
    return max(squares, 0.0) / core.work.power[0]
