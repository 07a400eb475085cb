"""Looks at the data, taken once: rounding, and the steps and drivers to offer."""

import numpy as np
from scipy.special import ndtri

MOST_STEPS, MOST_DRIVERS = 6, 6

_OFTEN = 0.1  # of the steps
_CLEAR_STEP = 4.0  # its z, of the best of all positions
_SMOOTHING = 6  # rows, over which a slow driver adds up and noise does not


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


def dither(series: np.ndarray, lags: int) -> np.ndarray:
    """Uniform noise one step wide, for the targets (not the sources) that often repeat a value.

    Rounded readings would otherwise be fitted by a noise level of 0, which leaves nothing to learn.
    """
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, series[:, lags:].shape)
    for row, steps in zip(noise, np.abs(np.diff(series)), strict=True):
        row *= np.median(steps[steps > 0]) if _OFTEN < np.mean(steps == 0) < 1 else 0
    return noise


def find_steps(left: np.ndarray) -> list[int]:
    """The rows at which the residuals' means change most clearly, over all series together."""
    scores, rows = left / (left.std(axis=1, keepdims=True) + 1e-300), left.shape[1]
    scores, before, found = scores.clip(-4, 4), np.arange(1, rows), []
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


def find_drivers(left: np.ndarray) -> np.ndarray:
    """First guesses (driver, row) at the drivers that explain more than same-time links would.

    Drivers add a matrix of low rank to the partial correlations, and a link adds one entry.
    """
    scores = ndtri((np.argsort(np.argsort(left, axis=1), axis=1) + 0.5) / left.shape[1])
    whole = scores[:, : scores.shape[1] // _SMOOTHING * _SMOOTHING]
    views = scores, whole.reshape(len(scores), -1, _SMOOTHING).mean(axis=2)
    weights = max((_low_rank_part(view) for view in views), key=len)
    paths = weights @ scores
    return np.linalg.qr(paths.T)[0].T * np.sqrt(paths.shape[1])


def _low_rank_part(scores: np.ndarray) -> np.ndarray:
    """The V (driver, variable) for which z - V'V has the shortest description.

    z holds the partial correlations in standard errors. An entry costs z^2 / 2 as noise, or a
    fixed price as a link; a loading costs the same price.
    """
    variables, rows = scores.shape
    best = np.zeros((0, variables))
    if variables < 3 or rows < 10:
        return best
    shrinkage = min(variables / rows, 1) ** 2 + 1e-6
    precision = np.linalg.inv(np.nan_to_num(np.corrcoef(scores)) + shrinkage * np.eye(variables))
    roots, off = np.sqrt(precision.diagonal()), ~np.eye(variables, dtype=bool)
    z = -precision / roots / roots[:, None] * np.sqrt(max(rows - variables, rows / 2)) * off
    price = 0.5 * np.log(rows) + np.log(variables)

    def cost(part: np.ndarray) -> float:
        loadings = np.minimum(
            0.5 * part**2 * (part**2).sum(axis=1, keepdims=True) + 0.7, 0.5 * np.log(rows) + 1
        )
        return (
            np.minimum(0.5 * (z - part.T @ part)[off] ** 2, price).sum() / 2
            + loadings.sum()
            + len(part) * price
        )

    for count in range(1, min(MOST_DRIVERS, variables // 3) + 1):
        trial = min(
            (_fit_low_rank(z, np.clip(z, -limit, limit), count, price) for limit in (3, np.inf)),
            key=cost,
        )
        if cost(trial) >= cost(best):
            break
        best = trial
    return best * roots


def _fit_low_rank(z: np.ndarray, filled: np.ndarray, count: int, price: float) -> np.ndarray:
    """Fit by eigenvectors, again and again, with the diagonal and the links left free."""
    for _ in range(25):
        values, vectors = np.linalg.eigh(filled)
        part = (vectors[:, -count:] * np.sqrt(np.maximum(values[-count:], 0))).T
        fitted = part.T @ part
        is_free = (0.5 * (z - fitted) ** 2 > price) | np.eye(len(z), dtype=bool)
        filled = np.where(is_free, fitted, z)
    return part
