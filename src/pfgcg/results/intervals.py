"""Credible intervals from stored draws."""

import numpy as np


def interval(effect: np.ndarray, draws: np.ndarray | None, level: float) -> np.ndarray:
    """The central interval of draws (chain, draw, ...), stretched where it misses their mean.

    A mean can lie outside it where a few draws are large and the rest are 0.
    """
    if draws is None or not draws.size:
        return np.full((2, *effect.shape), np.nan)
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1))
    return np.array([np.minimum(low, effect), np.maximum(high, effect)], float)
