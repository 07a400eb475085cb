"""Which series have noise that is not normal or is rounded, and which spells they all share."""

import numpy as np
from scipy.ndimage import convolve1d, uniform_filter1d

_CLEAR_Z = 3.0  # of any of four tests, which a normal series passes about once in 50
_SPELLS = (5, 50)  # rows, over which calm and rough spells are sought
_SMOOTHING = 31  # rows, over which a local variance is taken
_OUTLIER_Z = 2.5  # beyond it, a row counts only as much as one at this distance
_OFTEN = 0.1  # of the steps
_BANDWIDTHS = (2, 4, 8, 16, 32)  # rows: SDs of the kernels that smooth the shared size
_FEWEST_SHARING, _LEAST_SHARING = 3, 0.75  # how many series, and what share of them
_LEAST_OWN_SHARE = 0.2  # of a series' variance
_CLEAR_GAIN = 3.0  # in a series' log likelihood
_LEAST_SIZE = 0.01  # SDs, added before the logarithm, so that a residual near 0 does not stand out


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


def shared_spell_weights(innovations: np.ndarray, is_seen: np.ndarray) -> np.ndarray:
    """Row weights for the calm and rough spells that most series clearly share, or else all 1.

    Left to each series' own levels, shared spells look like a dependence between the shocks, and
    spread the levels so far that the chains mix slowly. A row's size is the kernel mean of the
    series' log sizes in the other rows. So it can be cross-validated, here by Laplace's likelihood.

    Args:
        innovations: (series, row).
        is_seen: (series, row): False at a gap.

    Returns:
        The inverse of each row's variance, whose mean is 1.
    """
    weights, best_gain = np.ones(innovations.shape[1]), _CLEAR_GAIN
    if len(innovations) < _FEWEST_SHARING or not is_seen.any(axis=1).all():
        return weights
    sizes = np.abs(_standardised(innovations)) * is_seen
    logs = np.log(sizes + _LEAST_SIZE)
    logs -= np.average(logs, axis=1, weights=is_seen)[:, None]
    total, count = (logs * is_seen).sum(axis=0), is_seen.sum(axis=0, dtype=float)
    for bandwidth in _BANDWIDTHS:
        kernel = np.exp(-0.5 * (np.arange(-3 * bandwidth, 3 * bandwidth + 1) / bandwidth) ** 2)
        kernel[3 * bandwidth] = 0
        mass = 1 + convolve1d(count, kernel, mode="constant")  # the 1 is a cell of usual size
        size = np.exp(convolve1d(total, kernel, mode="constant") / mass)
        gains = is_seen.sum(axis=1) * np.log(sizes.sum(axis=1) / (sizes / size).sum(axis=1))
        gains -= is_seen @ np.log(size)
        if (gain := np.quantile(gains, 1 - _LEAST_SHARING)) > best_gain:
            weights, best_gain = np.mean(size**2) / size**2, gain
    return weights


def are_nearly_shared(innovations: np.ndarray) -> bool:
    """Whether the others explain nearly all of most of these (series, row)."""
    (count, rows), z = innovations.shape, _standardised(innovations)
    if not _FEWEST_SHARING <= count < rows / 10:
        return False
    own_share = 1 / np.linalg.inv(z @ z.T / rows + 1e-6 * np.eye(count)).diagonal()
    return bool(np.median(own_share) < _LEAST_OWN_SHARE)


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
