"""Long tables with one column of values, whose series are told apart by columns of labels."""

from dataclasses import replace
from unicodedata import normalize

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.flags import has_number
from pfgcg_io.layouts.tidy import spread
from pfgcg_io.numbers import is_number
from pfgcg_io.options import ReadOptions
from pfgcg_io.series.keys import find_keys, in_blocks, row_codes, varies_within
from pfgcg_io.series.markers import choose_time, find_markers
from pfgcg_io.table import Column, Table, distinct_names, is_named, is_numeric, shown
from pfgcg_io.time.dates import text_kind

_MOST_COLUMNS = 100
_SAMPLE = 200


def widen(table: Table, options: ReadOptions) -> Table:
    """Give each combination of labels its own column, if times repeat and one column has values."""
    if table.only_series or len(table.names) > _MOST_COLUMNS:
        return table
    if options.recording is not None or options.time is False or options.join:
        return table
    names, every = table.names, range(len(table.names))
    dropped = [j for j in every if is_named(ReadOptions(drop=options.drop), [names[j]])]
    kept = [
        j for j in every if vocabulary.names_recording(names[j]) or names[j] in options.for_the_fit
    ]
    texts = [j for j in every if j not in kept + dropped and _is_text(table.columns[j])]
    if not texts:
        return table
    markers = find_markers(table, list(every), np.arange(len(table)), bool(options.time))
    time = table.find(options.time or (), "time") or choose_time(table, markers)
    if not time or markers.get(time[0]) == "leftover":
        return table
    kept = sorted({*kept, *time})
    slots = row_codes([table.columns[j] for j in kept], len(table))
    if slots.max() + 1 > 0.9 * len(table):
        return table
    table = replace(
        table, columns=[_tidied(c) if j in texts else c for j, c in enumerate(table.columns)]
    )
    keys = find_keys(table, slots, [j for j in texts if j not in kept])
    which = row_codes([table.columns[j] for j in keys], len(table))
    if not keys or not _name_series(table, keys, which):
        return table
    rest = [j for j in every if j not in (*kept, *texts, *dropped, *markers)]
    values = [j for j in rest if varies_within(table.columns[j], which)]
    first = np.unique(which, return_index=True)[1]
    labels = distinct_names([list(table.columns[j][first]) for j in keys])
    if len(values) != 1 or labels is None or is_named(options, [names[values[0]]]):
        return table
    return spread(table, values[0], keys, which, labels, slots, sorted({*kept, *dropped}))


def _is_text(column: Column) -> bool:
    if is_numeric(column) or text_kind(column):
        return False
    # Labels such as '3M' or '10Y' repeat, while numbers with flags seldom do.
    cells = {str(cell) for cell in column[:_SAMPLE]}
    is_numeric_cell = is_number if 3 * len(cells) <= len(column[:_SAMPLE]) else has_number
    return 2 * sum(map(is_numeric_cell, cells)) < len(cells)


def _tidied(column: Column) -> np.ndarray:
    """Labels that differ only in spaces, or in how an accent is encoded, are the same."""
    codes, cells = pd.factorize(column)  # a missing cell has the code -1
    labels = [normalize("NFC", shown(cell).strip()) for cell in cells]
    return np.array([*labels, ""], dtype=object)[codes]


def _name_series(table: Table, keys: list[int], which: np.ndarray) -> bool:
    """One label that takes turns, such as morning and evening, may as well be a finer time."""
    name = table.names[keys[0]]
    is_usual = vocabulary.names_variable(name) or vocabulary.names_identifier(name)
    return len(keys) > 1 or in_blocks(which) or is_usual
