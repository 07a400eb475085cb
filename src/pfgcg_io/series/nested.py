"""Time as counters within counters, such as person, day and prompt in a diary study."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pfgcg_io.series.keys import in_blocks, row_codes
from pfgcg_io.table import Column, Table, is_whole

_SAMPLE = 2000
_MOST_COLUMNS = 200


class Nesting(NamedTuple):
    """Positions of columns."""

    recording: list[int]  # the outer counters and labels
    time: int  # the innermost counter


def find_nesting(table: Table, candidates: Sequence[int], recording: list[int]) -> Nesting | None:
    """A counter that starts afresh wherever other columns move on, and rises in between."""
    candidates = candidates[:_MOST_COLUMNS]
    for inner in candidates:
        column = table.columns[inner]
        # Hours and months run on from one day or year into the next, so they part nothing.
        if table.part(inner) in (None, "day", "week") and is_whole(column[:_SAMPLE]):
            counter = np.asarray(column, dtype=float)
            if is_inner_counter(counter):
                others = [j for j in candidates if j != inner]
                if keys := _outer_columns(table, counter, others, recording):
                    return Nesting(sorted(keys), inner)
    return None


def is_inner_counter(values: np.ndarray) -> bool:
    """Whether values mostly step by 1, and otherwise skip or fall back."""
    steps = np.diff(np.asarray(values[:_SAMPLE], dtype=float))
    if len(steps) < 8 or not (steps < 0).any():
        return False
    by_one = np.count_nonzero(steps == 1)
    return bool(by_one > 0.35 * len(steps) and by_one > 0.5 * np.count_nonzero(steps > 0))


def _outer_columns(
    table: Table, counter: np.ndarray, candidates: list[int], recording: list[int]
) -> list[int]:
    """The first columns that cut the rows into blocks, in each of which the counter only rises."""
    restarts = ~(np.diff(counter) > 0)
    outer = []
    for j in candidates:
        column = table.columns[j]
        if column.dtype == object or (is_whole(column[:_SAMPLE]) and not _are_years(column)):
            changes = np.diff(row_codes([column], len(table))) != 0
            if changes.any() and restarts[changes].mean() > 0.8:
                outer.append(j)
    keys = list(recording)
    blocks = row_codes([table.columns[j] for j in keys], len(table))
    while (restarts & (np.diff(blocks) == 0)).any():
        for j in outer:
            finer = row_codes([blocks, table.columns[j]], len(table))
            if finer.max() > blocks.max() and in_blocks(finer):
                keys, blocks = [*keys, j], finer
                break
        else:
            return []
    return keys if in_blocks(blocks) and 2.5 * (blocks.max() + 1) <= len(table) else []


def _are_years(column: Column) -> bool:
    """Time runs on from one year into the next, so years part no recordings."""
    return bool(column.min() > 1600 and column.max() < 2200)
