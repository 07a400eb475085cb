"""The form that every file and object takes before its columns are given roles."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
import pandas as pd

from pfgcg._util.arguments import unknown
from pfgcg.errors import InputError

Column: TypeAlias = np.ndarray | pd.Index  # numbers, raw cells (dtype object), or times


@dataclass
class Table:
    """Named columns of equal length. A name is "" if the source gives none."""

    names: list[str]
    columns: list[Column]
    origin: str = ""  # the file's name
    lines: np.ndarray | None = None  # where each row stands in the file
    line_word: str = "line"
    axes: int = 0  # how many of the first columns label the rows, as a DataFrame's index does
    only_series: bool = False  # the other columns are series unless an option says otherwise
    decimal: str = "."
    label: str | None = None  # the recording's name, if the source has one
    empty_rows: int = 0  # rows of bare separators that were skipped inside the table
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def place(self, row: int) -> str:
        """A row, as the user would find it."""
        if self.lines is None:
            return f"row {row} (counted from 0)"
        return f"{self.line_word} {self.lines[row]}"

    def title(self, column: int) -> str:
        """A column, as the user would find it."""
        name = self.names[column]
        if column < self.axes:
            return f"index {name!r}" if name else "the index"
        return f"column {name!r}" if name else f"unnamed column {column - self.axes + 1}"

    def find(self, names: Sequence[str], option: str) -> list[int]:
        """The positions of the columns that an option names."""
        position = {name: index for index, name in reversed(list(enumerate(self.names)))}
        # "a,b" is two names, unless a column is called that.
        names = [
            part.strip()
            for name in names
            for part in ([name] if name in position else name.split(","))
        ]
        for name in names:
            if name not in position:
                known = [name for name in self.names if name]
                raise InputError(f"{option}: {unknown('column', name, known)}")
        return [position[name] for name in names]


def default_names(count: int) -> list[str]:
    """The names of variables that have none."""
    return [f"x{index}" for index in range(count)]


def is_numeric(column: Column) -> bool:
    """Whether the column already holds real numbers."""
    return column.dtype.kind in "fiub"


def shown(value: object) -> str:
    """A cell or a time, short and without a needless '.0' or midnight."""
    if isinstance(value, float | np.floating):
        return f"{value:.15g}"
    return str(value).removesuffix(" 00:00:00")


def counted(count: int, noun: str) -> str:
    """'1 row' or '2 rows'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
