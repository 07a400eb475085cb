"""The arrays that the kernels work on.

N variables, L lags, K factors. A target has P = L N regressors: number l N + j is source j at
lag l + 1. `moments` is [Z, Y]'[Z, Y] for the lagged design Z and the targets Y.
"""

from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import gamma_scratch

BLOCK, SINGLE, PAPER = range(3)
LINK_UPDATES = {"block": BLOCK, "single": SINGLE, "paper": PAPER}


class Inputs(NamedTuple):
    """What all chains share."""

    moments: np.ndarray  # (P + N, P + N), of the fitted windows that have no gap
    rows: int  # all fitted windows
    held_out_moments: np.ndarray
    held_out_rows: int
    rule: np.ndarray  # (N, P): FREE, FORBIDDEN or REQUIRED
    needs_a_lag: np.ndarray  # (N, P): some lag of this regressor's source must stay on
    any_free: bool
    threshold: int  # V
    series: tuple[float, ...]
    link_update: int
    burn_in: int
    waking_mass: float  # see `factors`


class Gaps(NamedTuple):
    """The stretches of data whose windows hold a gap, end to end."""

    targets: np.ndarray  # the rows of those windows
    window_of: np.ndarray  # for each row, its place in `targets`, or -1
    cells: np.ndarray  # (gap, 2): row and variable


class State(NamedTuple):
    """One chain. The factor model's arrays have the lag as their first axis."""

    rng: np.ndarray
    graph: np.ndarray  # G (N, P)
    weight: np.ndarray  # A G (N, P)
    weight_precision: np.ndarray  # psi (N, P)
    noise_precision: np.ndarray  # lambda (N)
    chance: np.ndarray  # (N, P): P(G = 1 | the rest) at the last update
    period: np.ndarray  # (N): sweeps from one block update of a target to the next
    counts: np.ndarray  # (L, 2, K, N): M summed over sources, and over targets
    factor_counts: np.ndarray  # (L, K): M summed over both
    loading_total: np.ndarray  # (L, 2, K): theta and phi, summed over the variables
    loading_shape: np.ndarray  # a and b (L, 2, N)
    loading_rate: np.ndarray  # d and e (L, 2, K)
    factor_weight: np.ndarray  # r (L, K)
    factor_rate: np.ndarray  # c (L)
    values: np.ndarray  # the rows that `Gaps` refers to, with the gaps as last drawn


class Sums(NamedTuple):
    """Running sums over sweeps."""

    edge_probability: np.ndarray
    paper_score: np.ndarray
    lag_probability: np.ndarray
    lag_probability_square: np.ndarray
    coefficient: np.ndarray
    coefficient_square: np.ndarray
    factor_weight: np.ndarray


class Row(NamedTuple):
    """One target's share of the inputs and the state."""

    target: int
    variables: int
    size: int  # how many links are on as its update begins
    noise_precision: float
    squares: np.ndarray  # diag(Z'Z)
    odds: np.ndarray  # prior odds, 0 where forbidden
    rule: np.ndarray
    needs_a_lag: np.ndarray
    on: np.ndarray
    weight: np.ndarray
    weight_precision: np.ndarray
    chance: np.ndarray


# The rest is working space, from which nothing is carried from one sweep to the next.


class Regression(NamedTuple):
    """A target's regression on its s active regressors S, with H = Z_S'Z_S + diag(psi / lambda)."""

    members: np.ndarray  # S
    lower: np.ndarray  # (P, P): C, where C C' = H
    projection: np.ndarray  # (P, P): F = C^-1 Z_S'Z
    fit: np.ndarray  # z = C^-1 Z_S'y
    spread: np.ndarray  # U = diag(Z'Z - F'F)
    overlap: np.ndarray  # W = Z'y - F'z
    uniforms: np.ndarray
    spare: np.ndarray  # (P + 7)


class FactorSpace(NamedTuple):
    """A lag's awake factors come first on each axis of length K, the heaviest first."""

    awake: np.ndarray  # (L): how many
    order: np.ndarray  # (L, K): which
    shares: np.ndarray  # (L, 2, K, N): r theta times the sum of phi, and phi over its sum
    rates: np.ndarray  # q (L, N, N)
    odds: np.ndarray  # (L, N, N)
    head: np.ndarray  # (L, N, N): 1 / P(M = 0 | M < V)
    counted: np.ndarray  # (N + 1): sources whose M is not 0
    by_factor: np.ndarray  # (K)
    by_variable: np.ndarray  # (N)
    gamma: np.ndarray


class TargetSpace(NamedTuple):
    squares: np.ndarray  # (P)
    odds: np.ndarray  # (P)
    was_on: np.ndarray  # (P)
    by_source: np.ndarray  # (2, N)


class GapSpace(NamedTuple):
    windows: np.ndarray  # (some rows, P + N)
    product: np.ndarray  # like moments
    residuals: np.ndarray  # (window with a gap, N)


class Space(NamedTuple):
    moments: np.ndarray  # the inputs' own, unless there are gaps
    regression: Regression
    target: TargetSpace
    factors: FactorSpace
    gaps: GapSpace


def new_space(inputs: Inputs, gaps: Gaps, lags: int, factors: int) -> Space:
    """Allocate one thread's working space."""
    variables, width = inputs.rule.shape
    empty = np.zeros
    gappy = len(gaps.targets)
    return Space(
        inputs.moments.copy() if gappy else inputs.moments,
        Regression(
            members=empty(width + 1, np.uint32),
            lower=empty((width, width)),
            projection=empty((width, width)),
            fit=empty(width),
            spread=empty(width),
            overlap=empty(width),
            uniforms=empty(width),
            spare=empty(width + 7),
        ),
        TargetSpace(empty(width), empty(width), empty(width, np.bool_), empty((2, variables))),
        FactorSpace(
            awake=empty(lags, np.intp),
            order=empty((lags, factors), np.uint32),
            shares=empty((lags, 2, factors, variables)),
            rates=empty((lags, variables, variables)),
            odds=np.ones((lags, variables, variables)),
            head=empty((lags, variables, variables)),
            counted=empty(variables + 1, np.uint32),
            by_factor=empty(factors),
            by_variable=empty(variables),
            gamma=gamma_scratch(),
        ),
        GapSpace(
            windows=empty((min(gappy, 512), width + variables)),
            product=empty(inputs.moments.shape if gappy else (0, 0)),
            residuals=empty((gappy, variables)),
        ),
    )
