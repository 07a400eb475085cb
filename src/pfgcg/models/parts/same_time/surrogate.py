"""Moving a same-time link with the noise's levels summed out.

The levels were drawn to suit the present direction, and given them the other would never be
accepted. So the proposal comes from a surrogate with fixed row weights, and is corrected by the
ratio of the importance weights (Liu 2001, section 9.4):

    true posterior (levels summed out) / surrogate posterior (lambda integrated out)

The row weights are the burn-in's averages, which fit well, or the prefit's, which favour neither
direction.
"""

import math

import numpy as np

from pfgcg.models.kernels.jit import compact_kernel, inner_kernel
from pfgcg.models.parts.noise.levels import (
    log_likelihood,
    noise_size,
    rescale_precision,
    set_shift,
)
from pfgcg.models.parts.same_time.workspace import Move
from pfgcg.models.regression.evidence import draw_coefficients, noise_rate
from pfgcg.models.regression.gram import fill_residual, inner_product, weighted_sum
from pfgcg.models.regression.state import INTERCEPT, Core
from pfgcg.models.regression.term_prior import relative_variance

_LEAST_STEP = 0.03  # of the running means, so that they forget the annealing


@inner_kernel
def turn_to_surrogate(core: Core, move: Move, target: int, is_learned: bool) -> None:
    """Replace the levels' weights and means. During burn-in, first add them to their averages."""
    state, shift, new = core.state, move.levels.shift[target], move.levels.new_shift
    weights = state.weights[core.data.weight_row[target]]
    mean_weight, weighted_shift = move.mean_weight[target], move.mean_weighted_shift[target]
    if state.sweep[0] < core.schedule.burn_in:
        step = max(2 / (state.sweep[0] + 2), _LEAST_STEP)
        unit = state.precision[target] * core.data.innovation_variance[target]
        for t in range(len(weights)):
            mean_weight[t] += step * (unit * weights[t] - mean_weight[t])
            weighted_shift[t] += step * (unit * weights[t] * shift[t] - weighted_shift[t])
    for t in range(len(weights)):
        weights[t] = mean_weight[t] if is_learned else move.rough_weights[target, t]
        new[t] = weighted_shift[t] / (mean_weight[t] + 1e-300) if is_learned else 0.0
    set_shift(core, move.levels, target, new)


@compact_kernel
def draw_side(core: Core, move: Move, side: int) -> float:
    """Draw one side's coefficients. Returns the log importance weight of its old state."""
    state, target = core.state, move.pair[side]
    squared_error = draw_coefficients(core, target)
    if not move.levels.has_levels[target]:
        state.squared_error[target] = squared_error
        return 0.0
    state.precision[target], state.slab_scale[target] = move.precision[side], move.slab_scale[side]
    move.relative_size[side] = _residual_size(core, target) / noise_size(core, move.levels, target)
    terms = move.terms[side, : move.size[side]]
    return _log_weight(core, move, target, terms, move.coefficients[side])


@compact_kernel
def weigh_new_side(core: Core, move: Move, side: int) -> float:
    """The same of its new state. Lambda moves with the residuals' size, a shift of its log."""
    state, target = core.state, move.pair[side]
    if not move.levels.has_levels[target]:
        return 0.0
    fill_residual(core, target)
    size = _residual_size(core, target) / noise_size(core, move.levels, target)
    ratio = rescale_precision(core, target, (move.relative_size[side] / size) ** 2)
    terms = state.terms[target, : state.size[target]]
    return ratio + _log_weight(core, move, target, terms, state.coefficients[target])


@compact_kernel
def _residual_size(core: Core, target: int) -> float:
    residual = core.state.residual[target]
    weights = core.state.weights[core.data.weight_row[target]]
    return math.sqrt(weighted_sum(weights, residual, residual)) + 1e-150


@compact_kernel
def _log_weight(
    core: Core, move: Move, target: int, terms: np.ndarray, coefficients: np.ndarray
) -> float:
    """The true density of the residuals and coefficients, over the surrogate's.

    The surrogate's lambda is integrated out, which leaves a multivariate Student-t.
    """
    prior, power, kappa = core.prior, core.work.power[0], core.state.slab_scale[target]
    tau, squares = core.data.innovation_variance[target], 0.0
    for place in range(len(terms)):
        squares += coefficients[place] ** 2 / relative_variance(core, target, terms[place])
    true = power * log_likelihood(core, move.levels, target, 0)
    true -= len(terms) / 2 * math.log(kappa) + squares / (2 * kappa)
    shape = prior.noise_shape + prior.slab_scale_shape + (power * core.data.rows + len(terms)) / 2
    total_weight = power * inner_product(core, target, INTERCEPT, INTERCEPT)
    rate = noise_rate(core, target, total_weight) + tau * (prior.slab_scale_shape + squares / 2)
    rate += power * _residual_size(core, target) ** 2 / 2
    return true - (len(terms) / 2 * math.log(tau) + math.lgamma(shape) - shape * math.log(rate))
