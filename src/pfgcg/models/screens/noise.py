"""Which series have noise that is not normal, and which are rounded."""

import numpy as np
from scipy.ndimage import uniform_filter1d

_CLEAR_Z = 3.0  # of any of four tests, which a normal series passes about once in 50
_SPELLS = (5, 50)  # rows, over which calm and rough spells are sought
_SMOOTHING = 31  # rows, over which a local variance is taken
_OUTLIER_Z = 2.5  # beyond it, a row counts only as much as one at this distance
_OFTEN = 0.1  # of the steps


def is_not_normal(residuals: np.ndarray) -> np.ndarray:
    """Whether each of (series, row) is skewed, heavy-tailed, or of a size that changes in spells.

    Under normal noise the skewness has variance 6 / n, and the excess kurtosis 24 / n.
    """
    rows, z = residuals.shape[1], _standardised(residuals)
    skewness = np.abs(np.mean(z**3, axis=1)) * np.sqrt(rows / 6)
    kurtosis = (np.mean(z**4, axis=1) - 3) * np.sqrt(rows / 24)
    return (np.maximum(skewness, kurtosis) > _CLEAR_Z) | _has_spells(z)


def _has_spells(z: np.ndarray) -> np.ndarray:
    """By the sum of the first k autocorrelations of |z|, whose variance is about k / n."""
    rows, sizes = z.shape[1], _standardised(np.abs(z))
    totals = np.cumsum(sizes, axis=1)
    found = np.zeros(len(z), bool)
    for spell in _SPELLS:
        if rows > 4 * spell:
            earlier = totals[:, spell:-1] - totals[:, : -spell - 1]
            score = (sizes[:, spell + 1 :] * earlier).sum(axis=1) / np.sqrt(rows * spell)
            found |= score > _CLEAR_Z
    return found


def rough_weights(innovations: np.ndarray) -> np.ndarray:
    """Row weights (series, row) that allow for spells and outliers, without fitting a model."""
    z = _standardised(innovations)
    # Trimmed, so that an outlier does not pass for a rough spell.
    usual = uniform_filter1d(np.abs(z), _SMOOTHING, mode="reflect")
    local = uniform_filter1d(np.minimum(np.abs(z), 3 * usual), _SMOOTHING, mode="reflect") ** 2
    variance = np.where(_has_spells(z)[:, None], local, np.median(local, axis=1, keepdims=True))
    variance = np.pi / 2 * variance + 1e-3  # a normal has E|z|^2 = 2 / pi
    return 1 / np.maximum(variance, (z / _OUTLIER_Z) ** 2)


def is_rounded(values: np.ndarray) -> np.ndarray:
    """Whether each of (row, series) often repeats its value from one row to the next.

    Such a series keeps normal noise. A noise level near 0 would fit the repeats, and leave nothing
    to learn from the other rows.
    """
    steps = np.diff(values, axis=0)
    return np.sum(steps == 0, axis=0) > _OFTEN * np.sum(~np.isnan(steps), axis=0)


def _standardised(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=1, keepdims=True)
    return centred / (centred.std(axis=1, keepdims=True) + 1e-300)
