"""Row weights, and each series' innovations: what its own past leaves unexplained."""

import numpy as np

from pfgcg.data.design import in_chunks, windows
from pfgcg.models.regression.shapes import Shapes

_LEAST_ORDINARY = 0.9  # of the rows keep their full weight


def leverage_weights(values: np.ndarray, rows: np.ndarray, lags: int, shapes: Shapes) -> np.ndarray:
    """The precision of each row's noise, relative to an ordinary row's.

    No model holds far from the bulk of the data, and there nearly any column can fit a row, which
    makes false links. With m the greatest mean square of the N standardised variables at any of a
    row's lags, its weight is min(1, c / m)^3. Normal data seldom pass c = 2 + 10 / N.
    """
    variables = values.shape[1]
    distance = np.concatenate(
        [
            np.mean(shapes.standardise(windows(values, part, lags)) ** 2, axis=2).max(axis=1)
            for part in in_chunks(rows, lags * variables)
        ]
    )
    limit = max(2 + 10 / variables, float(np.quantile(distance, _LEAST_ORDINARY)))
    return (limit / np.maximum(distance, limit)) ** 3


def innovations_of(
    values: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    lags: int,
    shapes: Shapes,
    signals: np.ndarray | None = None,
) -> np.ndarray:
    """Regress each standardised variable on its own lags, a constant and any signals.

    Args:
        values: (row of the design, variable), without gaps.
        rows: Those to explain.
        weights: One for each of them.
        lags: How many own lags.
        shapes: The variables' centres and spreads.
        signals: (signal, row of the design).

    Returns:
        The residuals (variable, row), times the roots of the weights.
    """
    root = np.sqrt(weights)
    shared = root[None] if signals is None else np.vstack([root, signals[:, rows] * root])
    found = np.empty((values.shape[1], len(rows)))
    for j in range(len(found)):
        history = values[rows - np.arange(lags + 1)[:, None], j]
        history = (history - shapes.centre[j]) / shapes.spread[j] * root
        found[j] = residuals_of(history[:1], np.vstack([shared, history[1:]]))
    return found


def residuals_of(responses: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """By least squares. Each array is (series, row)."""
    slopes = np.linalg.lstsq(regressors @ regressors.T, regressors @ responses.T)[0]
    return responses - slopes.T @ regressors
