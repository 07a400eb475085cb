"""Excel files to rows of cells."""

import datetime
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from pfgcg_io.errors import InputError
from pfgcg_io.messages import listed, unknown
from pfgcg_io.numbers import is_number
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.text.delimited import Row
from pfgcg_io.text.names import Covered

_TOP_ROWS = 100
_MOST_ROWS = 2**20  # that a sheet can have
_LAST_DAY = 2_957_000  # in the year 9999, as Excel counts
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)""")

Block = tuple[int, int, int, int]  # of merged cells: rows[top:bottom] and columns[left:right]
Sheet = tuple[Iterator[Sequence[Any]], list[Block]]


def sheet_rows(path: Path, options: ReadOptions, notes: list[str]) -> list[Row]:
    """The rows of the sheet that is asked for, or of the only one with a table of numbers."""
    with path.open("rb") as stream:
        read = _new_sheet if stream.read(2) == b"PK" else _old_sheet
    rows, cells, size = [], 0, path.stat().st_size
    with read(path, options.sheet, notes) as (sheet, merged):
        for row in sheet:
            cells += len(row)
            if cells > 20 * size + 2_000_000:
                raise InputError(
                    "The sheet is vast and nearly empty. Delete the cells far outside."
                )
            rows.append([_as_text(cell, options.decimal or ".") for cell in row])
    _mark_merged(rows, merged)
    return [
        (number, row)
        for number, row in enumerate(rows, 1)
        if not any(first <= number <= last for first, last in options.skip_rows)
    ]


def _mark_merged(rows: list[list[str]], merged: list[Block]) -> None:
    """Let the cells that a merged one covers know its text."""
    widest = max(map(len, rows), default=0)
    spare = 10**6  # blocks that overlap could take any amount of time
    for top, bottom, left, right in merged:
        if top >= len(rows) or left >= len(rows[top]):
            continue
        covered = Covered.by(rows[top][left])
        for number, row in enumerate(rows[top:bottom]):
            spare -= widest
            if spare < 0:
                return
            row += [""] * (min(right, widest) - len(row))
            for j in range(left + (number == 0), min(right, widest)):
                row[j] = row[j] or covered


@contextmanager
def _old_sheet(path: Path, wanted: str | None, notes: list[str]) -> Iterator[Sheet]:
    import xlrd
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _LAST_DAY:
            form = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
            return from_excel(cell.value, epoch, is_timedelta_format(form))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer():
            return int(cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    log = io.StringIO()  # xlrd prints its remarks
    with xlrd.open_workbook(path, log, formatting_info=True, ragged_rows=True) as book:
        name = _choose_sheet({sheet.name: rows(sheet) for sheet in book.sheets()}, wanted, notes)
        yield rows(book[name]), book[name].merged_cells


@contextmanager
def _new_sheet(path: Path, wanted: str | None, notes: list[str]) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    with (
        path.open("rb") as first,
        path.open("rb") as second,
        closing(load_workbook(first, read_only=True, data_only=True)) as values,
        closing(load_workbook(second, read_only=True)) as formulas,
    ):
        name = _choose_sheet({s.title: _cells(s) for s in values.worksheets}, wanted, notes)
        yield _with_formulas(values[name], formulas[name]), _merged_blocks(values[name])


def _merged_blocks(sheet: Any) -> list[Block]:
    """openpyxl lists them only if it holds the whole sheet in memory, so they are looked up."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:
        corners = [range_boundaries(found.decode()) for found in _MERGED.findall(source.read())]
    return [(top - 1, bottom, left - 1, right) for left, top, right, bottom in corners]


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
