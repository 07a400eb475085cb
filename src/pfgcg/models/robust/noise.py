"""Noise whose size changes: a hidden level for each row of each target, and outliers.

In units of 1 / sqrt(lambda h), the noise at level k is N(skew (s_k - mean s), s_k^2), with
s_k = exp(spread z_k / 2). The level is kept with probability `stay`, or else drawn afresh. With a
small probability a row is an outlier instead: Student-t with 2 degrees of freedom, and wide.
The parameters are drawn with the levels summed out, by the forward algorithm.
"""

import math

import numpy as np

from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import gamma, normal, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel, lean_kernel
from pfgcg.models.kernels.reference import refer
from pfgcg.models.robust.state import Model

NODES = (-2.5, -1.5, -0.5, 0.5, 1.5, 2.5)
SHARES = tuple(math.comb(5, k) / 32 for k in range(6))
# The entries of `Noise.shape`. The first three are logits of the share of their greatest value.
SPREAD, STAY, OUTLIERS, SKEW = range(4)
MOST_SPREAD, MOST_OUTLIERS, OUTLIER_SCALE = 3.0, 0.1, 3.0
ROOM = 5  # rows of Scratch.rows that are left to callers; the filter uses those after them

_LEVELS = len(NODES)
_STEPS = (1.0, 2.0, 2.0, 1.0, 0.3)  # of a proposal on short data, ending with log lambda


@inlined
def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@inlined
def _level(shape: np.ndarray, k: int) -> tuple[float, float]:
    """A level's mean and SD, or for one past the last the outliers' scale."""
    spread = MOST_SPREAD * _logistic(shape[SPREAD])
    usual = math.cosh(spread / 4) ** 5  # the mean of s under the binomial shares
    if k == _LEVELS:
        return 0.0, OUTLIER_SCALE * usual
    size = math.exp(spread * (k - 2.5) / 2)
    return shape[SKEW] * (size - usual), size


@inner_kernel
def log_likelihood(
    model: Model, noise: np.ndarray, precision: float, shape: np.ndarray, filtered: np.ndarray
) -> float:
    """Of one target's noise. `filtered` gets each row's level's probabilities, given its past."""
    weights, densities = model.plan.row_weights, model.scratch.rows[ROOM:]
    scaled, wild = densities[_LEVELS], densities[_LEVELS + 1]
    rate, scale = MOST_OUTLIERS * _logistic(shape[OUTLIERS]), _level(shape, _LEVELS)[1]
    for t in range(len(noise)):
        scaled[t] = noise[t] * math.sqrt(precision * weights[t])
        base = 2 + (scaled[t] / scale) ** 2
        wild[t] = rate / (scale * base * math.sqrt(base))
    for k in range(_LEVELS):
        (mean, size), density = _level(shape, k), densities[k]
        height, steepness = (1 - rate) / (size * math.sqrt(2 * math.pi)), 0.5 / size**2
        for t in range(len(noise)):
            value = height * exp(max(-steepness * (scaled[t] - mean) ** 2, -600.0)) + wild[t]
            density[t] = value if weights[t] > 0 else 1.0

    stay, total, product = _logistic(shape[STAY]), 0.5 * model.plan.rows * math.log(precision), 1.0
    a, b, c, d, e, f = SHARES
    outer, middle, inner = (1 - stay) * a, (1 - stay) * b, (1 - stay) * c
    for t in range(len(noise)):
        a, b = (stay * a + outer) * densities[0, t], (stay * b + middle) * densities[1, t]
        c, d = (stay * c + inner) * densities[2, t], (stay * d + inner) * densities[3, t]
        e, f = (stay * e + middle) * densities[4, t], (stay * f + outer) * densities[5, t]
        evidence = (a + b) + (c + d) + (e + f)
        product, inverse = product * evidence, 1 / evidence
        a, b, c, d, e, f = (
            a * inverse,
            b * inverse,
            c * inverse,
            d * inverse,
            e * inverse,
            f * inverse,
        )
        row = filtered[t]
        row[0], row[1], row[2], row[3], row[4], row[5] = a, b, c, d, e, f
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@lean_kernel
def update_noise(whole: Model, sweep: int) -> None:
    """For each target, try two of its parameters anew, and then draw its rows' levels."""
    model = refer(whole)
    plan, terms, state, rng = model.plan, model.terms, model.noise, model.rng
    noise, filters = model.scratch.rows[0], model.scratch.filters
    for target in range(len(terms.size)):
        shape, residual, shift = state.shape[target], terms.residual[target], state.shift[target]
        for t in range(len(noise)):
            noise[t] = residual[t] + shift[t]
        kept, score = 0, log_likelihood(model, noise, terms.precision[target], shape, filters[0])
        for turn in range(2 * sweep, 2 * sweep + 2):
            which, precision = turn % len(_STEPS), terms.precision[target]
            step = (
                _STEPS[which]
                * normal(rng)
                * min(20 / math.sqrt(plan.rows), 1)
                * 8 ** (0.3 - uniform(rng))
            )
            before = shape[min(which, SKEW)]
            if which > SKEW:
                precision *= math.exp(step)
                ratio = plan.prior.noise_shape * step - plan.prior.noise_rate * (
                    precision - terms.precision[target]
                )
            elif state.spread[which] > 0:
                shape[which] += step
                ratio = -step * (before + step / 2 - state.centre[which]) / state.spread[which] ** 2
            else:
                continue
            trial = log_likelihood(model, noise, precision, shape, filters[1 - kept])
            if math.log(uniform(rng)) < ratio + trial - score:
                kept, score, terms.precision[target] = 1 - kept, trial, precision
            else:
                shape[min(which, SKEW)] = before
        _draw_levels(model, target, noise, filters[kept])


@inner_kernel
def _draw_levels(model: Model, target: int, noise: np.ndarray, filtered: np.ndarray) -> None:
    """Draw backwards, and set the rows' weights, shifts and residuals."""
    terms, state, rng, weights = model.terms, model.noise, model.rng, model.plan.row_weights
    shape, table = state.shape[target], model.scratch.numbers
    for k in range(_LEVELS + 1):
        table[k, 0], table[k, 1] = _level(shape, k)
    stay, rate, level = _logistic(shape[STAY]), MOST_OUTLIERS * _logistic(shape[OUTLIERS]), 0
    for t in range(len(noise) - 1, -1, -1):
        staying = stay * filtered[t, level] if t < len(noise) - 1 else 0.0
        point = (uniform(rng) * (staying + (1 - stay) * SHARES[level]) - staying) / (
            (1 - stay) * SHARES[level]
        )
        if point > 0:
            level = 0
            for k in range(_LEVELS - 1):
                point -= filtered[t, k]
                level += point > 0
        root = math.sqrt(terms.precision[target] * weights[t])
        mean, size, scale = table[level, 0], table[level, 1], table[_LEVELS, 1]
        base = 2 + (noise[t] * root / scale) ** 2
        wild = rate / (scale * base * math.sqrt(base))
        tame = (
            exp(max(-0.5 * ((noise[t] * root - mean) / size) ** 2, -600.0))
            * (1 - rate)
            / (size * math.sqrt(2 * math.pi))
        )
        is_outlier = root > 0 and uniform(rng) * (wild + tame) < wild
        precision = gamma(rng, 1.5) / (0.5 * base * scale**2) if is_outlier else 1 / size**2
        shift = 0.0 if is_outlier or root == 0 else mean / root
        terms.row_weight[target, t], state.outlier[target, t] = weights[t] * precision, is_outlier
        terms.residual[target, t], state.shift[target, t] = noise[t] - shift, shift
