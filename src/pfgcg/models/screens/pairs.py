"""Pairs whose innovations move together, and products that are worth a try."""

import numpy as np
import pandas as pd

_COUPLED_Z = 2.576  # passed by 1% of independent pairs
_MOST_PROMISING = 24  # each costs time in every sweep, and a target seldom has more than two


def coupled_pairs(innovations: np.ndarray, lags: int) -> np.ndarray:
    """Which pairs have correlated innovations. By ranks, so that a few outliers couple none."""
    rows = innovations.shape[1]
    ranks = pd.DataFrame(innovations.T).rank().to_numpy() - (rows + 1) / 2
    ranks /= np.linalg.norm(ranks, axis=0) + 1e-12
    z = (ranks.T @ ranks) * np.sqrt(max(rows - lags - 1, 0))
    coupled = np.triu(np.abs(z) > _COUPLED_Z, 1)
    return coupled | coupled.T


def promising_products(
    innovations: np.ndarray, last: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """For each target, the products that best match its innovations, by their place among all.

    This only steers where the sampler looks, and has no effect on the posterior.

    Args:
        innovations: (variable, row), times the roots of the weights.
        last: (row, variable): the standardised values one row before.
        weights: (row,).
    """
    variables = len(innovations)
    pairs = np.tril_indices(variables, -1)
    count = min(variables, len(pairs[0]), _MOST_PROMISING)
    promising = np.zeros((variables, count), np.int64)
    norms = np.sqrt((last.T**2 * weights) @ last**2)[pairs] + 1e-12
    single = last.astype(np.float32)
    for target, weighted in enumerate((np.sqrt(weights) * innovations).astype(np.float32)):
        if count:
            match = np.abs(((single.T * weighted) @ single)[pairs]) / norms
            promising[target] = np.sort(np.argpartition(-match, count - 1)[:count])
    return promising
