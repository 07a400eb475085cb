"""Looks at the data, taken once: the series' surprises and rounding, a cycle, and steps."""

import numpy as np
from scipy.ndimage import median_filter

MOST_STEPS = 6

_OFTEN = 0.1  # of the steps
_CLEAR_CYCLE, _AROUND = 20.0, 41  # times the median power, among this many frequencies
_FEWEST_CYCLES, _PADDING, _MOST_ROWS = 7, 16, 20_000
_CLEAR_STEP = 4.0  # its z, of the best of all positions


def own_residuals(series: np.ndarray, weights: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Regress each of `series` (variable, time) on its own lags, a constant and `others`."""
    lags, root = series.shape[1] - len(weights), np.sqrt(weights)
    shared = np.vstack([np.ones(series.shape[1]), others])[:, lags:] * root
    left = np.empty((len(series), len(weights)))
    for j, x in enumerate(series):
        past = np.vstack([shared, *(x[lags - lag : -lag] * root for lag in range(1, lags + 1))])
        left[j] = (
            x[lags:] * root - np.linalg.lstsq(past @ past.T, past @ (x[lags:] * root))[0] @ past
        )
    return left


def dither(series: np.ndarray, least: np.ndarray) -> np.ndarray:
    """Uniform noise, a step wide but 2 SD at most, for the series that often repeat a value.

    Rounded readings would otherwise be fitted by a noise level of 0, which leaves nothing to learn.
    It is added to a row's own values only, and not to its past. Other series get width `least`.
    """
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, series.shape)
    for row, steps, width in zip(noise, np.abs(np.diff(series)), least, strict=True):
        steps = steps[~np.isnan(steps)]
        row *= (
            min(np.median(steps[steps > 0]), 2)
            if _OFTEN * len(steps) < np.sum(steps == 0) < len(steps)
            else width
        )
    return noise


def find_period(left: np.ndarray) -> float | None:
    """The rows in the sharpest cycle, if one stands far above the spectrum around it."""
    rows, left = left.shape[1], left[:, :_MOST_ROWS]
    if rows < 4 * _AROUND:
        return None
    power = np.abs(np.fft.rfft(left, _PADDING * left.shape[1])) ** 2
    around = median_filter(power[:, ::_PADDING], (1, _AROUND), mode="reflect").repeat(_PADDING, 1)
    excess = np.maximum(power / (around[:, : power.shape[1]] + 1e-300) - _CLEAR_CYCLE, 0).sum(
        axis=0
    )
    excess[: _FEWEST_CYCLES * _PADDING] = 0
    return (
        _PADDING * left.shape[1] / int(np.argmax(excess)) if excess.max() > _CLEAR_CYCLE else None
    )


def find_steps(left: np.ndarray) -> list[int]:
    """The rows at which the residuals' means change most clearly, over all series together."""
    scores, rows = left / (left.std(axis=1, keepdims=True) + 1e-300), left.shape[1]
    scores, before = scores.clip(-4, 4), np.arange(1, rows)
    found: list[int] = []
    while len(found) < MOST_STEPS:
        sums = np.cumsum(scores - scores.mean(axis=1, keepdims=True), axis=1)[:, :-1]
        excess = np.maximum(sums**2 * rows / (before * (rows - before)) - 4, 0)
        best = int(np.argmax(excess.sum(axis=0)))
        if excess[:, best].sum() < _CLEAR_STEP**2 - 4:
            break
        found.append(best + 1)
        for part in np.split(scores, sorted(found), axis=1):
            part -= part.mean(axis=1, keepdims=True) if part.size else 0
    return found
