"""Which way a same-time link leans, by the third moments of the series themselves.

If x drives y, with correlation r of sign s, and shocks have skewness g, then
E[x^2 y - s x y^2] = r (1 - |r|) g (Hyvärinen and Smith 2013). Slow series keep this mark where
sensor noise has wiped it from their surprises, and a bend that all sensors share cancels from it.
"""

import numpy as np
from scipy.special import expit, logsumexp, softmax

_SKEWS = np.array([0, 0.25, 0.5, 1, 2])  # sizes of g, all equally likely
_UPWARD = 2.0  # prior log odds that g > 0: bursts are more common than dips
_FARTHEST, _BATCHES = 3.5, 20
MOST_ODDS = 6.0


def direction_from_skew(levels: np.ndarray, surprises: np.ndarray) -> np.ndarray:
    """The log of twice the probability that a link, if there is one, runs (target, source)."""
    x, shocks, variables = _tamed(levels), _tamed(surprises), len(levels)
    correlation, batches = x @ x.T / x.shape[1], min(_BATCHES, x.shape[1])
    # Less what the centring contributes, so that the spread between batches is the error.
    parts = np.array_split(x, batches, axis=1)
    moments = np.array(
        [(p @ (p**2 - 1).T - 2 * correlation * p.sum(axis=1)) / p.shape[1] for p in parts]
    )
    gap, error = _mean_and_error(moments - np.sign(correlation) * moments.transpose(0, 2, 1))
    expected = _SKEWS[:, None, None] * correlation * (1 - np.abs(correlation))
    odds = 2 * gap * expected / error**2

    # The size of g is learned from the pairs that are most likely to be linked.
    precision = np.linalg.inv(correlation + 0.01 * np.eye(variables))
    partial = np.tril(precision**2 / np.outer(precision.diagonal(), precision.diagonal()), -1)
    likely = partial > np.sort(partial.ravel())[::-1][min(variables, partial.size - 1)]
    fit = logsumexp([odds / 2, -odds / 2], axis=0) - 0.5 * (expected / error) ** 2
    this_way = np.tensordot(softmax(fit[:, likely].sum(axis=1)), expit(odds), 1)
    skews = [np.mean(part**3 - 3 * part) for part in np.array_split(shocks, batches, axis=1)]
    upward = expit(_UPWARD + np.divide(*_mean_and_error(np.array(skews))))
    chance = upward * this_way + (1 - upward) * (1 - this_way)
    return np.log(2 * chance.clip(expit(-MOST_ODDS), expit(MOST_ODDS)))


def _tamed(values: np.ndarray) -> np.ndarray:
    """Standardised, with the farthest values drawn in."""
    x = (values / (values.std(axis=1, keepdims=True) + 1e-300)).clip(-_FARTHEST, _FARTHEST)
    return (x - x.mean(axis=1, keepdims=True)) / (x.std(axis=1, keepdims=True) + 1e-300)


def _mean_and_error(batches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return batches.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(len(batches)) + 1e-6
