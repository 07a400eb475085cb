"""Rows of cells to columns of numbers, many rows at once, since text takes ten times the memory."""

import io
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from pfgcg.data.reading.delimited import Chunk, Row
from pfgcg.data.reading.numbers import MISSING_WORDS, plain_numbers, to_numbers
from pfgcg.data.reading.table import Column

_BATCH_CELLS = 400_000
_GAPS = [*MISSING_WORDS, "NA", "N/A", "NaN", "NAN", "NULL", "None"]


class Columns:
    """A table's columns as they grow. One that holds any text keeps its cells."""

    def __init__(self, width: int, decimal: str, missing: Sequence[str]):
        self.decimal, self.missing = decimal, missing
        self.lines: list[np.ndarray] = []
        self.parts: list[list[np.ndarray]] = [[] for _ in range(width)]

    def add_rows(self, rows: Iterator[Row]) -> None:
        """Take rows of the right width."""
        while batch := list(islice(rows, max(_BATCH_CELLS // len(self.parts), 100))):
            self.lines.append(np.array([line for line, _ in batch]))
            columns = zip(*(cells for _, cells in batch), strict=True)
            for part, cells in zip(self.parts, columns, strict=True):
                part.append(self._converted(cells))

    def add_plain(self, chunk: Chunk, separator: str) -> bool:
        """Let pandas parse a chunk, if each of its lines is a full row like those so far."""
        if not (chunk.text and self.lines and separator.isascii() and separator != self.decimal):
            return False
        numeric = [j for j, part in enumerate(self.parts) if part[-1].dtype != object]
        try:
            with warnings.catch_warnings(action="ignore"):
                frame = pd.read_csv(
                    io.BytesIO(chunk.text.encode()),
                    sep=r"\s+" if separator == " " else separator,
                    header=None,
                    dtype={j: part[-1].dtype for j, part in enumerate(self.parts)},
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
        columns = [frame[j].to_numpy() for j in frame]
        if not all(_unfilled(column).all() for column in columns[width:]):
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
            columns.append(np.concatenate(part))
            part.clear()
        return np.concatenate(self.lines), columns

    def _converted(self, cells: Sequence[str]) -> np.ndarray:
        values = plain_numbers(cells, self.decimal)
        if values is None and not to_numbers(cells[:20], self.decimal, self.missing)[1]:
            values, bad = to_numbers(cells, self.decimal, self.missing)
            values = None if bad else values
        return np.array(cells, dtype=object) if values is None else values


def _unfilled(column: np.ndarray) -> np.ndarray:
    return pd.isna(column) | (column == "") if column.dtype == object else pd.isna(column)


def _cells(chunk: Chunk, separator: str) -> int:
    if separator == " ":
        return len(chunk.text.split())
    return chunk.text.count(separator) + len(chunk.lines)
