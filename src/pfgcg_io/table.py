"""The form that every file and object takes before its columns are given roles."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.messages import unknown
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.vocabulary import calendar_part

Column: TypeAlias = np.ndarray | pd.Index  # numbers, raw cells (dtype object), or times
RECALCULATE = "Open the workbook in a spreadsheet program and save it, which stores the results."
NO_HEADER = "There is no header, so the columns are named x0, x1, ..."


@dataclass
class Table:
    """Named columns of equal length. A name is "" if the source gives none."""

    names: list[str]
    columns: list[Column]
    source: str = ""  # the input's short name: a file's stem, or a dict's key
    lines: np.ndarray | None = None  # where each row stands in the source
    line_word: str = "position"
    is_sheet: bool = False
    axes: int = 0  # how many of the first columns label the rows, as a DataFrame's index does
    only_series: bool = False  # the other columns are series unless an option says otherwise
    by_name: bool = False  # only a column's name, and not its values, can give it another role
    decimal: str = "."
    label: str | None = None  # the recording's name, if the source has one
    padded: bool = False  # the first and last rows may be empty only to fill a year
    parts: dict[int, str] = field(default_factory=dict)  # calendar columns found by their values
    categorical: tuple[str, ...] = ()  # columns that hold labels, even if those are numbers
    short: dict[int, int] = field(default_factory=dict)  # lines that were filled up: their cells
    blank_lines: list[int] = field(default_factory=list)
    around: list[str] = field(default_factory=list)  # the text above and under the table
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def line(self, rows: Any) -> Any:
        """Where a row, or each of several, stands in the source."""
        return rows if self.lines is None else self.lines[rows]

    def take(self, rows: np.ndarray) -> "Table":
        """Some of the rows, which keep their places."""
        return replace(self, columns=[c[rows] for c in self.columns], lines=self.line(rows))

    def place(self, row: int) -> str:
        """A row, as the user would find it."""
        if self.line_word == "position":
            return f"row {self.line(row)} (counted from 0)"
        return f"{self.line_word} {self.line(row)}"

    def is_formula(self, cell: object) -> bool:
        """Whether a cell is a sheet's formula whose result was not saved. Elsewhere it is text."""
        return self.is_sheet and isinstance(cell, str) and bool(re.match(r"=[^=]", cell))

    def skipping(self, row: int) -> str:
        """The option that leaves a row out."""
        line = self.line(row) + (self.line_word == "position")
        return spelled("skip_rows", f"{line}-{line}")

    def part(self, column: int) -> str | None:
        """'year', 'month' and so on, if the column's values or its name say so."""
        return self.parts.get(column) or calendar_part(self.names[column])

    def title(self, column: int) -> str:
        """A column, as the user would find it."""
        name = self.names[column]
        if column < self.axes:
            return f"index {name!r}" if name else "the index"
        return f"column {name!r}" if name else f"unnamed column {column - self.axes + 1}"

    def find(self, names: Sequence[str], option: str) -> list[int]:
        """The positions of the columns that an option names."""
        position = {name: index for index, name in reversed(list(enumerate(self.names)))}
        names = split_names(names, position)
        for name in names:
            if name not in position:
                known = [name for name in self.names if name]
                raise InputError(f"{option}: {unknown('column', name, known)}")
        return [position[name] for name in names]


def split_names(names: Sequence[str], known: Container[str]) -> list[str]:
    """Commas part names, unless a column is called that."""
    parts = ([name] if name in known else name.split(",") for name in names)
    return [part.strip() for own in parts for part in own]


def is_named(options: ReadOptions, names: Sequence[str]) -> bool:
    """Whether the options name any of these columns, which must then stay as they are."""
    given = [*(options.variables or ()), *options.drop, *(options.time or ())]
    given += options.recording or ()
    given += options.for_the_fit
    return any(name in given or name in entry.split(",") for entry in given for name in names)


def default_names(count: int) -> list[str]:
    """The names of variables that have none."""
    return [f"x{index}" for index in range(count)]


def distinct_names(layers: Sequence[Sequence[str]]) -> list[str] | None:
    """Join as few layers of labels as tell all positions apart, the earlier ones if possible."""
    varied = [layer for layer in layers if len(set(layer)) > 1 or len(layer) == 1][:8]
    for count in range(1, len(varied) + 1):
        for chosen in combinations(varied, count):
            names = [" ".join(filter(None, parts)) for parts in zip(*chosen, strict=True)]
            if len(set(names) - {""}) == len(names):
                return names
    return None


def is_numeric(column: Column) -> bool:
    """Whether the column already holds real numbers."""
    return column.dtype.kind in "fiub"


def is_whole(column: Column) -> bool:
    """Whether the column holds numbers, none of them with a fraction."""
    return is_numeric(column) and not (np.asarray(column, dtype=float) % 1 > 0).any()


def shown(value: object) -> str:
    """A cell or a time, short and without a needless '.0' or midnight."""
    if isinstance(value, float | np.floating):
        return f"{value:.15g}"
    return str(value).removesuffix(" 00:00:00")


def counted(count: int, noun: str) -> str:
    """'1 row' or '2 rows'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
