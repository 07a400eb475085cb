"""One lag's rates q_ij = sum_k r_k theta_ik phi_jk, and its counts M_ij ~ Poisson(q_ij).

Given the counts, a factor's theta is its total times a Dirichlet direction that is independent of
all else; likewise phi. So the state holds only totals, and directions are drawn here when needed.

Most factors have no counts and next to no mass m_k = r_k sum(theta_k) sum(phi_k). Those with
m_k < waking_mass are asleep: the graph and the counts are drawn given that these have no count,
which needs no direction. That is a Gibbs step within a set of states that the step cannot leave,
so it is exact. In the rare state outside the set, graph and counts sit the sweep out.
"""

import numpy as np

from pfgcg.models.factorised.counts import FEW, allocate, pick, poisson_at_least, poisson_between
from pfgcg.models.factorised.link_function import prior_odds
from pfgcg.models.factorised.state import FactorSpace, Inputs, State
from pfgcg.models.factorised.vectors import combine, fill, rank_descending, total_of
from pfgcg.models.kernels.generator import fill_gamma, reserve, reserved
from pfgcg.models.kernels.jit import inlined, inner_kernel


@inlined
def mass_of(state: State, lag: int, k: int) -> float:
    """How many counts factor k is expected to give."""
    return (
        state.factor_weight[lag, k]
        * state.loading_total[lag, 0, k]
        * state.loading_total[lag, 1, k]
    )


@inner_kernel
def sleeper_has_counts(inputs: Inputs, state: State) -> bool:
    """Whether the graph and the counts must sit this sweep out."""
    for lag in range(state.factor_counts.shape[0]):
        for k in range(state.factor_counts.shape[1]):
            if state.factor_counts[lag, k] > 0 and mass_of(state, lag, k) < inputs.waking_mass:
                return True
    return False


@inner_kernel
def compute_odds(inputs: Inputs, state: State, space: FactorSpace, lag: int) -> None:
    """Draw the awake factors' directions, Dirichlet(a + M_.k) and Dirichlet(b + M_.k); form q."""
    masses, order, awake = space.by_factor, space.order[lag], 0
    for k in range(len(masses)):
        masses[k] = mass_of(state, lag, k)
        awake += masses[k] >= inputs.waking_mass
    rank_descending(masses, order)
    space.awake[lag] = awake
    for side in range(2):
        shares, shape = space.shares[lag, side], state.loading_shape[lag, side]
        for rank in range(awake):
            counts = state.counts[lag, side, order[rank]]
            for i in range(len(shape)):
                shares[rank, i] = shape[i] + counts[i]
        fill_gamma(state.rng, shares.reshape(-1)[: awake * len(shape)], space.gamma)
        for rank in range(awake):
            scale = (masses[order[rank]] if side == 0 else 1.0) / total_of(shares[rank])
            for i in range(len(shape)):
                shares[rank, i] *= scale
    form_odds(inputs.threshold, inputs.series, space, lag)


@inner_kernel
def form_odds(threshold: int, series: tuple[float, ...], space: FactorSpace, lag: int) -> None:
    """q from the awake factors' shares, and from q each link's prior odds."""
    awake = space.awake[lag]
    rates, amounts = space.rates[lag], space.by_factor[:awake]
    for i in range(len(rates)):
        for rank in range(awake):
            amounts[rank] = space.shares[lag, 0, rank, i]
        fill(rates[i], 0.0)
        combine(rates[i], 1.0, amounts, space.shares[lag, 1])
    odds, head = space.odds[lag].reshape(-1), space.head[lag].reshape(-1)
    prior_odds(rates.reshape(-1), threshold, series, odds, head)


@inner_kernel
def draw_counts(threshold: int, state: State, space: FactorSpace, lag: int) -> None:
    """M_ij ~ Poisson(q_ij) given G_ij, spread over the factors as r_k theta_ik phi_jk / q_ij."""
    rng, counted, draws = state.rng, space.counted, space.by_variable
    variables, awake, order = len(draws), space.awake[lag], space.order[lag]
    counts, totals, spread = state.counts[lag], state.factor_counts[lag], space.by_factor
    for k in range(len(totals)):
        if totals[k] > 0:
            totals[k] = 0.0
            fill(counts[0, k], 0.0)
            fill(counts[1, k], 0.0)
    for i in range(variables):
        on, head, rates = state.graph[i, lag * variables :], space.head[lag, i], space.rates[lag, i]
        start, found = reserve(rng, variables), np.uint32(0)
        for j in range(variables):
            draws[j] = reserved(start, j) * head[j]
        for j in range(variables):  # without a branch, which could not be predicted
            counted[found] = j
            found = np.uint32(found + (on[j] | (draws[j] > 1)))
        for j in counted[:found]:
            if on[j]:
                count = poisson_at_least(rng, rates[j], threshold)
            else:
                count = poisson_between(rng, rates[j], threshold)
            left, right = space.shares[lag, 0, :awake, i], space.shares[lag, 1, :awake, j]
            if count > FEW:
                allocate(rng, count, left, right, spread)
            for n in range(awake if count > FEW else int(count)):
                rank, share = (
                    (n, spread[n]) if count > FEW else (pick(rng, rates[j], left, right), 1.0)
                )
                counts[0, order[rank], i] += share
                counts[1, order[rank], j] += share
                totals[order[rank]] += share
