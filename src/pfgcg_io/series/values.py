"""The columns that are series, as numbers with NaN for gaps."""

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.flags import has_number, strip_marks
from pfgcg_io.messages import quoted
from pfgcg_io.numbers import is_number, to_numbers
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.series.codes import blank_announced, blank_declared
from pfgcg_io.table import Table, counted, is_numeric, shown


def series_values(table: Table, series: list[int], options: ReadOptions) -> np.ndarray:
    """An array with axes (row, series). Text and infinities are refused."""
    values = np.empty((len(series), len(table)))
    unread: dict[int, list[int]] = {}
    marks: dict[str, list[str]] = {}
    for target, j in enumerate(series):
        column = table.columns[j]
        if column.dtype.kind == "c":
            raise InputError(f"There are complex numbers in {table.title(j)}. Give real ones.")
        if is_numeric(column):
            values[target] = column
            continue
        cells = np.asarray(column, dtype=object)
        values[target], bad = to_numbers(cells, table.decimal, options.missing)
        if bad:
            bare, marks[table.names[j]] = strip_marks(cells, options.missing)
            values[target], bad = to_numbers(bare, table.decimal, options.missing)
        if bad:
            unread[j] = bad
    if unread:
        raise InputError(_text_message(table, unread))
    if marks:
        signs = sorted({mark for found in marks.values() for mark in found})
        table.notes.append(f"Read {quoted(marks)} without the flags or signs {quoted(signs)}.")
    if count := blank_declared(values, options.missing, table.decimal):
        table.notes.append(f"Took {counted(count, 'cell')} with a declared value as missing.")
    table.notes += blank_announced(values, table.around, table.decimal)
    infinite = np.isinf(values).T
    if infinite.any():
        row, target = divmod(int(np.argmax(infinite)), len(series))
        raise InputError(
            f"There is an infinite value in {table.title(series[target])}, {table.place(row)}. "
            f"Mend it, or make it a gap with {spelled('missing', shown(values[target, row]))}."
        )
    return values.T


def _text_message(table: Table, unread: dict[int, list[int]]) -> str:
    position, bad = next(iter(unread.items()))
    name, column = table.names[position], table.columns[position]
    cell = str(column[bad[0]]).strip()
    found = f"There is text in {table.title(position)}: {cell[:60]!r} at {table.place(bad[0])}"
    found += f", and {counted(len(bad) - 1, 'more cell')}" * (len(bad) > 1)
    if is_number(cell):
        return f"{found}. The decimal mark is {table.decimal!r}; set {spelled('decimal', ...)}."
    drop = spelled("drop", name)
    if sum(map(has_number, column)) > min(len(bad), 10):
        # One message names the words of all columns, so that one more try is enough.
        cells = (table.columns[j][row] for j, rows in unread.items() for row in rows)
        words = list(dict.fromkeys(str(cell).strip() for cell in cells))
        if len(words) > 6:
            return f"{found}. Write plain numbers there, or leave the column out with {drop}."
        declare = spelled("missing", words[0][:200] if len(words) == 1 else words)
        other = table.skipping(bad[0]) if len(bad) == 1 and table.line_word != "column" else drop
        return f"{found}. Mend it, or if it marks a gap, declare {declare}; or use {other}."
    fixes = [f"Leave the column out with {drop}"]
    if 2 * len(pd.unique(column.astype(str))) <= len(column):
        fixes.append(f"if it tells recordings apart, use {spelled('recording', name)}")
    elif len(table.columns) > len(table):
        fixes.append(f"if each row is a variable, use {spelled('transpose', True)}")
    else:
        fixes.append(f"if it holds times, use {spelled('time', name)} and give their date_format")
    return f"{found}. {', or '.join(fixes)}."
