"""The gamma process above one lag's counts. Gamma is (shape, rate).

The order is a, theta, d; b, phi, e; r; c. A shape is drawn with its loadings integrated out, so
they must be drawn again before anything reads them.
"""

from pfgcg.models.factorised.counts import tables
from pfgcg.models.factorised.state import FactorSpace, State
from pfgcg.models.factorised.vectors import fill, total_of
from pfgcg.models.kernels.elementary import log
from pfgcg.models.kernels.generator import fill_gamma, gamma
from pfgcg.models.kernels.jit import inner_kernel


@inner_kernel
def update_hyperpriors(state: State, space: FactorSpace, lag: int) -> None:
    """For each side in turn, shown for theta, with x_k = r_k sum_j phi_jk:

    a_i ~ Gamma(1 + sum_k CRT(M_i.k, a_i), 1 + sum_k ln(1 + x_k / d_k));
    sum_i theta_ik ~ Gamma(sum_i a_i + M_..k, d_k + x_k);
    d_k ~ Gamma(1 + sum_i a_i, 1 + sum_i theta_ik).

    Then r_k ~ Gamma(1/K + M_..k, c + sum_i theta_ik sum_j phi_jk), c ~ Gamma(2, 1 + sum_k r_k).
    """
    rng, weight, counted = state.rng, state.factor_weight[lag], state.factor_counts[lag]
    totals, factors = state.loading_total[lag], len(weight)
    exposure, opened, scratch = space.by_factor, space.by_variable, space.gamma
    for side in range(2):
        shape, rate = state.loading_shape[lag, side], state.loading_rate[lag, side]
        counts, total = state.counts[lag, side], totals[side]
        for k in range(factors):
            exposure[k] = weight[k] * totals[1 - side, k]
            total[k] = log(1 + exposure[k] / rate[k])
        shape_rate = 1 + total_of(total)
        fill(opened, 1.0)
        for k in range(factors):
            for i in range(len(shape) if counted[k] > 0 else 0):
                if counts[k, i] > 0:
                    opened[i] += tables(rng, counts[k, i], shape[i])
        fill_gamma(rng, opened, scratch)
        for i in range(len(shape)):
            shape[i] = opened[i] / shape_rate
        shape_total = total_of(shape)

        for k in range(factors):
            total[k] = shape_total + counted[k]
        fill_gamma(rng, total, scratch)
        for k in range(factors):
            total[k] /= rate[k] + exposure[k]
        fill(rate, 1 + shape_total)
        fill_gamma(rng, rate, scratch)
        for k in range(factors):
            rate[k] /= 1 + total[k]

    for k in range(factors):
        weight[k] = 1 / factors + counted[k]
    fill_gamma(rng, weight, scratch)
    for k in range(factors):
        weight[k] /= state.factor_rate[lag] + totals[0, k] * totals[1, k]
    state.factor_rate[lag] = gamma(rng, 2.0) / (1 + total_of(weight))
