"""The columns that are series, as numbers with NaN for gaps."""

from decimal import Decimal

import numpy as np
import pandas as pd

from pfgcg_io.advice import Choice, Question
from pfgcg_io.errors import InputError
from pfgcg_io.flags import abbreviation, has_number, is_censored, strip_marks
from pfgcg_io.messages import quoted
from pfgcg_io.numbers import is_number, parse_number, to_numbers
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.series.codes import blank_announced, blank_declared, declared_for
from pfgcg_io.table import RECALCULATE, Table, counted, is_numeric, shown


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
        missing = declared_for(table.names[j], options.missing, table.names)
        values[target], bad = to_numbers(cells, table.decimal, missing)
        if bad and _are_abbreviated(cells, bad):
            values[target, bad] = [_written_out(cell, table.decimal) for cell in cells[bad]]
            bad = [row for row in bad if np.isnan(values[target, row])]
            table.notes.append(
                f"Read the suffixes in {table.title(j)} as thousands (K), millions (M) and so on."
            )
        elif bad:
            bare, marks[table.names[j]] = strip_marks(cells, missing)
            values[target], bad = to_numbers(bare, table.decimal, missing)
        if bad:
            unread[j] = bad
    if unread:
        raise _refusal_of_text(table, unread, options)
    if marks:
        signs = sorted({mark for found in marks.values() for mark in found})
        table.notes.append(f"Read {quoted(marks)} without the flags or signs {quoted(signs)}.")
    if options.missing:
        names = [table.names[j] for j in series]
        table.notes += blank_declared(values, names, options.missing, table.decimal)
    table.notes += blank_announced(values, table.around, table.decimal)
    infinite = np.isinf(values).T
    if infinite.any():
        row, target = divmod(int(np.argmax(infinite)), len(series))
        raise InputError(
            f"There is an infinite value in {table.title(series[target])}, {table.place(row)}. "
            f"Mend it, or make it a gap with {spelled('missing', shown(values[target, row]))}."
        )
    return values.T


def _are_abbreviated(cells: np.ndarray, unread: list[int]) -> bool:
    """A letter on a few cells may be a flag, and one on all a unit. K beside M is neither."""
    found = [abbreviation(cell) for cell in cells[unread]]
    powers = {number[1] for number in found if number}
    return all(found) and len(powers) > 1 and 2 * len(unread) > sum(map(has_number, cells))


def _written_out(cell: str, decimal: str) -> float:
    digits, power = abbreviation(cell) or ("", 0)
    number = parse_number(digits, decimal)
    return np.nan if number is None else float(Decimal(repr(number)).scaleb(power))


def _refusal_of_text(table: Table, unread: dict[int, list[int]], options: ReadOptions) -> Question:
    position, bad = next(iter(unread.items()))
    name, column = table.names[position], table.columns[position]
    cell, place = str(column[bad[0]]).strip(), table.place(bad[0])
    # One choice mends all columns, so that one more try is enough.
    dropped = [*options.drop, *(table.names[j] for j in unread)]
    which = "the column" if len(unread) == 1 else "all such columns"
    drop = Choice(f"To leave {which} out", {"drop": _one_or_all(dropped)})
    if table.is_formula(cell):
        found = f"There are formulas without values in {table.title(position)}, as at {place}."
        return Question(f"{found} {RECALCULATE}", [drop])
    for j, rows in unread.items():
        if cause := _not_unknown(table, j, rows):
            return Question(cause, [drop])
    found = f"There is text in {table.title(position)}: {cell[:60]!r} at {place}"
    found += f", and {counted(len(bad) - 1, 'more cell')}." if len(bad) > 1 else "."
    if is_number(cell):
        other = "," if table.decimal == "." else "."
        choice = Choice(f"If it is {other!r}", {"decimal": other})
        found += f" The decimal mark was taken to be {table.decimal!r}."
        return Question(found, [choice], "Write all numbers with the same one.")
    if sum(map(has_number, column)) > min(len(bad), 10):
        cells = (table.columns[j][row] for j, rows in unread.items() for row in rows)
        words = list(dict.fromkeys(str(cell).strip() for cell in cells))
        gaps = Choice("If it marks a gap", {"missing": _one_or_all([*options.missing, *words])})
        few = len(words) <= 6 and max(map(len, words)) <= 200
        mend = "Or write plain numbers there, and NA for a gap."
        return Question(found, [gaps, drop] if few else [drop], mend)
    choices, otherwise = [drop], ""
    if 2 * len(pd.unique(column.astype(str))) <= len(column):
        choices.append(Choice("If it tells recordings apart", {"recording": name}))
    elif len(table.columns) > len(table):
        choices.append(Choice("If each row is a variable", {"transpose": True}))
    else:
        otherwise = f"If it holds times, give {spelled('time', name)} and their date_format."
    return Question(found, choices, otherwise or "Series must hold numbers alone.")


def _not_unknown(table: Table, position: int, unread: list[int]) -> str | None:
    """The cause and the fix, if cells that are no plain numbers must not become gaps either."""
    column = table.columns[position]

    def example(rows: list[int]) -> str:
        cell, count = str(column[rows[0]]).strip(), counted(len(rows), "cell")
        return f"{count} of {table.title(position)}, such as {cell!r} at {table.place(rows[0])}"

    # A column without any number holds labels, such as the age groups <18 and >65.
    if len(unread) < len(column) and (rows := [k for k in unread if is_censored(column[k])]):
        return (
            f"Only a limit is given in {example(rows)}. Those values are below or above the limit, "
            "and not unknown: as gaps, the series would lose its extremes. Write a number there, "
            "such as half of a lower limit, or an upper limit itself."
        )
    if rows := [row for row in unread if abbreviation(column[row])]:
        return (
            f"There is a suffix in {example(rows)}. It may be a flag, or stand for thousands (K), "
            "millions (M) or billions (B). Write those numbers out in full."
        )
    return None


def _one_or_all(names: list[str]) -> str | list[str]:
    return names[0] if len(names) == 1 else names
