"""Series that others determine: copies, totals of parts, and shares of a whole."""

import numpy as np

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.checks.rounding import rounding_unit
from pfgcg.checks.stationarity import centred
from pfgcg.errors import InputError
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings

_SAMPLE_CELLS = 400_000  # columns are screened on this many cells
_MULTIPLE = 1e-7  # 1 - r^2 of a multiple that was saved with four or more digits
_MOST_SUMMED = 500  # variables
_EXACT, _NEARLY = 1e-10, 0.01  # the least eigenvalue of the correlations: 0, or lifted by rounding


def check_multiples(recordings: Recordings, spread: np.ndarray) -> bool:
    """Refuse a column that is a multiple of another. Warn if one nearly is, and say if so."""
    names, arrays = recordings.variables, recordings.arrays
    sample = np.concatenate([centred(x, spread) for x in _sampled(recordings)])
    shares = unexplained(sample, sample)
    close = np.argwhere(np.triu(shares < 1e-5, 1))
    for pair in close[np.argsort(shares[tuple(close.T)])][:20]:
        whole = np.concatenate([centred(array[:, pair], spread[pair]) for array in arrays])
        share = unexplained(whole, whole)[0, 1]
        first, second = names[pair[0]], names[pair[1]]
        fix = f"so their effects cannot be told apart. Leave one out: {spelled('drop', second)}."
        if share < _MULTIPLE:
            raise InputError(
                f"Column {second!r} is a copy or a multiple of {first!r}, up to an offset, {fix}"
            )
        if share < 1e-5:
            warn_of_data(f"Column {second!r} is almost exactly a multiple of {first!r}, {fix}")
            return True
    return False


def describe_sum(recordings: Recordings) -> str:
    """A warning's text if a weighted sum of three or more columns is constant, up to rounding."""
    names, parts = recordings.variables, _sampled(recordings)
    parts = [rows for part in parts if len(rows := part[~np.isnan(part).any(axis=1)])]
    count = sum(map(len, parts))
    if count <= 2 * len(names) + len(parts) or not 2 < len(names) <= _MOST_SUMMED:
        return ""
    raw = np.concatenate(parts)
    units = np.array([rounding_unit(column) for column in raw.T])
    values = np.concatenate([part - part.mean(axis=0) for part in parts])
    size = np.abs(values).max(axis=0)
    if not size.all():
        return ""
    scale = size * (values / size).std(axis=0)
    variances, directions = np.linalg.eigh((values / scale).T @ (values / scale) / count)
    variance, direction = variances[0], directions[:, 0]
    # Rounding to a unit adds a twelfth of its square to each term's variance.
    from_rounding = np.sum((direction * units / scale) ** 2) / 12
    if variance > _EXACT and variance > min(2 * from_rounding, _NEARLY):
        return ""
    # A column that is no part of the sum gets a weight by chance, of about this size.
    leverage = directions[:, 1:] ** 2 @ (
        1 / np.maximum(variances[1:], 100 * abs(variance) + _EXACT)
    )
    chance = 4 * np.sqrt(abs(variance) * leverage / count)
    involved = np.flatnonzero(np.abs(direction) > np.maximum(chance, 1e-3))
    if len(involved) < 3:
        return ""
    return _sum_message(
        [names[j] for j in involved], (direction / scale)[involved], raw[:, involved]
    )


def _sum_message(names: list[str], weights: np.ndarray, values: np.ndarray) -> str:
    found = f"One of the columns {quoted(names)} is a weighted sum of the others"
    weights = weights * np.sign(np.sign(weights).sum() + 0.5) / np.median(np.abs(weights))
    if np.allclose(weights, 1, atol=0.1):
        return (
            f"{found}: they are shares of a whole, and add up to {values.sum(axis=1).mean():.3g}. "
            "When one rises the others must fall, which gives false links even with one left out. "
            "Fit the amounts that the shares were made from. Failing that, fit the logarithm of "
            "each one's ratio to one of them, and read the links as those between ratios."
        )
    opposite = np.flatnonzero(weights < 0)
    spare = names[opposite[0] if len(opposite) == 1 else -1]
    return (
        f"{found}, so their effects cannot be told apart. Leave one out: {spelled('drop', spare)}."
    )


def _sampled(recordings: Recordings) -> list[np.ndarray]:
    rows = sum(map(len, recordings.arrays))
    stride = max(rows // max(_SAMPLE_CELLS // len(recordings.variables), 200), 1)
    return [array[::stride] for array in recordings.arrays]


def unexplained(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """1 - r^2 for each column of one table and each of another, over the rows that both have."""
    x, y = np.nan_to_num(first), np.nan_to_num(second)
    has_x, has_y = (~np.isnan(first)).astype(float), (~np.isnan(second)).astype(float)
    count, sum_x, sum_y = has_x.T @ has_y, x.T @ has_y, has_x.T @ y
    is_sound = count >= np.maximum(6, np.minimum.outer(has_x.sum(axis=0), has_y.sum(axis=0)) / 2)
    with np.errstate(all="ignore"):
        explained = (x.T @ y - sum_x * sum_y / count) ** 2
        for sums, squares in ((sum_x, (x**2).T @ has_y), (sum_y, has_x.T @ y**2)):
            spread = squares - sums**2 / count
            is_sound &= spread > 1e-20 + 1e-9 * sums**2 / count
            explained /= spread
    return np.where(is_sound, 1 - explained, 1.0)
