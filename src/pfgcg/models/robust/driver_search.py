"""How many hidden drivers to offer: as many as explain the surprises better than links alone.

Each count is fitted to the surprises' correlations as factors plus sparse same-time links, by
structural EM (Friedman 1998), and scored by its likelihood less a price for each link and loading.
A slow driver hardly shows in the surprises, so one of those is always offered as well.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

MOST_DRIVERS, FEWEST_DRIVEN = 6, 3
"""A driver of only two series cannot be told from a same-time link."""

_MARGIN = 3.0  # the price of a driver
_SMOOTHING = 6  # rows, over which a slow driver adds up and noise does not
_ROUNDS = 6  # of EM without links, and as many again with them
_MOST_PARENTS, _FEWEST_ROWS = 12, 30


class _Fit(NamedTuple):
    score: float
    weights: np.ndarray  # (driver, variable), which turn a row into the drivers' expected values


def find_drivers(left: np.ndarray) -> np.ndarray:
    """First guesses (driver, row), the slow one last, from the surprises (variable, row)."""
    variables, rows = left.shape
    if variables < FEWEST_DRIVEN or rows < _FEWEST_ROWS:
        return left[:0]
    scores = ndtri((np.argsort(np.argsort(left, axis=1), axis=1) + 0.5) / rows)
    weights = _best_fit(scores).weights
    found = np.linalg.qr((weights @ scores).T)[0].T
    # The spare starts as what is most common to the slow changes that the others leave.
    smooth = uniform_filter1d(scores - scores @ found.T @ found, _SMOOTHING)
    spare = np.linalg.eigh(smooth @ smooth.T)[1][:, -1] @ smooth
    return np.vstack([found * np.sqrt(rows), spare / (spare.std() + 1e-300)])


def _best_fit(scores: np.ndarray) -> _Fit:
    variables, rows = scores.shape
    correlation = 0.999 * np.corrcoef(scores) + 0.001 * np.eye(variables)
    best = _fit(correlation, rows, 0)
    for count in range(1, min(MOST_DRIVERS, variables // FEWEST_DRIVEN) + 1):
        if (trial := _fit(correlation, rows, count)).score <= best.score + _MARGIN:
            break
        best = trial
    return best


def _fit(correlation: np.ndarray, rows: int, count: int) -> _Fit:
    """The drivers are the first `count` nodes of a graph without cycles, and the series follow."""
    nodes = count + len(correlation)
    values, vectors = np.linalg.eigh(correlation)
    slopes, noise = np.zeros((nodes, nodes)), np.ones(nodes)
    slopes[count:, :count] = 0.7 * (vectors * np.sqrt(values))[:, ::-1][:, :count]
    noise[count:] -= (slopes[count:] ** 2).sum(axis=1)
    prices = 0.5 * np.log(rows) + np.where(
        np.arange(nodes) < count, 0, np.log(len(correlation)) - 1
    )
    for turn in range(0 if count else 2 * _ROUNDS - 1, 2 * _ROUNDS + 1):
        reach = np.linalg.inv(np.eye(nodes) - slopes)
        implied = reach * noise @ reach.T
        weights = np.linalg.solve(implied[count:, count:], implied[count:, :count]).T
        if turn == 2 * _ROUNDS:
            break
        through = np.vstack([weights, np.eye(nodes - count)])
        expected = implied + through @ (correlation - implied[count:, count:]) @ through.T
        earlier = list(range(count))
        for node in count + _tree_order(expected, count):
            slopes[node], noise[node] = _regress(
                expected, node, earlier, prices * (turn >= _ROUNDS - 1) / rows
            )
            earlier += [node] * (turn >= _ROUNDS)
    observed = implied[count:, count:]
    misfit = np.linalg.slogdet(observed)[1] + np.trace(np.linalg.solve(observed, correlation))
    used = (slopes != 0).sum(axis=0)
    # Which series a driver moves has its price too.
    choices = sum(
        np.log(np.arange(nodes - count, nodes - count - n, -1) / np.arange(1, n + 1)).sum()
        for n in used[:count]
    )
    score = -0.5 * rows * misfit - used @ prices - choices
    return _Fit(score if (used[:count] >= FEWEST_DRIVEN).all() else -np.inf, weights)


def _tree_order(moments: np.ndarray, count: int) -> np.ndarray:
    """Prim's order of the series given the drivers, in which a tree needs no extra link."""
    given = moments[count:, count:] - moments[count:, :count] @ np.linalg.solve(
        moments[:count, :count], moments[:count, count:]
    )
    closeness = given**2 / np.outer(given.diagonal(), given.diagonal())
    order, nearest = np.zeros(len(given), dtype=int), closeness.sum(axis=0) * 1e-9
    for place in range(len(given)):
        order[place] = np.argmax(nearest)
        nearest = np.maximum(nearest, closeness[order[place]])
        nearest[order[: place + 1]] = -1
    return order


def _regress(
    moments: np.ndarray, node: int, earlier: list[int], prices: np.ndarray
) -> tuple[np.ndarray, float]:
    """Add parents one at a time while each pays its price. Return the slopes and the noise."""
    parents: list[int] = []
    slopes, noise, others = (
        np.zeros(len(moments)),
        moments[node, node],
        np.array(earlier, dtype=int),
    )
    shared, own, taken = moments[others, node], moments[others, others], np.zeros((0, len(others)))
    while len(parents) < min(len(others), _MOST_PARENTS):
        explained = np.where(own > 1e-9, shared**2 / np.maximum(own, 1e-9), 0)
        gain = -0.5 * np.log1p(-np.minimum(explained / noise, 1 - 1e-9)) - prices[others]
        if gain[best := np.argmax(gain)] <= 0:
            break
        parents.append(others[best])
        direction = (moments[others[best], others] - taken[:, best] @ taken) / np.sqrt(own[best])
        shared, own = shared - direction * shared[best] / np.sqrt(own[best]), own - direction**2
        noise, taken = noise - explained[best], np.vstack([taken, direction])
    slopes[parents] = np.linalg.solve(moments[np.ix_(parents, parents)], moments[parents, node])
    return slopes, noise
