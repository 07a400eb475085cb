"""Inner products of columns: from the table, or else summed over the rows and remembered.

What is remembered holds for one visit to one target, since each has row weights of its own.
"""

from typing import NamedTuple

import numpy as np

from pfgcg.models.gated.columns import Regressors, factors_of
from pfgcg.models.kernels.jit import inlined, inner_kernel, summing_kernel

_LINES = 2048  # candidates that are remembered at once
_MOST_SLOTS, _SLOT_CELLS = 62, 4_000_000  # a slot is a bit of an int64, and holds a whole column
_VISIT, _FILLED = range(2)


class Memo(NamedTuple):
    """A slot holds a column in use, times the weights. A line holds a candidate's products."""

    counts: np.ndarray  # visits so far, and slots filled
    weights: np.ndarray  # (row,)
    response: np.ndarray  # (row,): what the terms are to explain, which stands for the target
    weighted: np.ndarray  # (slot, row)
    held: np.ndarray  # (slot,): its column
    slot_of: np.ndarray  # (place in the factor,), or -1
    keys: np.ndarray  # (line, 2): its visit and column, and a bit for each slot that it knows
    values: np.ndarray  # (line, slot), with the candidate's square last


def new_memo(rows: int, capacity: int) -> Memo:
    slots = max(min(_MOST_SLOTS, _SLOT_CELLS // max(rows, 1)), 4)
    return Memo(
        counts=np.zeros(2, dtype=np.int64),
        weights=np.empty(rows),
        response=np.empty(rows),
        weighted=np.empty((slots, rows)),
        held=np.zeros(slots, dtype=np.int64),
        slot_of=np.zeros(capacity + 1, dtype=np.int64),
        keys=np.zeros((_LINES, 2), dtype=np.int64),
        values=np.empty((_LINES if rows else 0, slots + 1)),
    )


@inlined
def begin_visit(memo: Memo, target_column: int) -> None:
    """Forget everything. The weights and the response must be in place."""
    weights, response, weighted = memo.weights, memo.response, memo.weighted[0]
    for t in range(len(weights)):
        weighted[t] = weights[t] * response[t]
    memo.held[0] = target_column
    memo.counts[_VISIT] += 1
    memo.counts[_FILLED] = 1


@inner_kernel
def products_with(
    data: Regressors, memo: Memo, left: np.ndarray, right: np.ndarray, out: np.ndarray
) -> None:
    """Set out[1 + r, k] = <left[r], right[k]> and out[0, k] = <right[k], right[k]>.

    `left` is the target and then columns in use.
    """
    table, diagonal, highest = data.table, data.diagonal, 0
    for column in left:
        highest = max(highest, column)
    for column in right:
        highest = max(highest, column)
    if highest >= len(table):
        _sum_products(data, memo, left, right, out)
        return
    for k in range(len(right)):
        out[0, k] = diagonal[np.uint64(right[k])]
    for r in range(len(left)):
        row, into = table[left[r]], out[1 + r]
        for k in range(len(right)):
            into[k] = row[np.uint64(right[k])]


@inner_kernel
def product_of(data: Regressors, memo: Memo, one: int, other: int) -> float:
    """<one, other>, for two terms."""
    if max(one, other) < len(data.table):
        return data.table[one, other]
    a, b = factors_of(data, one)
    c, d = factors_of(data, other)
    return _sum_of_five(memo.weights, a, b, c, d)


@inner_kernel
def add_terms(
    data: Regressors, terms: np.ndarray, sizes: np.ndarray, sign: float, to: np.ndarray
) -> None:
    """Add sign * sum over r of sizes[r] * column terms[r] to the rows `to`."""
    for r in range(len(terms)):
        first, second = factors_of(data, terms[r])
        size = sign * sizes[r]
        for t in range(len(to)):
            to[t] += size * first[t] * second[t]


@inner_kernel
def _sum_products(
    data: Regressors, memo: Memo, left: np.ndarray, right: np.ndarray, out: np.ndarray
) -> None:
    table, slot_of, keys, spare = data.table, memo.slot_of, memo.keys, len(memo.held)
    every = untabled = 0
    for r in range(len(left)):
        slot_of[r] = slot = _slot_for(data, memo, left[r])
        if slot >= 0:
            every |= 1 << slot
            untabled |= (left[r] >= len(table)) << slot
    for k in range(len(right)):
        column = right[k]
        line, key = column % _LINES, memo.counts[_VISIT] * len(data.columns) + column
        values, is_tabled = memo.values[line], column < len(table)
        if keys[line, 0] != key:
            keys[line, 0], keys[line, 1] = key, 0
            values[spare] = product_of(data, memo, column, column)
        wanted = untabled if is_tabled else every
        if wanted & ~keys[line, 1]:
            _fill_line(data, memo, column, wanted & ~keys[line, 1], values)
            keys[line, 1] |= wanted
        out[0, k] = values[spare]
        for r in range(len(left)):
            if is_tabled and left[r] < len(table):
                out[1 + r, k] = table[left[r], column]
            elif slot_of[r] >= 0:
                out[1 + r, k] = values[slot_of[r]]
            else:
                out[1 + r, k] = product_of(data, memo, left[r], column)


@inlined
def _slot_for(data: Regressors, memo: Memo, column: int) -> int:
    held, filled = memo.held, memo.counts[_FILLED]
    for slot in range(filled):
        if held[slot] == column:
            return slot
    if filled == len(held):
        return -1
    first, second = factors_of(data, column)
    weights, weighted = memo.weights, memo.weighted[filled]
    for t in range(len(weights)):
        weighted[t] = weights[t] * first[t] * second[t]
    held[filled], memo.counts[_FILLED] = column, filled + 1
    return filled


@inlined
def _fill_line(data: Regressors, memo: Memo, column: int, missing: int, values: np.ndarray) -> None:
    """Sum the products with the slots whose bits are in `missing`, four at a time."""
    first, second = factors_of(data, column)
    weighted, a, b, c, count = memo.weighted, 0, 0, 0, 0
    for slot in range(memo.counts[_FILLED]):
        if missing >> slot & 1:
            count += 1
            if count == 1:
                a = b = c = slot
            if count == 4 or missing >> slot == 1:
                sums = _four_sums(
                    weighted[a], weighted[b], weighted[c], weighted[slot], first, second
                )
                values[a], values[b], values[c], values[slot] = sums
                count = 0
            elif count == 2:
                b = slot
            else:
                c = slot


@summing_kernel
def _four_sums(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray, x: np.ndarray, y: np.ndarray
) -> tuple[float, float, float, float]:
    with_a = with_b = with_c = with_d = 0.0
    for t in range(len(a)):
        column = x[t] * y[t]
        with_a += a[t] * column
        with_b += b[t] * column
        with_c += c[t] * column
        with_d += d[t] * column
    return with_a, with_b, with_c, with_d


@summing_kernel
def _sum_of_five(
    w: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray
) -> float:
    total = 0.0
    for t in range(len(w)):
        total += w[t] * (a[t] * b[t]) * (c[t] * d[t])
    return total


@summing_kernel
def weighted_squares(weights: np.ndarray, values: np.ndarray) -> float:
    """The sum of weights * values^2."""
    total = 0.0
    for t in range(len(weights)):
        total += weights[t] * values[t] * values[t]
    return total
