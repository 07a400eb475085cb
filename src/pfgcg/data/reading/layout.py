"""Rows of cells to a table of named columns, without the text that stands around it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import numpy as np

from pfgcg.data.reading import vocabulary
from pfgcg.data.reading.delimited import Row
from pfgcg.data.reading.header import Head
from pfgcg.data.reading.numbers import (
    choose_decimal,
    is_missing,
    is_number,
    plain_numbers,
    to_numbers,
)
from pfgcg.data.reading.options import ReadOptions, spelled
from pfgcg.data.reading.table import Column, Table, counted, default_names
from pfgcg.errors import InputError

_HEAD_CELLS = 20_000
_BATCH_CELLS = 400_000
_SUMMARY_ROW = re.compile(r"(?i)(grand )?(totals?|sum|summe|mean|average|gesamt)\W*")


@dataclass(frozen=True)
class Source:
    """Rows, and what their file says about them."""

    rows: Iterable[Row]
    separator: str | None = None  # None in a sheet, whose rows end at their last filled cell
    comment_above: Callable[[int], list[str]] = lambda line: []


def build_table(source: Source, options: ReadOptions, notes: list[str]) -> Table:
    """Find the header, skip what stands around the table, and gather its columns."""
    empty_lines: list[int] = []
    rows = _filled(source.rows, empty_lines)
    word = "line" if source.separator else "row"
    if options.transpose:
        rows, word = _transposed(list(rows)), "column"
    head = list(islice(rows, 10))
    if not head:
        raise InputError("The file holds no table. Check that it was saved in full.")
    head += islice(rows, min(400, _HEAD_CELLS // max(len(cells) for _, cells in head)))
    if source.separator is None:
        # A table may stand anywhere on its sheet.
        margin = min(_trailing_empties(cells[::-1]) for _, cells in head[len(head) // 2 :])
        widest = max(len(cells) for _, cells in head)
        head = [(line, (cells + [""] * (widest - len(cells)))[margin:]) for line, cells in head]
        rows = ((line, cells[margin:] or [""]) for line, cells in rows)

    shape = Head(head, options)
    header, start = shape.locate(word)
    if start >= len(head):
        raise InputError("The file has no rows of numbers. Check that it was saved in full.")
    names = head[header][1] if header is not None else None
    if names is not None and sum(map(is_number, names[:10])) > 1:
        notes.append(f"Took the numbers in {word} {head[start - 1][0]} as the columns' names.")
    if names is None and options.header is None and not options.transpose:
        above = source.comment_above(head[start][0])
        if len(above) == shape.width and not all(map(is_number, above)):
            names = above
            notes.append(f"Took the names from the comment on line {head[start][0] - 1}.")
    if skipped := [line for index, (line, _) in enumerate(head[:start]) if index != header]:
        notes.append(f"Skipped {counted(len(skipped), word)} of text above the numbers.")
        if header is not None:
            notes[-1] += f" The names are from {word} {head[header][0]}."
    if names is None:
        notes.append("There is no header, so the columns are named x0, x1, ...")
    names = _fit_names(names, shape.width, [cells for _, cells in head[start:]])

    sample = zip_longest(*(cells for _, cells in head[start:]), fillvalue="")
    decimal = options.decimal or choose_decimal(islice(sample, 1000), source.separator)
    body = _body(chain(head[start:], rows), names, source, word, notes)
    lines, columns = _gather(body, len(names), decimal, options)
    if decimal == ",":
        notes.append("Read commas as decimal marks.")
    inside = 0 if options.transpose else len([n for n in empty_lines if lines[0] < n < lines[-1]])
    return Table(
        names, columns, lines=lines, line_word=word, decimal=decimal, empty_rows=inside, notes=notes
    )


def _filled(rows: Iterable[Row], empty_lines: list[int]) -> Iterator[Row]:
    for line, cells in rows:
        if any(map(str.strip, cells)):
            yield line, cells
        else:
            empty_lines.append(line)


def _transposed(rows: list[Row]) -> Iterator[Row]:
    table = [cells for _, cells in rows if sum(bool(cell.strip()) for cell in cells) > 1]
    return _filled(enumerate(map(list, zip_longest(*table, fillvalue="")), 1), [])


def _fit_names(names: list[str] | None, width: int, body: list[list[str]]) -> list[str]:
    lengths = [len(cells) - _trailing_empties(cells) for cells in body if len(cells) <= width]
    used = max(lengths, default=width)
    if names is None:
        return default_names(used)
    names = [" ".join(name.split("\n")).strip() for name in names]
    if len(names) == used - 1:
        return ["", *names]  # R gives its column of row names no header
    if len(names) < used or len(names) - _trailing_empties(names) > width:
        raise InputError(
            f"The header has {counted(len(names), 'name')} but the rows have "
            f"{counted(width, 'cell')}. Put names that hold the separator in quotes, or set "
            f"{spelled('separator', ...)} or {spelled('header', ...)}."
        )
    return names[: max(used, len(names) - _trailing_empties(names))]


def _trailing_empties(cells: list[str]) -> int:
    return next((k for k, cell in enumerate(reversed(cells)) if cell.strip()), len(cells))


def _body(
    rows: Iterable[Row], names: list[str], source: Source, word: str, notes: list[str]
) -> Iterator[Row]:
    """The rows of the table at its width, without the footnotes and totals under it."""
    width = len(names)
    footer: list[Row] = []
    for line, cells in rows:
        if cells[0][:1].isalpha() and width > 1 and _is_footnote(cells, width):
            footer.append((line, cells))
            continue
        if footer:
            raise InputError(
                f"{word.capitalize()} {footer[0][0]} has the text {footer[0][1][0]!r} inside the "
                "table. Remove it, or start it with # to make it a comment."
            )
        if len(cells) != width:
            if "".join(cells[width:]).strip() or (len(cells) < width and source.separator):
                raise InputError(
                    f"{word.capitalize()} {line} has {counted(len(cells), 'cell')} but the table "
                    f"has {counted(width, 'column')}. Mend it, and write NA for a missing value."
                )
            cells = cells[:width] + [""] * (width - len(cells))
        yield line, cells
    if footer:
        notes.append(f"Skipped the text or totals under the table, from {word} {footer[0][0]}.")


def _is_footnote(cells: list[str], width: int) -> bool:
    if _SUMMARY_ROW.fullmatch(cells[0]):
        return True
    if any(map(is_number, cells)) and len(cells) >= width:
        return False
    if is_missing(cells[0]) or vocabulary.looks_like_date(cells[0]):
        return False
    if len(cells) < width:
        return ":" in cells[0] or not any(map(is_number, cells))
    return not "".join(cells[1:]).strip() and (" " in cells[0] or ":" in cells[0])


def _gather(
    rows: Iterator[Row], width: int, decimal: str, options: ReadOptions
) -> tuple[np.ndarray, list[Column]]:
    """Turn batches of rows into numbers at once, since text takes ten times the memory."""
    lines = []
    parts: list[list[np.ndarray]] = [[] for _ in range(width)]
    while batch := list(islice(rows, max(_BATCH_CELLS // width, 100))):
        lines.append(np.array([line for line, _ in batch]))
        for part, cells in zip(parts, zip(*(row for _, row in batch), strict=True), strict=True):
            values = plain_numbers(cells, decimal)
            if values is None and not to_numbers(cells[:20], decimal, options.missing)[1]:
                values, bad = to_numbers(cells, decimal, options.missing)
                values = None if bad else values
            part.append(np.array(cells, dtype=object) if values is None else values)
    if not lines:
        raise InputError("The file has no rows of numbers. Check that it was saved in full.")
    columns: list[Column] = []
    for part in parts:
        columns.append(np.concatenate(part))
        part.clear()
    return np.concatenate(lines), columns
