"""The kernels of noise whose size changes: a hidden Markov chain of six levels, and outliers.

In units of 1 / sqrt(lambda h), for the row's fixed weight h, the noise at level k is

    Normal(g (s[k] - mean s), s[k]^2)
    s[k] = exp(spread (k - 2.5) / 2),      k ~ Binomial(5, 1/2)

From row to row the level stays with some probability, and is else drawn afresh. With a small
probability a row is an outlier instead: Student-t with 2 degrees of freedom and scale 3 mean s.
So this is a discrete stochastic volatility (Kim, Shephard and Chib 1998), with heavy tails where
levels do not persist, and skew where g is not 0. The skew is held in innovation SDs, and not in
those of the noise, so that lambda stays conjugate.

The parameters are drawn with the levels summed out, by the forward algorithm, and then the levels
backwards (Chib 1996). Given the levels, the core sees row weights, and a response that is the
series less the noise's mean.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import gamma, normal, pick, reserve, reserved, uniform
from pfgcg.models.kernels.jit import Step, compact_kernel, inlined, inner_kernel
from pfgcg.models.regression.gram import fixed_weights_of, forget_products, response_of
from pfgcg.models.regression.state import Core

LEVELS = 6
SHARES = tuple(math.comb(5, k) / 32 for k in range(LEVELS))
SPREAD, STAY, OUTLIERS, SKEW = range(4)
"""The parameters. The first three are logits of the share of their greatest value."""

MOST_SPREAD = 3.0  # the roughest level is then 1,800 times the calmest
MOST_OUTLIERS = 0.1  # any more would be a level
OUTLIER_SCALE = 3.0

_PRECISION, _JUMP = 4, 5  # beside the parameters: a step of log lambda, and one of a whole level
_STEPS = (1.0, 3.0, 2.0, 1.0, 0.3, 0.0)  # of each one's random walk, on up to _SHORT rows
_SHORT = 400
_PROPOSALS = 4  # for each target in a sweep
_WORK_OF_A_ROW = 120  # in the forward algorithm, as multiplications


class Levels(NamedTuple):
    """The state of the levels, their prior, and their workspace."""

    has_levels: np.ndarray  # (target,)
    parameters: np.ndarray  # (target, parameter)
    is_outlier: np.ndarray  # (target, row)
    shift: np.ndarray  # (target, row): the noise's mean given its level, which the residuals lack
    prior_mean: np.ndarray  # (parameter,)
    prior_sd: np.ndarray  # (parameter,); 0 holds one at its mean
    scaled: np.ndarray  # (row,): the noise in units of 1 / sqrt(lambda h)
    new_shift: np.ndarray  # (row,)
    means: np.ndarray  # (level,), in the same units
    sds: np.ndarray  # (level,)
    outlier_density: np.ndarray  # (copy, row). One copy is of a proposal
    density: np.ndarray  # (copy, level, row): of an inlier at that level, or an outlier
    filtered: np.ndarray  # (copy, row, level): its probability, given the rows so far


@inlined
def _logistic(x: float) -> float:
    return 1 / (1 + math.exp(-x))


@compact_kernel
def _mean_sd(parameters: np.ndarray) -> float:
    """The mean of s, by the binomial theorem."""
    return math.cosh(MOST_SPREAD * _logistic(parameters[SPREAD]) / 4) ** 5


@compact_kernel
def noise_size(core: Core, levels: Levels, target: int) -> float:
    """The mean SD of an inlier."""
    return _mean_sd(levels.parameters[target]) / math.sqrt(core.state.precision[target])


@compact_kernel
def swap_parameters(levels: Levels, i: int, j: int) -> None:
    """Exchange two targets' parameters, which have one prior. Skews stay, as they have signs."""
    parameters = levels.parameters
    for which in range(SKEW):
        parameters[i, which], parameters[j, which] = parameters[j, which], parameters[i, which]


@inner_kernel
def set_shift(core: Core, levels: Levels, target: int, new: np.ndarray) -> None:
    """Change the noise's mean in each row, and with it the response and the residuals."""
    response, residual = response_of(core, target), core.state.residual[target]
    shift = levels.shift[target]
    for t in range(len(shift)):
        residual[t] += shift[t] - new[t]
        response[t] += shift[t] - new[t]
        shift[t] = new[t]


@inner_kernel
def _scale(core: Core, levels: Levels, target: int) -> None:
    parameters, precision = levels.parameters[target], core.state.precision[target]
    spread, usual = MOST_SPREAD * _logistic(parameters[SPREAD]), _mean_sd(parameters)
    skew = parameters[SKEW] * math.sqrt(precision * core.data.innovation_variance[target])
    for k in range(LEVELS):
        levels.sds[k] = math.exp(spread * (k - 2.5) / 2)
        levels.means[k] = skew * (levels.sds[k] - usual)
    scaled, residual, shift = levels.scaled, core.state.residual[target], levels.shift[target]
    weights = fixed_weights_of(core, target)
    for t in range(len(scaled)):
        scaled[t] = (residual[t] + shift[t]) * math.sqrt(precision * weights[t])


@inner_kernel
def log_likelihood(core: Core, levels: Levels, target: int, copy: int) -> float:
    """Of a target's noise, with the levels summed out. Fills in one copy."""
    _scale(core, levels, target)
    parameters, weights, scaled = levels.parameters[target], core.data.row_weights, levels.scaled
    rate = MOST_OUTLIERS * _logistic(parameters[OUTLIERS])
    scale, outlier = OUTLIER_SCALE * _mean_sd(parameters), levels.outlier_density[copy]
    for t in range(len(scaled)):
        base = 2 + scaled[t] ** 2 * (1 / scale**2)
        outlier[t] = rate / (scale * base * math.sqrt(base))
    for k in range(LEVELS):
        density, mean, steepness = (
            levels.density[copy, k],
            levels.means[k],
            0.5 / levels.sds[k] ** 2,
        )
        height = (1 - rate) / (levels.sds[k] * math.sqrt(2 * math.pi))
        for t in range(len(scaled)):
            square = (scaled[t] - mean) ** 2
            value = height * exp(max(-steepness * square, -600.0)) + outlier[t]
            density[t] = value if weights[t] > 0 else 1.0
    core.state.work_done[0] += _WORK_OF_A_ROW * len(scaled)
    total = _filter(levels.density[copy], _logistic(parameters[STAY]), levels.filtered[copy])
    return total + core.data.rows / 2 * math.log(core.state.precision[target])


@inner_kernel
def _filter(density: np.ndarray, stay: float, filtered: np.ndarray) -> float:
    """The forward algorithm, with the six levels written out so that they stay in registers.

    It carries them unnormalised until they near underflow, so that no row waits for a division.
    """
    a, b, c, d, e, f = SHARES
    outer, middle, inner = (1 - stay) * a, (1 - stay) * b, (1 - stay) * c
    total, log_scale = 1.0, 0.0
    for t in range(len(filtered)):
        a = (stay * a + outer * total) * density[0, t]
        b = (stay * b + middle * total) * density[1, t]
        c = (stay * c + inner * total) * density[2, t]
        d = (stay * d + inner * total) * density[3, t]
        e = (stay * e + middle * total) * density[4, t]
        f = (stay * f + outer * total) * density[5, t]
        total = (a + b) + (c + d) + (e + f)
        row, inverse = filtered[t], 1 / total
        row[0], row[1], row[2] = a * inverse, b * inverse, c * inverse
        row[3], row[4], row[5] = d * inverse, e * inverse, f * inverse
        if not 1e-100 < total < 1e100:
            a, b, c, d, e, f = row[0], row[1], row[2], row[3], row[4], row[5]
            total, log_scale = 1.0, log_scale + math.log(total)
    return log_scale + math.log(total)


@Step
def update_levels(core: Core, levels: Levels) -> None:
    """For each target, propose some of its parameters anew, and then draw its rows' levels."""
    state, rng = core.state, core.state.rng
    for target in range(len(state.size)):
        if not levels.has_levels[target]:
            continue
        parameters, copy = levels.parameters[target], 0
        current = log_likelihood(core, levels, target, copy)
        for _ in range(_PROPOSALS):
            which = pick(rng, len(_STEPS))
            before, precision = parameters[min(which, SKEW)], state.precision[target]
            ratio = _propose(core, levels, target, which)
            trial = log_likelihood(core, levels, target, 1 - copy)
            if math.log(uniform(rng)) < ratio + trial - current:
                copy, current = 1 - copy, trial
            else:
                parameters[min(which, SKEW)], state.precision[target] = before, precision
        _draw_levels(core, levels, target, copy)
    forget_products(core)


@compact_kernel
def _propose(core: Core, levels: Levels, target: int, which: int) -> float:
    """Take a random step, and return the log ratio of the priors.

    Lambda moves with the spread, so that the noise keeps its mean size. Where levels lie far
    apart, lambda has a mode for each way of numbering them, and the jump leads to the next.
    """
    rng, parameters = core.state.rng, levels.parameters[target]
    # Step sizes span a factor of 8, as the posterior's width is not known.
    step = _STEPS[which] * normal(rng) * 8 ** (0.3 - uniform(rng))
    step *= min(math.sqrt(_SHORT / core.data.rows), 1.0)
    if which == _JUMP:
        step = MOST_SPREAD * _logistic(parameters[SPREAD]) * (1 if uniform(rng) < 0.5 else -1)
    ratio, growth = 0.0, math.exp(step)
    if which < _PRECISION and levels.prior_sd[which] > 0:
        offset, size = parameters[which] - levels.prior_mean[which], _mean_sd(parameters)
        ratio = -step * (offset + step / 2) / levels.prior_sd[which] ** 2
        parameters[which] += step
        growth = (_mean_sd(parameters) / size) ** 2
    return ratio + rescale_precision(core, target, growth)


@compact_kernel
def rescale_precision(core: Core, target: int, growth: float) -> float:
    """Multiply lambda, and return the log ratio of the prior densities of log lambda."""
    before = core.state.precision[target]
    core.state.precision[target] = before * growth
    return core.prior.noise_shape * math.log(growth) - core.prior.noise_rate * before * (growth - 1)


@inner_kernel
def _draw_levels(core: Core, levels: Levels, target: int, copy: int) -> None:
    """Draw backwards, and set the rows' weights, response and residuals."""
    _scale(core, levels, target)
    state, fixed, parameters = core.state, fixed_weights_of(core, target), levels.parameters[target]
    weights, shift = state.weights[core.data.weight_row[target]], levels.new_shift
    filtered, density = levels.filtered[copy], levels.density[copy]
    outlier_density, is_outlier = levels.outlier_density[copy], levels.is_outlier[target]
    means, sds, precision = levels.means, levels.sds, state.precision[target]
    stay, scale = _logistic(parameters[STAY]), OUTLIER_SCALE * _mean_sd(parameters)
    uniforms, level = reserve(state.rng, 3 * len(fixed)), np.uint64(0)
    for t in range(len(fixed) - 1, -1, -1):
        point, fresh = reserved(uniforms, 3 * t), np.uint64(0)
        for k in range(LEVELS - 1):
            point -= filtered[t, k]
            fresh += np.uint64(point > 0)
        staying = stay * filtered[t, level] if t < len(fixed) - 1 else 0.0
        if reserved(uniforms, 3 * t + 1) * (staying + (1 - stay) * SHARES[level]) > staying:
            level = fresh
        is_wide = reserved(uniforms, 3 * t + 2) * density[level, t] < outlier_density[t]
        is_outlier[t], shift[t] = is_wide and fixed[t] > 0, 0.0
        if is_outlier[t]:
            square = levels.scaled[t] ** 2
            weights[t] = fixed[t] * gamma(state.rng, 1.5) / (scale**2 + square / 2)
        elif fixed[t] > 0:
            weights[t] = fixed[t] / sds[level] ** 2
            shift[t] = means[level] / math.sqrt(precision * fixed[t])
    set_shift(core, levels, target, shift)
