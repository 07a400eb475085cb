"""Prior odds of a link's direction, for a user who knows which way bursts go.

If x drives y, both are standardised with correlation r, and x has skewness g, then

    E[x^2 y] - E[x y^2] = r (1 - r) g

and the opposite if y drives x (Hyvärinen and Smith 2013). So the sign of g must be known. Slow
series keep this mark where sensor noise has wiped it from their innovations.
"""

import numpy as np
from scipy.special import expit, logit, logsumexp, softmax

_SKEWS = np.array([0, 0.25, 0.5, 1, 2])  # sizes of g, all equally likely
_FARTHEST = 3.5  # SDs, to which outliers are drawn in
_BATCHES = 20  # whose spread gives the error, as the rows are not independent
_MOST_LOG_ODDS = 6.0  # the rule is an approximation, so the data can overrule it
_RIDGE = 0.01  # keeps the correlations of near copies invertible


def direction_probability(levels: np.ndarray) -> np.ndarray:
    """The probability that a one-way link, if there is one, runs (target, source).

    Args:
        levels: The series (variable, row), less their trends and seasons, with bursts upward.
    """
    x, variables = _clipped(levels), len(levels)
    correlation = x @ x.T / x.shape[1]
    # Less what the centring contributes, so that the spread between batches is the error.
    moments = np.array(
        [
            (batch @ (batch**2 - 1).T - 2 * correlation * batch.sum(axis=1)) / batch.shape[1]
            for batch in np.array_split(x, min(_BATCHES, x.shape[1]), axis=1)
        ]
    )
    gaps = moments - moments.transpose(0, 2, 1)
    gap, error = gaps.mean(axis=0), gaps.std(axis=0, ddof=1) / np.sqrt(len(gaps)) + 1e-6
    expected = _SKEWS[:, None, None] * correlation * (1 - correlation)
    log_odds = 2 * gap * expected / error**2

    # The size of g is learned from the N pairs with the largest partial correlations.
    precision = np.linalg.inv(correlation + _RIDGE * np.eye(variables))
    partial = np.tril(precision**2 / np.outer(precision.diagonal(), precision.diagonal()), -1)
    likely = partial > np.sort(partial.ravel())[::-1][min(variables, partial.size - 1)]
    fit = logsumexp([log_odds / 2, -log_odds / 2], axis=0) - 0.5 * (expected / error) ** 2
    probability = np.tensordot(softmax(fit[:, likely].sum(axis=1)), expit(log_odds), 1).clip(0, 1)
    return expit(logit(probability).clip(-_MOST_LOG_ODDS, _MOST_LOG_ODDS))


def _clipped(values: np.ndarray) -> np.ndarray:
    x = (values / (values.std(axis=1, keepdims=True) + 1e-300)).clip(-_FARTHEST, _FARTHEST)
    return (x - x.mean(axis=1, keepdims=True)) / (x.std(axis=1, keepdims=True) + 1e-300)
