"""Excel files to rows of cells."""

import datetime
import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.messages import listed, unknown
from pfgcg_io.numbers import is_number
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.text.delimited import Row

_TOP_ROWS = 100
_MOST_ROWS = 2**20  # that a sheet can have


def sheet_rows(path: Path, options: ReadOptions, notes: list[str]) -> list[Row]:
    """The rows of the sheet that is asked for, or of the only one with a table of numbers."""
    with path.open("rb") as stream:
        read = _new_sheet if stream.read(2) == b"PK" else _old_sheet
    rows, cells, size = [], 0, path.stat().st_size
    for number, row in enumerate(read(path, options.sheet, notes), 1):
        cells += len(row)
        if cells > 20 * size + 2_000_000:
            raise InputError("The sheet is vast and nearly empty. Delete the cells far outside.")
        if not any(first <= number <= last for first, last in options.skip_rows):
            rows.append((number, [_as_text(cell, options.decimal or ".") for cell in row]))
    return rows


def _old_sheet(path: Path, wanted: str | None, notes: list[str]) -> Iterator[Sequence[Any]]:
    log = {"logfile": io.StringIO()}  # xlrd prints its remarks
    book = pd.read_excel(
        path, None, header=None, dtype=object, na_filter=False, engine="xlrd", engine_kwargs=log
    )
    name = _choose_sheet({name: sheet.to_numpy() for name, sheet in book.items()}, wanted, notes)
    yield from book[name].to_numpy()


def _new_sheet(path: Path, wanted: str | None, notes: list[str]) -> Iterator[Sequence[Any]]:
    from openpyxl import load_workbook

    with (
        path.open("rb") as first,
        path.open("rb") as second,
        closing(load_workbook(first, read_only=True, data_only=True)) as values,
        closing(load_workbook(second, read_only=True)) as formulas,
    ):
        name = _choose_sheet({s.title: _cells(s) for s in values.worksheets}, wanted, notes)
        yield from _with_formulas(values[name], formulas[name])


def _with_formulas(values: Any, formulas: Any) -> Iterator[list[Any]]:
    """Each row's values. A formula without a saved result shows as its text, and not as empty.

    That is also how a name that starts with "=" is often stored.
    """
    values.reset_dimensions()
    formulas.reset_dimensions()
    written = enumerate(formulas.iter_rows())  # read only as far as there are empty cells
    for index, cells in enumerate(islice(values.iter_rows(), _MOST_ROWS)):
        row = [cell.value for cell in cells]
        if None in row:
            own = next(found for number, found in written if number == index)
            for j, (cell, formula) in enumerate(zip(cells, own, strict=True)):
                # A formula whose result is empty text is saved with the type "str".
                if cell.value is None and formula.data_type == "f" and cell.data_type != "str":
                    row[j] = formula.value if isinstance(formula.value, str) else "=array"
        yield row


def _cells(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some writers record a wrong size, which would cut the table short
    return islice(sheet.iter_rows(values_only=True), _MOST_ROWS)


def _choose_sheet(sheets: dict[str, Any], wanted: str | None, notes: list[str]) -> str:
    if wanted is None:
        tables = [name for name, rows in sheets.items() if _has_numbers(rows)]
        if len(tables) > 1:
            raise InputError(
                f"Several sheets hold numbers: {listed(map(repr, tables))}. "
                f"Choose one, as in {spelled('sheet', tables[0])}."
            )
        wanted = (tables or list(sheets))[0]
    elif wanted not in sheets:
        raise InputError(unknown("sheet", wanted, list(sheets)))
    if len(sheets) > 1:
        notes.append(f"Read the sheet {wanted!r}.")
    return wanted


def _has_numbers(rows: Iterable[Sequence[Any]]) -> bool:
    return sum(any(is_number(str(cell)) for cell in row) for row in islice(rows, _TOP_ROWS)) >= 3


def _as_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ")
    return "" if cell is None else str(cell)
