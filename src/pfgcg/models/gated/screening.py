"""Three quick looks at the data, taken once before sampling."""

import numpy as np
import pandas as pd

from pfgcg.data.design import in_chunks, windows
from pfgcg.models.gated.columns import PARTNER, SOURCE
from pfgcg.models.gated.shapes import Shapes

_MOST_ROWS = 5_000  # that the screens of pairs look at
_COUPLED_Z = 2.576  # passed by 1% of independent pairs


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


def screen_pairs(
    values: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    lags: int,
    shapes: Shapes,
    products: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Study the surprises: what is left of each variable once its own past is taken out.

    Returns which pairs are coupled, that is, have correlated surprises at the same time; and for
    each target, the places in `products` of the N that best match its surprises. The second only
    steers where the sampler looks, and has no effect on the posterior.
    """
    variables, step = values.shape[1], -(-len(rows) // _MOST_ROWS)
    rows, root = rows[::step], np.sqrt(weights[::step])
    surprises = np.empty((variables, len(rows)))
    for j in range(variables):
        history = values[rows[:, None] - np.arange(lags + 1), j]
        history = (history - shapes.centre[j]) / shapes.spread[j] * root[:, None]
        now, past = history[:, 0], np.column_stack([root, history[:, 1:]])
        surprises[j] = now - past @ np.linalg.lstsq(past, now)[0]
    # Ranks, so that a few wild rows cannot couple a pair.
    ranks = pd.DataFrame(surprises.T).rank().to_numpy() - (len(rows) + 1) / 2
    ranks /= np.linalg.norm(ranks, axis=0) + 1e-12
    z = (ranks.T @ ranks) * np.sqrt(max(len(rows) - lags - 1, 0))
    coupled = np.triu(np.abs(z) > _COUPLED_Z, 1)

    promising = np.zeros((variables, min(variables, len(products))), dtype=np.int64)
    if len(products):
        last = shapes.standardise(values[rows - 1])
        pairs = products[:, SOURCE], products[:, PARTNER]
        norms = np.sqrt((last.T**2 * root**2) @ last**2)[pairs] + 1e-12
        for target in range(variables):
            match = np.abs((last.T * root * surprises[target]) @ last)[pairs] / norms
            promising[target] = np.argsort(-match, kind="stable")[: promising.shape[1]]
    return (coupled | coupled.T).astype(np.int8), promising
