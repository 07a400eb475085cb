"""Rows of cells to a table of named columns, without the text that stands around it."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.layouts.across import period_columns
from pfgcg_io.messages import warn_of_data
from pfgcg_io.numbers import choose_decimal, is_number
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import NO_HEADER, Table, counted
from pfgcg_io.text.body import Body
from pfgcg_io.text.columns import Columns
from pfgcg_io.text.delimited import Row, TextFile
from pfgcg_io.text.header import Head, times_across
from pfgcg_io.text.names import fit_names, stacked_names, trailing_empties
from pfgcg_io.text.preamble import preamble_names

_HEAD_CELLS = 20_000
_MOST_COLUMNS = 200_000
_NO_ROWS = "The file has no rows of numbers. Check that it was saved in full."


class Source(NamedTuple):
    """Rows, and the text file that they come from, unless it is a sheet."""

    rows: Iterable[Row]
    text: TextFile | None = None


def build_table(source: Source, options: ReadOptions, notes: list[str]) -> Table:
    """Find the header, skip what stands around the table, and gather its columns."""
    text = source.text
    table = Table([], [], line_word="line" if text else "row", is_sheet=not text, notes=notes)
    table.blank_lines = text.blank_lines if text else []
    rows = _filled(source.rows, table.blank_lines)
    if options.transpose:
        rows, table.line_word, table.blank_lines = _transposed(list(rows)), "column", []
    head = list(islice(rows, 10))
    if not head:
        raise InputError("The file holds no table. Check that it was saved in full.")
    widest = max(len(cells) for _, cells in head)
    if widest > _MOST_COLUMNS:
        raise InputError(
            f"A row has {widest:,} cells, too many to be variables. If each row is a variable, "
            f"use {spelled('transpose', True)}."
        )
    head += islice(rows, min(400, max(_HEAD_CELLS // widest, 40)))
    if text is None:
        head, rows = _without_margin(head, rows)

    shape = Head(head, options, spaced=text is not None and text.separator == " ")
    header, start = shape.locate(table.line_word)
    if start >= len(head):
        raise InputError(_NO_ROWS)
    names = _names(shape, header, start, text, table)
    line, first = head[start]
    if names and options.header is None and shape.may_be_codes(first):
        warn_of_data(
            f"Only {table.line_word} {line} holds whole numbers. It is read as data; if it holds "
            f"codes, leave it out with {spelled('skip_rows', f'{line}-{line}')}."
        )
    table.names = fit_names(names, shape, [cells for _, cells in head[start:]])
    sample = islice(zip_longest(*(cells for _, cells in head[start:]), fillvalue=""), 1000)
    table.decimal = options.decimal or choose_decimal(sample, text.separator if text else None)
    if table.decimal == ",":
        notes.append("Read commas as decimal marks.")

    body = Body(table, shape, names or [])
    _gather(table, body, chain(head[start:], rows), text, options)
    table.around += [" ".join(cells[:100]) for _, cells in head[:start]]
    table.around += islice(text.comments.values(), 1000) if text else ()
    return table


def _filled(rows: Iterable[Row], blank_lines: list[int]) -> Iterator[Row]:
    for line, cells in rows:
        if any(map(str.strip, cells)):
            yield line, cells
        else:
            blank_lines.append(line)


def _transposed(rows: list[Row]) -> Iterator[Row]:
    rows = rows[times_across(rows) or 0 :]
    table = [cells for _, cells in rows if sum(bool(cell.strip()) for cell in cells) > 1]
    lengths = list(map(len, table))
    if len(table) * max(lengths, default=0) > 10 * sum(lengths) + _HEAD_CELLS:
        raise InputError("The rows differ too much in length to be transposed. Mend the long ones.")
    return _filled(enumerate(map(list, zip_longest(*table, fillvalue="")), 1), [])


def _without_margin(head: list[Row], rows: Iterator[Row]) -> tuple[list[Row], Iterator[Row]]:
    """A table may stand anywhere on its sheet."""
    margin = min(trailing_empties(cells[::-1]) for _, cells in head[len(head) // 2 :])
    widest = max(len(cells) for _, cells in head)
    head = [(line, (cells + [""] * (widest - len(cells)))[margin:]) for line, cells in head]
    return head, ((line, cells[margin:] or [""]) for line, cells in rows)


def _names(
    shape: Head, header: int | None, start: int, text: TextFile | None, table: Table
) -> list[str] | None:
    """The header's cells, with notes on where they came from and on what was passed over."""
    head, notes, word = shape.head, table.notes, table.line_word
    if header is None:
        if start:
            notes.append(f"Skipped {counted(start, word)} of text above the numbers.")
        if text and shape.options.header is None and not shape.options.transpose:
            first = head[start][0]
            for line in (first - 1, first - 2):
                above = shape.names_in(text.comment(line))
                if _can_be_names(above, shape, sure=line == first - 1):
                    notes.append(f"Took the names from the comment on line {line}.")
                    return above
        notes.append(NO_HEADER)
        return None
    line, names = head[header][0], shape.names_in(head[header][1])
    if sum(map(is_number, names[:10])) > 1 and not period_columns(names):
        notes.append(f"Took the numbers in {word} {line} as the columns' names.")
    if titles := preamble_names(shape, header, start, word, notes):
        return titles
    if start > 1 and shape.numeric and (stacked := stacked_names(shape, header, start)):
        notes.append(f"Joined the names from the {word}s above {word} {head[start][0]}.")
        return stacked
    if header:
        notes.append(f"Skipped {counted(header, word)} of text above the names in {word} {line}.")
    if start > header + 1:
        line, cells = head[header + 1]
        notes.append(
            f"Skipped {counted(start - header - 1, word)} of units or codes under the names: "
            f"{word} {line} starts with {next(filter(str.strip, cells), '').strip()[:40]!r}."
        )
    return names


def _can_be_names(cells: list[str], shape: Head, sure: bool) -> bool:
    """A comment that is not just above the numbers, or is short, must name a time to count."""
    if not cells or all(map(is_number, cells)):
        return False
    if len(set(cells)) < len(cells) and any(map(vocabulary.looks_like_unit, cells)):
        return False
    timed = any(vocabulary.names_time(cell) or vocabulary.calendar_part(cell) for cell in cells)
    if len(cells) == shape.width:
        return sure or timed
    return vocabulary.is_time(cells[0], shape.later[0][0]) and len(cells) - 1 in shape.numeric[-1:]


def _gather(
    table: Table, body: Body, rows: Iterator[Row], text: TextFile | None, options: ReadOptions
) -> None:
    columns = Columns(table.names, table.decimal, options)
    chunks = text.rest_in_chunks() if text else ()
    columns.add_rows(body.rows(rows))
    for chunk in chunks:
        if body.ended:
            break
        if text and not body.under and columns.add_plain(chunk, text.separator):
            body.last = chunk.lines[-1], body.last[1]
        else:
            columns.add_rows(body.rows(_filled(chunk.rows, table.blank_lines)))
    if not columns.lines:
        raise InputError(_NO_ROWS)
    body.finish()
    table.lines, table.columns = columns.finish()
