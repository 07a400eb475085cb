"""xlsx files to rows of cells."""

import datetime
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from pfgcg._util.arguments import listed, unknown
from pfgcg.data.reading.delimited import Row
from pfgcg.data.reading.numbers import is_number
from pfgcg.data.reading.options import ReadOptions, spelled
from pfgcg.errors import InputError

_TOP_ROWS = 100


@contextmanager
def open_sheet(path: Path, options: ReadOptions, notes: list[str]) -> Iterator[Iterator[Row]]:
    """Open the sheet that is asked for, or the only one with a table of numbers."""
    from openpyxl import load_workbook

    with warnings.catch_warnings(), path.open("rb") as first, path.open("rb") as second:
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        with (
            closing(load_workbook(first, read_only=True, data_only=True)) as values,
            closing(load_workbook(second, read_only=True)) as formulas,
        ):
            name = _choose_sheet(values, options.sheet)
            if len(values.worksheets) > 1:
                notes.append(f"Read the sheet {name!r}.")
            yield _rows(values[name], formulas[name], options.decimal or ".")


def _choose_sheet(book: Any, wanted: str | None) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if wanted not in names:
            raise InputError(unknown("sheet", wanted, names))
        return wanted
    tables = [name for name in names if _has_numbers(book[name])]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets hold numbers: {listed(map(repr, tables))}. "
            f"Choose one, as in {spelled('sheet', tables[0])}."
        )
    return (tables or names)[0]


def _has_numbers(sheet: Any) -> bool:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), _TOP_ROWS)
    return sum(any(is_number(str(cell)) for cell in row) for row in rows) >= 3


def _rows(values: Any, formulas: Any, decimal: str) -> Iterator[Row]:
    # Some writers record a wrong size, which would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    # A name that starts with "=" is often stored as a formula that has no value.
    top = list(islice(formulas.iter_rows(values_only=True), _TOP_ROWS))
    for number, row in enumerate(values.iter_rows(values_only=True), 1):
        if number <= len(top) and not any(isinstance(cell, int | float) for cell in row):
            row = [b if a is None else a for a, b in zip(row, top[number - 1], strict=True)]
        yield number, [_as_text(cell, decimal) for cell in row]


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ")
    return "" if cell is None else str(cell)
