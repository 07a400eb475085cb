"""How many columns a fit has, and laying out their series and their table of inner products."""

import numpy as np

from pfgcg.data.design import in_chunks
from pfgcg.models.gated.columns import FIRST, LAG, SECOND
from pfgcg.models.gated.shapes import SHAPES, Shapes

TABLE_BYTES = 1.5e9
"""The most that is spent on inner products computed in advance."""

_STRIP = 1024  # columns of the table that are computed at once


class Layout:
    """How many columns there are of each sort."""

    def __init__(self, variables: int, lags: int, terms: str) -> None:
        self.variables, self.lags = variables, lags
        self.shapes = len(SHAPES) if terms == "all" else 1
        self.kinds = self.shapes * lags
        self.own = 1 + variables + variables * self.kinds  # with the intercept and the targets
        self.products = variables * (variables - 1) // 2 if terms == "all" else 0
        self.terms = variables * self.kinds + self.products
        self.capacity = 1 + min(self.terms, max(500, 2 * variables))

    def tabled(self, rows: int) -> int:
        """All columns, or all but the products, or none. Products need many rows to be worth it."""
        if 8 * (self.own + self.products) ** 2 <= min(TABLE_BYTES, max(3e8, 1e5 * rows)):
            return self.own + self.products
        return self.own if 8 * self.own**2 <= TABLE_BYTES else 0


def times_of(rows: np.ndarray, lags: int) -> np.ndarray:
    """The rows together with their lags, in order."""
    if len(rows) == 0:
        return rows
    needed = np.zeros(rows[-1] + 1 - (first := rows[0] - lags), dtype=bool)
    for lag in range(lags + 1):
        needed[rows - lag - first] = True
    return first + np.flatnonzero(needed)


def lay_out(
    values: np.ndarray, rows: np.ndarray, weights: np.ndarray, lags: int, shapes: Shapes
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series and weights of `rows`, in which each column is one unbroken slice."""
    times = times_of(rows, lags)
    variables, count, _ = shapes.mixing.shape
    series = np.ones((1 + count * variables, len(times)))
    for part in in_chunks(np.arange(len(times)), len(series)):
        evaluated = shapes.evaluate(values[times[part]])
        series[1:, part[0] : part[-1] + 1] = evaluated.reshape(-1, len(part))
    spaced = np.zeros(len(times[lags:]))
    spaced[np.searchsorted(times, rows) - lags] = weights
    return series, spaced


def tabulate(
    values: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    lags: int,
    shapes: Shapes,
    columns: np.ndarray,
) -> np.ndarray:
    """Return the weighted inner products of `columns` over `rows`, a few rows at a time."""
    table = np.zeros((len(columns), len(columns)))
    if len(columns) == 0:
        return table
    strips = [slice(first, first + _STRIP) for first in range(0, len(columns), _STRIP)]
    for part in in_chunks(np.arange(len(rows)), min(len(columns), 2 * _STRIP)):
        series, spaced = lay_out(values, rows[part], weights[part], lags, shapes)
        block = np.empty((len(columns), len(spaced)))
        for column, row in zip(columns, block, strict=True):
            span = slice(lags - column[LAG], series.shape[1] - column[LAG])
            np.multiply(series[column[FIRST], span], series[column[SECOND], span], out=row)
        block *= np.sqrt(spaced)
        for strip in strips:
            table[strip, : strip.stop] += block[strip] @ block[: strip.stop].T
    for strip in strips:
        table[: strip.start, strip] = table[strip, : strip.start].T
    return table
