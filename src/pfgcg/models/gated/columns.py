"""Every column that a regression can use.

A column is the product of two series at one lag. Series 0 is all ones, and series 1 + s N + j is
shape s of variable j. The columns come in this order: the intercept, the N targets, each source's
own terms (by shape, then lag), and the lag-1 product of each pair of sources.
"""

from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.jit import inlined

# The fields of a column. A source's own term is its own partner. Its kind is shape * L + lag - 1,
# and the kind after all of those is the product.
FIRST, SECOND, LAG, SOURCE, PARTNER, KIND = range(6)
INTERCEPT = 0


class Regressors(NamedTuple):
    """The columns over one set of rows."""

    columns: np.ndarray  # (column, field)
    table: np.ndarray  # the inner products among the first columns; the rest are found on demand
    diagonal: np.ndarray  # of the table, whose own is slow to reach
    series: np.ndarray  # (series, time), over the rows and their lags
    weights: np.ndarray  # of each time but the first L; 0 for one that is only there as a lag


def list_columns(variables: int, lags: int, shapes: int, products: bool) -> np.ndarray:
    """Return the fields of every column."""
    columns = [(0, 0, 0, -1, -1, -1)] + [(1 + j, 0, 0, -1, -1, -1) for j in range(variables)]
    columns += [
        (1 + shape * variables + j, 0, lag + 1, j, j, shape * lags + lag)
        for j in range(variables)
        for shape in range(shapes)
        for lag in range(lags)
    ]
    j, k = np.tril_indices(variables if products else 0, -1)
    pairs = np.column_stack(np.broadcast_arrays(1 + j, 1 + k, 1, j, k, shapes * lags))
    return np.concatenate([columns, pairs], dtype=np.int64)


@inlined
def own_column(variables: int, kinds: int, source: int, kind: int) -> int:
    """The column of one of a source's `kinds` own terms."""
    return 1 + variables + source * kinds + kind


@inlined
def product_column(variables: int, kinds: int, source: int, partner: int) -> int:
    """The column of the product of two different sources."""
    high, low = max(source, partner), min(source, partner)
    return 1 + variables + variables * kinds + high * (high - 1) // 2 + low


@inlined
def factors_of(data: Regressors, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The two series whose product is a column, from its first row on."""
    series, columns = data.series, data.columns
    start = series.shape[1] - len(data.weights) - columns[column, LAG]
    return series[columns[column, FIRST], start:], series[columns[column, SECOND], start:]
