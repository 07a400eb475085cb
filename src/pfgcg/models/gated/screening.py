"""Three quick looks at the data, taken once before sampling."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pfgcg.data.design import in_chunks, windows
from pfgcg.models.gated.shapes import Shapes

_MOST_ROWS = 5_000  # that the screens of pairs look at
_COUPLED_Z = 2.576  # passed by 1% of independent pairs
_MOST_PROMISING = 40


class Surprises(NamedTuple):
    """What is left of each variable once its own past is taken out."""

    left: np.ndarray  # (variable, row), times the root of the row's weight
    root: np.ndarray  # (row,)
    last: np.ndarray  # (row, variable): the standardised values one row before


def row_weights(values: np.ndarray, rows: np.ndarray, lags: int, shapes: Shapes) -> np.ndarray:
    """The precision of each row's noise, relative to an ordinary row's.

    No model holds far from the bulk of the data, and there nearly any column can fit a row, which
    makes false links. With m the greatest mean square of the standardised variables at any of a
    row's lags, its weight is min(1, c / m)^3. The limit c leaves at least 90% of rows at 1.
    """
    variables = values.shape[1]
    distance = np.concatenate(
        [
            np.mean(shapes.standardise(windows(values, part, lags)) ** 2, axis=2).max(axis=1)
            for part in in_chunks(rows, lags * variables)
        ]
    )
    limit = max(2 + 10 / variables, float(np.quantile(distance, 0.9)))
    return (limit / np.maximum(distance, limit)) ** 3


def surprises(
    values: np.ndarray, rows: np.ndarray, weights: np.ndarray, lags: int, shapes: Shapes
) -> Surprises:
    """Take each variable's own past out of it, over some of the rows."""
    step = -(-len(rows) // _MOST_ROWS)
    rows, root = rows[::step], np.sqrt(weights[::step])
    left = np.empty((values.shape[1], len(rows)))
    for j in range(len(left)):
        history = values[rows[:, None] - np.arange(lags + 1), j]
        history = (history - shapes.centre[j]) / shapes.spread[j] * root[:, None]
        now, past = history[:, 0], np.column_stack([root, history[:, 1:]])
        left[j] = now - past @ np.linalg.lstsq(past, now)[0]
    return Surprises(left, root, shapes.standardise(values[rows - 1]))


def coupled_pairs(left: np.ndarray, lags: int) -> np.ndarray:
    """Which pairs have correlated surprises. By ranks, so that a few wild rows couple none."""
    rows = left.shape[1]
    ranks = pd.DataFrame(left.T).rank().to_numpy() - (rows + 1) / 2
    ranks /= np.linalg.norm(ranks, axis=0) + 1e-12
    z = (ranks.T @ ranks) * np.sqrt(max(rows - lags - 1, 0))
    coupled = np.triu(np.abs(z) > _COUPLED_Z, 1)
    return (coupled | coupled.T).astype(np.int8)


def promising_products(found: Surprises, products: int) -> np.ndarray:
    """For each target, the products that best match its surprises, by their place among all.

    This only steers where the sampler looks, and has no effect on the posterior.
    """
    variables = len(found.left)
    promising = np.zeros((variables, min(variables, products, _MOST_PROMISING)), dtype=np.int64)
    if products:
        last, pairs = found.last.astype(np.float32), np.tril_indices(variables, -1)
        norms = np.sqrt((found.last.T**2 * found.root**2) @ found.last**2)[pairs] + 1e-12
        for target, left in enumerate((found.root * found.left).astype(np.float32)):
            match = np.abs(((last.T * left) @ last)[pairs]) / norms
            promising[target] = np.sort(
                np.argpartition(-match, promising.shape[1] - 1)[: promising.shape[1]]
            )
    return promising
