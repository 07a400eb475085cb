"""A row of totals that no label gives away."""

import numpy as np

from pfgcg.data.reading.options import ReadOptions
from pfgcg.data.reading.table import Table, is_numeric


def drop_totals(table: Table, options: ReadOptions) -> Table:
    """Leave out a first row, or one of the last and those after it, that sums the others."""
    count = len(table)
    columns = [np.asarray(c, dtype=float) for c in table.columns[table.axes :] if is_numeric(c)]
    if table.only_series or count < 6 or not columns:
        return table
    for row in (count - 1, count - 2, count - 3, 0):
        rest = slice(0, row) if row else slice(1, count)
        if _sums(columns[:20], row, rest):
            after = " and the rows after it" * (0 < row < count - 1)
            table.notes.append(f"Left out {table.place(row)}{after}: it holds the columns' totals.")
            return table.take(np.arange(count)[rest])
    return table


def _sums(columns: list[np.ndarray], row: int, rest: slice) -> bool:
    """Most filled cells must match, and in a way that chance does not explain."""
    matches = misses = 0
    beyond = False
    for column in columns:
        value, others = column[row], column[rest]
        if value == 0 or not np.isfinite(value):
            continue
        total = others.sum()
        total = np.nansum(others) if np.isnan(total) else total
        # The cells may have been rounded after they were summed.
        decimals = next(
            (
                d
                for d in range(1, 12)
                if np.allclose(others[:50], others[:50].round(d), 0, 1e-12, True)
            ),
            12,
        )
        whole = not (others[:50] % 1 > 0).any()
        slack = 1e-3 * abs(value) if whole else 10.0**-decimals * np.sqrt(len(others))
        if abs(total - value) > max(slack, 1e-9 * abs(value)) or np.count_nonzero(others) < 3:
            misses += 1
            if 2 * misses > len(columns) or misses > 3:
                return False
            continue
        matches += abs(total - value) < 0.01 * abs(value) and not whole
        beyond = beyond or abs(value) > 2 * np.nanmax(np.abs(others))
    return bool(beyond or matches >= 3)
