"""Proposing values for the coefficients that lie on a loop.

With S(b) = A - 2 P b + C b^2 from `evidence.py`, and det(I - B) in proportion to 1 - R b, the
likelihood of one coefficient b peaks at the instrumental-variable estimate (P - R A) / (C - R P).
The proposal is an equal mixture of Laplace's approximations there, with and without the pair's
lagged terms. In a loop of two, one coefficient comes first, from its prior or by a random walk.
"""

import math

import numpy as np

from pfgcg.models.kernels.generator import normal, pick, uniform
from pfgcg.models.kernels.jit import compact_kernel
from pfgcg.models.parts.same_time.loops import determinant, is_stable
from pfgcg.models.parts.same_time.workspace import NEW, OLD, Move
from pfgcg.models.regression.evidence import factorise
from pfgcg.models.regression.graph_prior import BOTH
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.term_prior import relative_variance
from pfgcg.models.regression.terms import same_time_column

_WIDENING = 1.3  # of Laplace's SD, so that the proposal covers the tails


@compact_kernel
def propose_values(core: Core, move: Move, old: int, new: int) -> float:
    """Draw the new held coefficients. Returns the log ratio of the proposals and the Jacobians."""
    rng, value, ratio = core.state.rng, move.value, 0.0
    for side in range(2):
        value[NEW, side] = 0.0
        _fill_quadratic(core, move, side)
    first, is_walk = pick(rng, 2), old == BOTH and new == BOTH and uniform(rng) < 0.5
    for version, both in ((OLD, old == BOTH), (NEW, new == BOTH)):
        for side in (first, 1 - first):
            if not move.is_on_loop[version, side]:
                continue
            column = same_time_column(move.pair[1 - side])
            mean, sd = 0.0, math.sqrt(relative_variance(core, move.pair[side], column))
            if is_walk and side == first:
                if version == NEW:  # steps span a factor of 30, and their densities cancel
                    value[NEW, side] = value[OLD, side] + sd * normal(rng) / 30 ** uniform(rng)
                continue
            means, sds = (mean, mean), (sd, sd)
            if not (both and side == first):
                without = _laplace(move, side, 0, value[version, 1 - side], sd)
                given = _laplace(move, side, 1, value[version, 1 - side], sd)
                means, sds = (without[0], given[0]), (without[1], given[1])
            if version == NEW:
                chosen = pick(rng, 2)
                value[NEW, side] = means[chosen] + sds[chosen] * normal(rng)
            density = 1e-300
            for k in range(2):
                z = (value[version, side] - means[k]) / sds[k]
                density += math.exp(-(z**2) / 2) / (2 * sds[k] * math.sqrt(2 * math.pi))
            ratio += -math.log(density) if version == NEW else math.log(density)
    if not is_stable(move.loops, value[NEW, 0], value[NEW, 1]):
        return -np.inf
    growth = determinant(move.loops, value[NEW, 0], value[NEW, 1])
    growth /= determinant(move.loops, value[OLD, 0], value[OLD, 1])
    return ratio + core.work.power[0] * core.data.rows * math.log(growth)


@compact_kernel
def _fill_quadratic(core: Core, move: Move, side: int) -> None:
    """S(b), without the lagged offers and with them all, since the right subset is not known."""
    block, factor, target = core.work.block, core.work.factor, move.pair[side]
    count = move.lagged_offers[side]
    block.columns[side, count] = same_time_column(move.pair[1 - side])
    fit = factorise(core, target, block.columns[side, : count + 1], True)
    upper, own, response = factor.upper, fit.response - 1, fit.response
    upper[response, response] = fit.squares
    for given in range(2):
        quadratic = move.quadratic[side, given]
        quadratic[0], quadratic[1] = upper[response, response], upper[own, response]
        quadratic[2], quadratic[3] = upper[own, own], fit.shape
        for c in range(fit.kept, own if given == 0 else fit.kept):
            for a in range(c + 1, response + 1):
                for b in range(a, response + 1):
                    upper[a, b] -= upper[c, a] * upper[c, b] / upper[c, c]


@compact_kernel
def _laplace(
    move: Move, side: int, given: int, other: float, prior_sd: float
) -> tuple[float, float]:
    """A normal for one side's coefficient given the other's; its prior if there is no peak."""
    quadratic = move.quadratic[side, given]
    a, p, c, shape = quadratic[0], quadratic[1], quadratic[2], quadratic[3]
    if side == 0:
        r = 1 - determinant(move.loops, 1.0, other) / determinant(move.loops, 0.0, other)
    else:
        r = 1 - determinant(move.loops, other, 1.0) / determinant(move.loops, other, 0.0)
    mode = (p - r * a) / (c - r * p)
    curvature = c / (a - 2 * p * mode + c * mode**2) - (r / (1 - r * mode)) ** 2
    if r * mode < 1 and curvature > 0:
        return mode, _WIDENING / math.sqrt(2 * shape * curvature)
    return 0.0, prior_sd
