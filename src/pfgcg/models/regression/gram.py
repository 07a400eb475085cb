"""Weighted inner products of columns, which are all that a graph move reads of the data.

    <a, b> = sum over rows t of w[t, target] x_a[t] x_b[t]

They come from a table that is made before sampling, where the weights and both columns are fixed.
A sweep then does not depend on the number of rows. Any other is summed over the rows, in vector
code, when a sweep first needs it, and is cached until the rows change.
"""

import numpy as np

from pfgcg.models.kernels.jit import compact_kernel, inlined, inner_kernel, merged, summing_kernel
from pfgcg.models.regression.state import ONES, Core

_PROBES = 8  # slots in which a cached product may lie
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, for Fibonacci hashing


@compact_kernel
def inner_product(core: Core, target: int, a: int, b: int) -> float:
    """<a, b> under the target's weights."""
    row, column = core.columns.in_table[a], core.columns.in_table[b]
    if min(row, column) >= 0 and core.data.weight_row[target] == 0:
        return core.data.table[row, column]
    slot, is_cached = _find(core, target, a, b)
    if not is_cached:
        _weigh(core, target, a)
        _keep(core, target, a, b, _sum_with(core, b))
        slot, _ = _find(core, target, a, b)
    return core.work.cache_values[target, slot]


@compact_kernel
def fill_gram(core: Core, target: int, height: int, width: int) -> None:
    """Fill `Factor.upper` with the inner products of `Factor.columns`, times the power.

    It gets the diagonal and what lies to its right in the first `height` rows. Of the other rows
    it gets only the diagonal, and the last column, which is the response's.
    """
    factor, table, power = core.work.factor, core.data.table, core.work.power[0]
    columns, upper, rows, missing = factor.columns, factor.upper, factor.table_rows, factor.missing
    has_table, cached = core.data.weight_row[target] == 0, core.work.cache_values[target]
    for b in range(np.uint64(width)):
        rows[b] = core.columns.in_table[np.uint64(columns[b])] if has_table else -1
        count, a = 0, np.uint64(0)
        while a <= b:
            if min(rows[a], rows[b]) >= 0:
                upper[a, b] = power * table[np.uint64(rows[a]), np.uint64(rows[b])]
            else:
                slot, is_cached = _find(core, target, columns[a], columns[b])
                upper[a, b], missing[count] = power * cached[slot], a
                count += not is_cached
            a += np.uint64(1)
            if a >= np.uint64(height) and b < np.uint64(width - 1):
                a = np.uint64(b) if b > a else a
        if count > 0:
            _fill_missing(core, target, int(np.int64(b)), missing[:count])


@inlined
def forget_products(core: Core) -> None:
    """Empty the cache. Whatever changes a series or a weight must call this."""
    core.work.epoch[0] += 1


@merged
def rows_of(core: Core, series: int, lag: int) -> np.ndarray:
    """A series at a lag, with one value for each row."""
    return core.state.series[series, core.data.lags - lag :][: len(core.data.row_weights)]


@merged
def response_of(core: Core, target: int) -> np.ndarray:
    """What a target's terms explain, with one value for each row."""
    return rows_of(core, core.columns.first[core.data.response[target]], 0)


@merged
def fixed_weights_of(core: Core, target: int) -> np.ndarray:
    """A target's row weights before any part has drawn a factor on them."""
    return core.data.fixed_weights[core.data.fixed_row[target]]


@inner_kernel
def subtract_terms(core: Core, target: int, series: np.ndarray, out: np.ndarray) -> None:
    """Take the target's terms, evaluated on `series`, from `out` (row,)."""
    columns, state = core.columns, core.state
    for place in range(state.size[target]):
        column, coefficient = state.terms[target, place], state.coefficients[target, place]
        start = core.data.lags - columns.lag[column]
        first = series[columns.first[column], start:]
        second = series[columns.second[column], start:]
        for t in range(len(out)):
            out[t] -= coefficient * first[t] * second[t]


@inner_kernel
def fill_residual(core: Core, target: int) -> None:
    """Set the target's residuals from its response and its terms."""
    residual, response = core.state.residual[target], response_of(core, target)
    for t in range(len(residual)):
        residual[t] = response[t]
    subtract_terms(core, target, core.state.series, residual)


@inlined
def _key(core: Core, a: int, b: int) -> tuple[int, int]:
    """A pair's number, and the least key of the present epoch."""
    count = len(core.columns.lag)
    return min(a, b) * count + max(a, b), core.work.epoch[0] * count * count


@inlined
def _find(core: Core, target: int, a: int, b: int) -> tuple[np.uint64, bool]:
    """The slot that holds a product, or else the one to put it in."""
    keys, (pair, oldest) = core.work.cache_keys[np.uint64(target)], _key(core, a, b)
    home, slot = np.int64(np.uint64(pair) * _GOLDEN >> np.uint64(40)), np.uint64(0)
    for probe in range(_PROBES):
        slot = np.uint64((home + probe) & (len(keys) - 1))
        if keys[slot] == oldest + pair or keys[slot] < oldest:
            break
    return slot, keys[slot] == oldest + pair


@compact_kernel
def _keep(core: Core, target: int, a: int, b: int, product: float) -> None:
    (slot, _), (pair, oldest) = _find(core, target, a, b), _key(core, a, b)
    core.work.cache_keys[target, slot] = oldest + pair
    core.work.cache_values[target, slot] = product
    core.state.work_done[0] += len(core.data.row_weights)


@compact_kernel
def _fill_missing(core: Core, target: int, b: int, missing: np.ndarray) -> None:
    """Sum the products of entry b with these, four at a time, which saves most of the loads."""
    factor, columns, power = core.work.factor, core.work.factor.columns, core.work.power[0]
    _weigh(core, target, columns[b])
    count = 0
    for a in missing:
        if core.columns.second[columns[a]] == ONES:
            missing[count] = a
            count += 1
        else:
            factor.upper[a, b] = power * _sum_with(core, columns[a])
            _keep(core, target, columns[a], columns[b], factor.upper[a, b] / power)
    for first in range(0, count, 4):
        some = missing[first : min(first + 4, count)]
        sums = _four_sums(core, some)
        for k in range(len(some)):
            factor.upper[some[k], b] = power * sums[k]
            _keep(core, target, columns[some[k]], columns[b], sums[k])


@inner_kernel
def _weigh(core: Core, target: int, column: int) -> None:
    """Put the column times the target's weights in `Workspace.weighted`."""
    columns, weighted = core.columns, core.work.weighted
    weights = core.state.weights[core.data.weight_row[target]]
    first = rows_of(core, columns.first[column], columns.lag[column])
    second = rows_of(core, columns.second[column], columns.lag[column])
    for t in range(len(weighted)):
        weighted[t] = weights[t] * first[t] * second[t]


@compact_kernel
def _sum_with(core: Core, column: int) -> float:
    columns = core.columns
    first = rows_of(core, columns.first[column], columns.lag[column])
    second = rows_of(core, columns.second[column], columns.lag[column])
    return weighted_sum(core.work.weighted, first, second)


@summing_kernel
def _four_sums(core: Core, entries: np.ndarray) -> tuple[float, float, float, float]:
    """With entries that are no products. If there are fewer than four, the last is repeated."""
    listed, first, lag, last = core.work.factor.columns, core.columns.first, core.columns.lag, -1
    a, b = listed[entries[0]], listed[entries[1 if len(entries) > 1 else last]]
    c, d = listed[entries[2 if len(entries) > 2 else last]], listed[entries[last]]
    rows_a, rows_b = rows_of(core, first[a], lag[a]), rows_of(core, first[b], lag[b])
    rows_c, rows_d = rows_of(core, first[c], lag[c]), rows_of(core, first[d], lag[d])
    weighted = core.work.weighted
    with_a = with_b = with_c = with_d = 0.0
    for t in range(len(weighted)):
        with_a += weighted[t] * rows_a[t]
        with_b += weighted[t] * rows_b[t]
        with_c += weighted[t] * rows_c[t]
        with_d += weighted[t] * rows_d[t]
    return with_a, with_b, with_c, with_d


@summing_kernel
def weighted_sum(weights: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    """The sum of weights * a * b."""
    total = 0.0
    for t in range(len(weights)):
        total += weights[t] * a[t] * b[t]
    return total
