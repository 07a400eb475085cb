"""One signal that is added to all series as they are measured, as a shared reference is.

It shows twice. All pairs of innovations have about the same covariance, in the data's units. And
if it has more memory than the series, the mean of the others predicts each of them. Correlated
shocks give only the first, and links seldom the second. A signal with little memory is much like a
shared shock, and is not looked for.
"""

import numpy as np

from pfgcg._util.caution import warn_of_data
from pfgcg_io.recordings import Recordings

_CELLS = 400_000
_SHORTEST = 30  # rows of a recording; centring a shorter one biases the regressions
_LEAST_MEMORY = 0.5  # the autocorrelation of the series' mean
_MOST = 0.75  # of the series


def warn_of_common_signal(recordings: Recordings) -> None:
    """Warn if three or more series, and all that there are, show both signs."""
    width = len(recordings.variables)
    parts = [x[: _CELLS // width] for x in recordings.arrays[:200] if len(x) >= _SHORTEST]
    if width < 3 or not parts:
        return
    with np.errstate(all="ignore"):
        parts = [x - np.nansum(x, axis=0) / np.sum(~np.isnan(x), axis=0) for x in parts]
    # Axes (row, lag 0 to 2, series)
    windows = np.concatenate([np.stack([x[2:], x[1:-1], x[:-2]], axis=1) for x in parts])
    windows = windows[~np.isnan(windows).any(axis=(1, 2))][: _CELLS // width]
    if len(windows) < 50 or not windows.any():
        return
    windows /= np.abs(windows).max()
    innovations, statistics = _regress_on_the_others(windows)
    now, last, _ = windows.mean(axis=2).T
    persists = now @ last > _LEAST_MEMORY * (last @ last) and np.mean(statistics > 2) >= _MOST
    if persists and _covary_alike(innovations) and not _is_a_cycle(max(parts, key=len)):
        warn_of_data(
            "One signal seems to be added to all series alike, as a common reference or a shared "
            "disturbance of the sensors is. It gives false links, which a hidden driver may not "
            "take away. If the signal was recorded, take it out of each series. If not, fit the "
            "differences of separate pairs, such as the first less the second and the third less "
            "the fourth, and read the links as those between pairs."
        )


def _regress_on_the_others(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each series on its two lags and the others' last sum: residuals, and the sum's t values."""
    now, last, earlier = windows.transpose(1, 2, 0)
    columns = np.stack([last.sum(axis=0) - last, last, earlier], axis=2)  # (series, row, column)
    inverse = np.linalg.pinv(columns.mT @ columns)
    weights = inverse @ columns.mT @ now[..., None]
    residuals = now - (columns @ weights)[..., 0]
    errors = residuals.std(axis=1) * np.sqrt(np.abs(inverse[:, 0, 0]))
    return residuals.T, weights[:, 0, 0] / (errors + 1e-300)


def _covary_alike(innovations: np.ndarray) -> bool:
    covariance = np.cov(innovations.T)
    low, middle, high = np.quantile(
        covariance[np.triu_indices_from(covariance, 1)], [0.1, 0.5, 0.9]
    )
    return bool(middle > 0.15 * np.median(covariance.diagonal()) and high < 2 * low)


def _is_a_cycle(values: np.ndarray) -> bool:
    """Seasons and trends are common signals too, but have warnings and remedies of their own."""
    power = np.abs(np.fft.rfft(np.nan_to_num(values).mean(axis=1), 4 * len(values))) ** 2
    return bool(4 * power.max() > 0.4 * power.sum())
