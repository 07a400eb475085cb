"""A row of totals that no label gives away."""

import numpy as np

from pfgcg_io.numbers import last_digit
from pfgcg_io.options import ReadOptions
from pfgcg_io.table import Table, is_numeric


def drop_totals(table: Table, options: ReadOptions) -> Table:
    """Leave out a first row, or one of the last and those after it, that sums the others."""
    count = len(table)
    columns = [np.asarray(c, dtype=float) for c in table.columns[table.axes :] if is_numeric(c)]
    if table.only_series or table.by_name or count < 6 or not columns:
        return table
    for row in (count - 1, count - 2, count - 3, 0):
        rest = slice(0, row) if row else slice(1, count)
        if _sums(columns[:20], row, rest):
            after = " and the rows after it" * (0 < row < count - 1)
            table.notes.append(f"Left out {table.place(row)}{after}: it holds the columns' totals.")
            return table.take(np.arange(count)[rest])
    return table


def _sums(columns: list[np.ndarray], row: int, rest: slice) -> bool:
    """Half of the filled cells must match, with at least two signs that it is not chance."""
    signs = misses = 0
    for column in columns:
        value, others = abs(column[row]), column[rest]
        if not 0 < value < np.inf:
            continue
        total = others.sum()
        error = abs((np.nansum(others) if np.isnan(total) else total) - column[row])
        unit = last_digit(others[:50])
        # The cells may have been rounded after they were summed.
        slack = 1e-3 * value if unit == 1 else max(unit * np.sqrt(len(others)), 1e-9 * value)
        if error <= slack and np.count_nonzero(others) > 2:
            size = value / np.nanmax(np.abs(others))
            signs += sum([size > 2, size > 5, unit < 1 and error < 0.01 * value])
        elif (misses := misses + 1) > min(len(columns) / 2, 3):
            return False
    return signs > 1
