"""Rows of cells to columns of numbers, many rows at once, since text takes ten times the memory."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from pfgcg_io.numbers import plain_numbers, to_numbers
from pfgcg_io.options import ReadOptions
from pfgcg_io.series.labels import would_merge
from pfgcg_io.table import Column
from pfgcg_io.text.delimited import Chunk, Row

_BATCH_CELLS = 400_000
_DATE_BYTES = 20
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d([./-])\d\d\2\d{4})([ T]\d\d:\d\d(:\d\d)?)?")
_GAPS = ["", "NA", "NaN", "nan", "N/A", "null", ".", "?"]  # any other sends its chunk row by row


class Columns:
    """A table's columns as they grow. One that holds any text keeps its cells."""

    def __init__(self, names: Sequence[str], decimal: str, options: ReadOptions):
        self.labelling = {j for j, name in enumerate(names) if name.strip() in options.labelling}
        self.decimal, self.missing = decimal, options.missing
        self.finds_dates = options.date_format is None
        self.lines: list[np.ndarray] = []
        self.parts: list[list[np.ndarray]] = [[] for _ in names]

    def add_rows(self, rows: Iterator[Row]) -> None:
        """Take rows of the right width."""
        while batch := list(islice(rows, max(_BATCH_CELLS // len(self.parts), 100))):
            self.lines.append(np.array([line for line, _ in batch]))
            columns = zip(*(cells for _, cells in batch), strict=True)
            for j, (part, cells) in enumerate(zip(self.parts, columns, strict=True)):
                is_label = j in self.labelling  # its spelling counts, until all of it is seen
                part.append(np.array(cells, dtype=object) if is_label else self._converted(cells))

    def add_plain(self, chunk: Chunk, separator: str) -> bool:
        """Let pandas parse a chunk, if each of its lines is a full row like those so far."""
        full = len(chunk.text) >= len(chunk.lines) * len(self.parts) > 0
        if not (full and self.lines and separator.isascii() and separator != self.decimal):
            return False
        kinds = {j: self._kind_after(part[-1]) for j, part in enumerate(self.parts)}
        numeric = [j for j, kind in kinds.items() if kind is float]
        try:
            with warnings.catch_warnings(action="ignore"):
                frame = pd.read_csv(
                    io.BytesIO(chunk.text.encode()),
                    sep=r"\s+" if separator == " " else separator,
                    header=None,
                    dtype=kinds,
                    decimal=self.decimal,
                    na_values=dict.fromkeys(numeric, _GAPS),
                    keep_default_na=False,
                    skipinitialspace=True,
                    low_memory=False,
                )
        except ValueError:
            return False
        width = len(self.parts)
        if frame.shape[0] != len(chunk.lines) or frame.shape[1] < width:
            return False
        columns = [frame[j].to_numpy(kinds.get(j)) for j in frame]
        if not all(_unfilled(column).all() for column in columns[width:]):
            return False
        if any(c.dtype.kind == "S" and np.strings.str_len(c).max() >= _DATE_BYTES for c in columns):
            return False
        # pandas fills up short rows, and keeps those that are only separators.
        if (doubtful := _unfilled(columns[width - 1])).any():
            for column in columns[:width]:
                doubtful = doubtful & _unfilled(column)
            if doubtful.any() or _cells(chunk, separator) != frame.size:
                return False
        self.lines.append(np.arange(chunk.lines.start, chunk.lines.stop))
        for part, column in zip(self.parts, columns, strict=False):
            part.append(column)
        return True

    def finish(self) -> tuple[np.ndarray, list[Column]]:
        """Each row's line, and the columns."""
        columns: list[Column] = []
        for part in self.parts:
            columns.append(_joined(part))
            part.clear()
        for j in self.labelling:
            if columns[j].dtype == object:
                codes, cells = pd.factorize(columns[j])
                values = self._converted(list(cells))
                if values.dtype != object and not would_merge(cells, values):
                    columns[j] = values[codes]
        return np.concatenate(self.lines), columns

    def _kind_after(self, part: np.ndarray) -> Any:
        """Dates are read as bytes, which is three times as quick as making a string of each."""
        if part.dtype != object:
            return float if part.dtype.kind == "f" else part.dtype
        return f"S{_DATE_BYTES}" if self.finds_dates and _DATE.fullmatch(part[-1]) else object

    def _converted(self, cells: Sequence[str]) -> np.ndarray:
        values = plain_numbers(cells, self.decimal)
        if values is None and not to_numbers(cells[:20], self.decimal, self.missing)[1]:
            values, bad = to_numbers(cells, self.decimal, self.missing)
            values = None if bad else values
        return np.array(cells, dtype=object) if values is None else values


def _joined(parts: list[np.ndarray]) -> Column:
    kinds = {part.dtype.kind for part in parts}
    if "S" not in kinds:
        return np.concatenate(parts)
    with suppress(UnicodeError):
        if "f" not in kinds and (dates := _dates(np.concatenate([p.astype("S") for p in parts]))):
            return dates[0]
    texts = [np.strings.decode(p).astype(object) if p.dtype.kind == "S" else p for p in parts]
    return np.concatenate(texts)


def _dates(cells: np.ndarray) -> list[pd.DatetimeIndex]:
    """The dates, if all are spelled like the first and can be read in exactly one way."""
    first = cells[0].decode()
    if not _DATE.fullmatch(first):
        return []
    letters = cells.view(np.uint8).reshape(len(cells), -1)
    fields = [np.zeros(len(cells), np.int32) for _ in re.findall(r"\d+", first)]
    for place, letter in enumerate((first + "\0")[: letters.shape[1]]):
        digit = letters[:, place] - np.uint8(ord("0") if letter.isdigit() else ord(letter))
        if digit.max() > 9 * letter.isdigit():
            return []
        if letter.isdigit():
            field = fields[len(re.findall(r"\D", first[:place]))]
            field *= 10
            field += digit
    hour, minute, second = [*fields[3:], *[np.zeros(1, np.int32)] * 3][:3]
    if hour.max() > 23 or minute.max() > 59 or second.max() > 59:
        return []
    readings = []
    for order in [(0, 1, 2)] if first[2].isdigit() else [(2, 1, 0), (2, 0, 1)]:
        year, month, day = (fields[k] for k in order)
        if month.min() > 0 and month.max() < 13 and day.min() > 0:
            months = 12 * year + month - 1
            starts = (np.arange(months.max() + 2) - 12 * 1970).astype("M8[M]").astype("M8[D]")
            if (day <= np.diff(starts).astype(int)[months]).all():
                seconds = 86_400 * (day - 1) + 3600 * hour + 60 * minute + second
                readings.append(starts.astype("M8[us]")[months] + seconds.astype("m8[s]"))
    return [pd.DatetimeIndex(readings[0])] if len(readings) == 1 else []


def _unfilled(column: np.ndarray) -> np.ndarray:
    if column.dtype.kind == "S":
        return column == b""
    return pd.isna(column) | (column == "") if column.dtype == object else pd.isna(column)


def _cells(chunk: Chunk, separator: str) -> int:
    if separator == " ":
        return len(chunk.text.split())
    return chunk.text.count(separator) + len(chunk.lines)
