"""The columns that every model has, and laying out their series and their inner products.

They come in this order: the intercept, each variable at lag 0, each source's shapes (by shape,
then lag), and the lag-1 product of each pair of sources. Stored draws refer to these numbers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pfgcg.data.design import in_chunks
from pfgcg.models.regression.shapes import SHAPES
from pfgcg.models.regression.state import NOBODY, ONES, Columns

TABLE_BYTES = 1.5e9
"""The most that is spent on inner products computed in advance."""

_SMALL_TABLE_BYTES = 3e8  # always worth it. Beyond this, each row justifies _BYTES_A_ROW
_BYTES_A_ROW = 1e5
_STRIP = 1024  # columns of the table that are computed at once

SeriesAt = Callable[[np.ndarray], np.ndarray]
"""From rows of the design to all the series there, as (series, time)."""


class Layout:
    """How many columns there are of each sort, auxiliary ones aside."""

    def __init__(self, variables: int, lags: int, terms: str) -> None:
        self.variables, self.lags = variables, lags
        self.shapes = len(SHAPES) if terms == "all" else 1
        self.kinds = self.shapes * lags  # of one source's terms
        self.products = variables * (variables - 1) // 2 if terms == "all" else 0
        self.first_product = 1 + variables + variables * self.kinds
        self.first_auxiliary = self.first_product + self.products
        self.terms = variables * self.kinds + self.products  # that a target's links can have
        self.capacity = 1 + min(self.terms, max(500, 2 * variables))

    def tabled(self, rows: int) -> int:
        """How many of the first columns to table: all, or all but the products, or none."""
        worthwhile = min(TABLE_BYTES, max(_SMALL_TABLE_BYTES, _BYTES_A_ROW * rows))
        if 8 * self.first_auxiliary**2 <= worthwhile:
            return self.first_auxiliary
        return self.first_product if 8 * self.first_product**2 <= TABLE_BYTES else 0


def new_columns(first: np.ndarray, **fields: Any) -> Columns:
    """Columns of the series `first`, by default at lag 0 and in no link."""
    source = fields.get("source", NOBODY)
    plain = {"second": ONES, "lag": 0, "source": source, "partner": source, "sort": 0, "group": 0}
    given: dict[str, Any] = {"first": first, "unit": 1.0, "in_table": -1} | plain | fields
    return Columns(**{name: np.broadcast_to(value, len(first)) for name, value in given.items()})


def joined(parts: list[Columns]) -> Columns:
    """One list of columns after another."""
    return Columns(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def link_columns(layout: Layout) -> Columns:
    """The intercept and the links' columns. The first two lots have no group yet."""
    variables, lags = np.arange(layout.variables), layout.lags
    source, kind = np.divmod(np.arange(layout.variables * layout.kinds), layout.kinds)
    shape, lag = np.divmod(kind, lags)
    high, low = np.tril_indices(layout.variables if layout.products else 0, -1)
    series = 1 + shape * layout.variables + source
    product = {"lag": 1, "sort": layout.shapes, "group": 2 * layout.kinds}
    return joined(
        [
            new_columns(np.array([ONES])),
            new_columns(1 + variables, source=variables),
            new_columns(series, lag=1 + lag, source=source, sort=shape, group=2 * kind),
            new_columns(1 + high, second=1 + low, source=high, partner=low, **product),
        ]
    )


def times_of(rows: np.ndarray, lags: int) -> np.ndarray:
    """The rows together with their lags, in order."""
    if len(rows) == 0:
        return rows
    first = rows[0] - lags
    needed = np.zeros(rows[-1] + 1 - first, dtype=bool)
    for lag in range(lags + 1):
        needed[rows - lag - first] = True
    return first + np.flatnonzero(needed)


def lay_out(
    series_at: SeriesAt, rows: np.ndarray, weights: np.ndarray, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """The series and weights of some rows, so that each column is one unbroken slice.

    A time that is only there as a lag has weight 0. The first `lags` times have no weight.
    """
    times = times_of(rows, lags)
    series = np.empty((len(series_at(times[:0])), len(times)))
    for part in in_chunks(np.arange(len(times)), len(series)):
        series[:, part[0] : part[-1] + 1] = series_at(times[part])
    spaced = np.zeros(len(times[lags:]))
    spaced[np.searchsorted(times, rows) - lags] = weights
    return series, spaced


def tabulate(
    series_at: SeriesAt, rows: np.ndarray, weights: np.ndarray, lags: int, columns: Columns
) -> np.ndarray:
    """The weighted inner products of the columns that are `in_table`, by BLAS."""
    tabled = np.flatnonzero(columns.in_table >= 0)
    table = np.zeros((len(tabled), len(tabled)))
    if len(tabled) == 0:
        return table
    strips = [slice(first, first + _STRIP) for first in range(0, len(tabled), _STRIP)]
    for part in in_chunks(np.arange(len(rows)), min(len(tabled), 2 * _STRIP)):
        series, spaced = lay_out(series_at, rows[part], weights[part], lags)
        block = np.empty((len(tabled), len(spaced)))
        for column, row in zip(tabled, block, strict=True):
            span = slice(lags - columns.lag[column], series.shape[1] - columns.lag[column])
            first, second = series[columns.first[column]], series[columns.second[column]]
            np.multiply(first[span], second[span], out=row)
        block *= np.sqrt(spaced)
        for strip in strips:
            table[strip, : strip.stop] += block[strip] @ block[: strip.stop].T
    for strip in strips:
        table[: strip.start, strip] = table[strip, : strip.start].T
    return table
