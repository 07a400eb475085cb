"""Every column that a regression can use, and the inner products between them.

A column is the product of two series at one lag. Series 0 is all ones, and series 1 + s N + j is
shape s of variable j. The columns come in this order: the intercept, the N targets, each source's
own terms (by shape, then lag), and the lag-1 product of each pair of sources.
"""

from typing import NamedTuple

import numpy as np

from pfgcg.data.design import in_chunks
from pfgcg.models.gated.shapes import Shapes
from pfgcg.models.kernels.jit import inlined, inner_kernel, summing_kernel

# The fields of a column. A source's own term is its own partner. Its kind is shape * L + lag - 1,
# and the kind after all of those is the product.
FIRST, SECOND, LAG, SOURCE, PARTNER, KIND = range(6)
INTERCEPT = 0

TABLE_BYTES = 1e9
"""The most that is spent on inner products computed in advance."""

_STRIP = 1024  # columns of the table that are computed at once


class Regressors(NamedTuple):
    """The columns over one set of rows."""

    columns: np.ndarray  # (column, field)
    table: np.ndarray  # the inner products among the first columns; the rest are found on demand
    diagonal: np.ndarray  # of the table, whose own is slow to reach
    series: np.ndarray  # (series, time), over the rows and their lags
    weights: np.ndarray  # of each time but the first L; 0 for one that is only there as a lag
    buffer: np.ndarray  # as long as `weights`


def list_columns(variables: int, lags: int, shapes: int, products: bool) -> np.ndarray:
    """Return the fields of every column."""
    columns = [(0, 0, 0, -1, -1, -1)] + [(1 + j, 0, 0, -1, -1, -1) for j in range(variables)]
    columns += [
        (1 + shape * variables + j, 0, lag + 1, j, j, shape * lags + lag)
        for j in range(variables)
        for shape in range(shapes)
        for lag in range(lags)
    ]
    if products:
        columns += [
            (1 + j, 1 + k, 1, j, k, shapes * lags) for j in range(variables) for k in range(j)
        ]
    return np.array(columns, dtype=np.int64)


@inlined
def own_column(variables: int, kinds: int, source: int, kind: int) -> int:
    """The column of one of a source's `kinds` own terms."""
    return 1 + variables + source * kinds + kind


@inlined
def product_column(variables: int, kinds: int, source: int, partner: int) -> int:
    """The column of the product of two different sources."""
    high, low = max(source, partner), min(source, partner)
    return 1 + variables + variables * kinds + high * (high - 1) // 2 + low


def table_size(own: int, products: int) -> int:
    """How many columns are tabled: all, or all but the products, or none."""
    return next(size for size in (own + products, own, 0) if 8 * size**2 <= TABLE_BYTES)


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
    for part in in_chunks(np.arange(len(rows)), min(len(columns), 2 * _STRIP)):
        series, spaced = lay_out(values, rows[part], weights[part], lags, shapes)
        block = np.empty((len(columns), len(spaced)))
        for column, row in zip(columns, block, strict=True):
            span = slice(lags - column[LAG], series.shape[1] - column[LAG])
            np.multiply(series[column[FIRST], span], series[column[SECOND], span], out=row)
        block *= np.sqrt(spaced)
        for first in range(0, len(columns), _STRIP):
            table[first : first + _STRIP] += block[first : first + _STRIP] @ block.T
    return table


@inner_kernel
def inner_products(
    data: Regressors, left: np.ndarray, right: np.ndarray, out: np.ndarray, squares: np.ndarray
) -> None:
    """Set out[r, k] = <left[r], right[k]> and squares[k] = <right[k], right[k]>."""
    table, tabled = data.table, len(data.table)
    highest = 0
    for k in range(len(right)):
        column = right[k]
        highest = max(highest, column)
        if column < tabled:
            squares[k] = data.diagonal[column]
        else:
            _weigh(data, column)
            squares[k] = _with_buffer(data, column)
    for r in range(len(left)):
        column = left[r]
        if max(column, highest) < tabled:
            for k in range(len(right)):
                out[r, k] = table[np.uint64(column), np.uint64(right[k])]
            continue
        _weigh(data, column)
        for k in range(len(right)):
            known = max(column, right[k]) < tabled
            out[r, k] = table[column, right[k]] if known else _with_buffer(data, right[k])


@inner_kernel
def fill_residuals(data: Regressors, target: int, terms: np.ndarray, sizes: np.ndarray) -> None:
    """Fill the buffer with a target less the sum of `sizes` times the columns `terms`."""
    buffer = data.buffer
    buffer[:] = 0.0
    for r in range(-1, len(terms)):
        first, second = _factors(data, 1 + target if r < 0 else terms[r])
        size = 1.0 if r < 0 else -sizes[r]
        for t in range(len(buffer)):
            buffer[t] += size * first[t] * second[t]


@inlined
def _factors(data: Regressors, column: int) -> tuple[np.ndarray, np.ndarray]:
    start = data.series.shape[1] - len(data.weights) - data.columns[column, LAG]
    first, second = data.columns[column, FIRST], data.columns[column, SECOND]
    return data.series[first, start:], data.series[second, start:]


@inlined
def _weigh(data: Regressors, column: int) -> None:
    first, second = _factors(data, column)
    buffer, weights = data.buffer, data.weights
    for t in range(len(buffer)):
        buffer[t] = weights[t] * first[t] * second[t]


@inlined
def _with_buffer(data: Regressors, column: int) -> float:
    first, second = _factors(data, column)
    return triple_product(data.buffer, first, second)


@summing_kernel
def triple_product(a: np.ndarray, b: np.ndarray, c: np.ndarray) -> float:
    """The sum of a b c over the length of a."""
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t] * c[t]
    return total
