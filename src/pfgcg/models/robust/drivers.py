"""Hidden drivers: AR(1) paths of variance 1, which act on their targets at lags 0 to L."""

import math

import numpy as np

from pfgcg.models.gated.state import State
from pfgcg.models.kernels.generator import normal
from pfgcg.models.kernels.jit import inlined, kernel

MEMORIES = np.tanh(np.linspace(-0.6, 2.7, 111))
"""The autocorrelations that a driver can have, all equally likely."""

SLOW = 0.85
"""The least autocorrelation of the last driver."""


@kernel
def draw_paths(
    state: State, paths: np.ndarray, loadings: np.ndarray, memory: np.ndarray, fresh: np.ndarray
) -> None:
    """Draw all `paths` (driver, time) at once, given the `loadings` (target, driver, lag).

    Ordered by time and then driver, their precision Q is banded. With Q = L L' and linear term h,
    the draw is L'^-1 (L^-1 h + standard normal noise). `fresh` marks where a recording starts.
    """
    (drivers, times), lags = paths.shape, loadings.shape[2] - 1
    width, cells = drivers * (lags + 1), drivers * times
    band, pull = np.zeros((cells, width)), np.zeros(cells)  # band[u, d] is Q[u, u - d]
    for time in range(times):
        for k in range(drivers):
            cell, innovation = time * drivers + k, 1 / (1 - memory[k] ** 2)
            band[cell, 0] += 1.0 if fresh[time] else innovation
            if not fresh[time]:
                band[cell, drivers] -= memory[k] * innovation
                band[cell - drivers, 0] += memory[k] ** 2 * innovation
    _add_drivers(state.residual, paths, loadings, 1.0)
    for target in range(len(loadings)):
        weights, residual, loading = (
            state.row_weight[target],
            state.residual[target],
            loadings[target],
        )
        for one in range(width):
            size, first = loading[one % drivers, lags - one // drivers], state.precision[target]
            for row in range(len(weights) if size else 0):
                pull[row * drivers + one] += first * size * weights[row] * residual[row]
            for other in range(one + 1 if size else 0):
                product = first * size * loading[other % drivers, lags - other // drivers]
                for row in range(len(weights) if product else 0):
                    band[row * drivers + one, one - other] += product * weights[row]

    for u in range(cells):
        reach, row = min(u, width - 1), band[u]
        for d in range(reach, -1, -1):
            entry, earlier = row[d], band[u - d]
            for further in range(d + 1, reach + 1):
                entry -= row[further] * earlier[further - d]
            row[d] = entry * earlier[0] if d else 1 / math.sqrt(entry)  # the diagonal is inverted
            pull[u] = pull[u] - row[d] * pull[u - d] if d else pull[u] * row[0]
    for u in range(cells):
        pull[u] += normal(state.rng[0])
    for u in range(cells - 1, -1, -1):
        paths[u % drivers, u // drivers] = value = pull[u] * band[u, 0]
        for d in range(1, min(u, width - 1) + 1):
            pull[u - d] -= band[u, d] * value
    _add_drivers(state.residual, paths, loadings, -1.0)


@inlined
def _add_drivers(
    residual: np.ndarray, paths: np.ndarray, loadings: np.ndarray, sign: float
) -> None:
    lags = loadings.shape[2] - 1
    for target in range(len(loadings)):
        for k in range(len(paths)):
            for lag in range(lags + 1):
                size, path, into = (
                    sign * loadings[target, k, lag],
                    paths[k, lags - lag :],
                    residual[target],
                )
                for row in range(len(into) if size else 0):
                    into[row] += size * path[row]


def draw_memories(rng: np.random.Generator, paths: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    """Draw each driver's autocorrelation among MEMORIES, given its path."""
    now, before = paths[:, 1:] * ~fresh[1:], paths[:, :-1] * ~fresh[1:]
    new, cross, old = (
        (a * b).sum(axis=1)[:, None] for a, b in ((now, now), (now, before), (before, before))
    )
    left = 1 - MEMORIES**2
    score = -0.5 * (
        (~fresh).sum() * np.log(left) + (new - 2 * MEMORIES * cross + MEMORIES**2 * old) / left
    )
    score[-1, MEMORIES < SLOW] = -np.inf
    return MEMORIES[np.argmax(score + rng.gumbel(size=score.shape), axis=1)]
