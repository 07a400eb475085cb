"""Metropolis moves on a factor's mass, with the counts integrated out.

A factor whose links are all on can have any large mass. Its counts then tie the mass to within
1 / sqrt(count) of itself, and Gibbs steps alone take very long to come back. Few variables make
this common, so that is where the moves are frequent.
"""

import math

import numpy as np

from pfgcg.models.factorised.factors import form_odds, mass_of
from pfgcg.models.factorised.state import FactorSpace, Inputs, State
from pfgcg.models.factorised.vectors import total_of
from pfgcg.models.kernels.elementary import log
from pfgcg.models.kernels.generator import normal, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel

_STEP = 2.0  # the SD of ln s
_LINKS_A_SWEEP = 64  # a graph of more links is rescaled less often, in proportion


@inlined
def is_due(sweep: int, variables: int) -> bool:
    return sweep % (1 + variables * variables // _LINKS_A_SWEEP) == 0


@inner_kernel
def rescale_factors(inputs: Inputs, state: State, space: FactorSpace, lag: int) -> None:
    """For each factor whose mass is above 1 before and after, propose to multiply it by s:

    r -> r s, with prior ratio s^(1/K) exp(-c r (s - 1)); or
    (theta, d) -> (theta s, d / s), with prior ratio exp(-d (1 / s - 1)) / s; or (phi, e) alike.
    """
    rng, weight, least = state.rng, state.factor_weight[lag], max(inputs.waking_mass, 1.0)
    current = _log_chance_of_graph(state.graph, space, lag)
    for k in range(len(weight)):
        if mass_of(state, lag, k) < least:
            continue
        log_scale, side = _STEP * normal(rng), int(3 * uniform(rng))
        scale = math.exp(log_scale)
        if mass_of(state, lag, k) * scale < least:
            continue
        if side < 2:
            gain = -log_scale - state.loading_rate[lag, side, k] * (1 / scale - 1)
        else:
            gain = log_scale / len(weight) - state.factor_rate[lag] * weight[k] * (scale - 1)
        rank = 0
        while space.order[lag, rank] != k:
            rank += 1
        _scale(space.shares[lag, 0, rank], scale)
        form_odds(inputs.threshold, inputs.series, space, lag)
        proposed = _log_chance_of_graph(state.graph, space, lag)
        if not log(uniform(rng)) < gain + proposed - current:
            _scale(space.shares[lag, 0, rank], 1 / scale)
            continue
        current = proposed
        if side < 2:
            state.loading_total[lag, side, k] *= scale
            state.loading_rate[lag, side, k] /= scale
        else:
            weight[k] *= scale
    form_odds(inputs.threshold, inputs.series, space, lag)


@inner_kernel
def _log_chance_of_graph(graph: np.ndarray, space: FactorSpace, lag: int) -> float:
    """ln P(G | q) = sum of ln(odds^G / (1 + odds))."""
    terms, total = space.by_variable, 0.0
    for i in range(len(terms)):
        on, odds = graph[i, lag * len(terms) :], space.odds[lag, i]
        for j in range(len(terms)):
            terms[j] = log(max((odds[j] if on[j] else 1.0) / (1 + odds[j]), 1e-300))
        total += total_of(terms)
    return total


@inlined
def _scale(vector: np.ndarray, scale: float) -> None:
    for n in range(len(vector)):
        vector[n] *= scale
