"""The columns that tell rows of one time apart, such as a country and a measure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.table import Column, Table, is_numeric, is_whole

_MOST_CANDIDATES = 30
_LEAST_FILL = 0.4  # a counter or a clock also tells rows apart, but each value has few times


def row_codes(columns: Sequence[Column], rows: int) -> np.ndarray:
    """A number for each combination of the columns' values, in order of first appearance."""
    codes = np.zeros(rows, dtype=np.int64)
    for column in columns:
        own, levels = pd.factorize(column, use_na_sentinel=False)
        codes = pd.factorize(codes * len(levels) + own)[0]
    return codes


def find_keys(table: Table, slots: np.ndarray, candidates: Sequence[int]) -> list[int]:
    """As few of the candidates as tell apart the rows that share a slot, or none.

    `slots` numbers each row's recording and time. Labels are preferred to numbers.
    """
    codes = {}
    for j in candidates:
        column = table.columns[j]
        if table.names[j] and (column.dtype == object or is_whole(column)):
            own = row_codes([column], len(table))
            repeats = 0 < own.max() < len(table) // 3
            if repeats and (is_label(table, j) or _fill(own, slots) >= _LEAST_FILL):
                codes[j] = own

    def are_enough(keys: Sequence[int]) -> bool:
        return row_codes([slots, *(codes[j] for j in keys)], len(table)).max() + 1 == len(table)

    labels = [j for j in codes if is_label(table, j)]
    for keys in (labels[:_MOST_CANDIDATES], list(codes)[:_MOST_CANDIDATES]):
        if keys and are_enough(keys):
            for spare in reversed(keys):
                fewer = [j for j in keys if j != spare]
                keys = fewer if are_enough(fewer) else keys
            return keys
    return []


def is_label(table: Table, position: int) -> bool:
    """Whether a column is text, or is named like the number of a station or a subject."""
    name = table.names[position]
    return not is_numeric(table.columns[position]) or vocabulary.names_identifier(name)


def in_blocks(codes: np.ndarray) -> bool:
    """Whether the rows of each code stand together."""
    return bool(np.count_nonzero(np.diff(codes)) == codes.max())


def varies_within(column: Column, codes: np.ndarray) -> bool:
    """Whether a column has several values among the rows of some code."""
    filled = ~np.asarray(pd.isna(column))
    pairs = row_codes([codes[filled], column[filled]], int(filled.sum()))
    return len(np.unique(pairs)) > len(np.unique(codes[filled]))


def _fill(codes: np.ndarray, slots: np.ndarray) -> float:
    """The share of all pairs of a code and a slot that have a row."""
    return float(len(codes) / ((codes.max() + 1) * (slots.max() + 1)))
