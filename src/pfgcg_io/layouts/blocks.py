"""Blank lines inside a table, which may part recordings or stand for lost rows."""

from dataclasses import replace

import numpy as np

from pfgcg_io.errors import InputError
from pfgcg_io.options import ReadOptions
from pfgcg_io.table import Table


def breaks(table: Table) -> dict[int, int]:
    """The rows with more blank lines above them than is usual, and the first of those lines."""
    if table.lines is None or not table.blank_lines or len(table) < 2:
        return {}
    blank = np.sort(table.blank_lines)
    above = np.searchsorted(blank, table.lines)
    counts = np.diff(above)
    # Some files have a blank line after every row.
    rows = np.flatnonzero(counts > np.quantile(counts, 0.2, method="lower"))
    return {int(row) + 1: int(blank[above[row]]) for row in rows}


def number_blocks(table: Table, options: ReadOptions) -> Table:
    """With recording='blocks', add a column that counts the parts between blank lines."""
    if options.recording != ("blocks",) or "blocks" in table.names:
        return table
    starts = list(breaks(table))
    if not starts:
        raise InputError("recording='blocks' needs blank lines between the recordings' rows.")
    numbers = 1.0 + np.searchsorted(starts, np.arange(len(table)), side="right")
    return replace(table, names=[*table.names, "blocks"], columns=[*table.columns, numbers])
