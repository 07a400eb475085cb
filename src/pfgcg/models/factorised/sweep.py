"""One Gibbs sweep: each target's links, weights and noise; each lag's factors; the gaps."""

import numpy as np

from pfgcg.models.factorised.factors import compute_odds, draw_counts, sleeper_has_counts
from pfgcg.models.factorised.gaps import draw_gaps, rebuild_moments
from pfgcg.models.factorised.hyperpriors import update_hyperpriors
from pfgcg.models.factorised.rescaling import is_due, rescale_factors
from pfgcg.models.factorised.state import Gaps, Inputs, Space, State, Sums, TargetSpace
from pfgcg.models.factorised.targets import update_target
from pfgcg.models.factorised.vectors import rank_descending
from pfgcg.models.kernels.jit import inlined, lean_kernel, merged


@lean_kernel
def run_sweeps(
    inputs: Inputs,
    gaps: Gaps,
    state: State,
    space: Space,
    sums: Sums,
    first_sweep: int,
    trace: np.ndarray,
) -> None:
    """Run a sweep for each row of `trace`: training MSE, held-out MSE, links, active factors."""
    variables = len(state.graph)
    # With every link fixed, the factors bear on nothing.
    factor_lags = len(state.factor_weight) if inputs.any_free else 0
    for n in range(len(trace)):
        if len(gaps.targets):
            rebuild_moments(inputs.moments, gaps, state.values, space.gaps, space.moments)
        for p in range(len(space.target.squares)):
            space.target.squares[p] = space.moments[p, p]
        resting = inputs.any_free and sleeper_has_counts(inputs, state)
        for lag in range(0 if resting else factor_lags):
            compute_odds(inputs, state, space.factors, lag)
        error, held_out_error, links, active = 0.0, 0.0, 0, 0
        for target in range(variables):
            outcome = update_target(inputs, state, space, target, first_sweep + n, resting)
            error, held_out_error = error + outcome[0], held_out_error + outcome[1]
            links += outcome[2]
            _add_to_sums(state, space.target, sums, target)
        for lag in range(factor_lags):
            if not resting:
                if is_due(first_sweep + n + lag, variables):
                    rescale_factors(inputs, state, space.factors, lag)
                draw_counts(inputs.threshold, state, space.factors, lag)
            update_hyperpriors(state, space.factors, lag)
            rank_descending(state.factor_weight[lag], space.factors.order[lag])
            for rank, k in enumerate(space.factors.order[lag]):
                active += state.factor_counts[lag, k] > 0
                sums.factor_weight[lag, rank] += state.factor_weight[lag, k]
        if len(gaps.targets):
            draw_gaps(gaps, state, space.gaps)
        trace[n, 0] = error / (inputs.rows * variables)
        trace[n, 1] = held_out_error / np.float64(inputs.held_out_rows * variables)
        trace[n, 2], trace[n, 3] = links, active


@merged
def _add_to_sums(state: State, space: TargetSpace, sums: Sums, target: int) -> None:
    """Sum conditional probabilities rather than indicators, which has less Monte Carlo error.

    For "some lag is on", the indicator gets a correction of mean zero: chance - G for each lag
    that was drawn while the pair's other lags were off.
    """
    variables, lags = len(state.graph), len(state.factor_weight)
    lags_on, best = space.by_source[0], space.by_source[1]
    edge, paper = sums.edge_probability[target], sums.paper_score[target]
    for j in range(variables):
        lags_on[j] = best[j] = 0.0
    for lag in range(lags):
        was_on = space.was_on[lag * variables :]
        for j in range(variables):
            lags_on[j] += was_on[j]
    for lag in range(lags):
        first = lag * variables
        was_on, on = space.was_on[first:], state.graph[target, first:]
        chance, weight = state.chance[target, first:], state.weight[target, first:]
        for j in range(variables):
            others = lags_on[j] - was_on[j]
            edge[j] += (chance[j] - on[j]) * (others == 0)
            lags_on[j] = others + on[j]
            best[j] = max(best[j], chance[j])
        _add(chance, sums.lag_probability[lag, target], sums.lag_probability_square[lag, target])
        _add(weight, sums.coefficient[lag, target], sums.coefficient_square[lag, target])
    for j in range(variables):
        edge[j] += lags_on[j] > 0
        paper[j] += best[j]


@inlined
def _add(values: np.ndarray, total: np.ndarray, squares: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] += values[j]
        squares[j] += values[j] * values[j]
