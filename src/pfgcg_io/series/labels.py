"""Columns whose cells name something, even where they look like numbers."""

import unicodedata

import numpy as np
import pandas as pd

from pfgcg_io.messages import warn_of_data
from pfgcg_io.table import Column, Table, is_numeric, shown


def row_labels(column: Column) -> np.ndarray:
    """Each cell as text, or None if it is empty."""
    codes, cells = pd.factorize(column)  # a missing cell has the code -1
    return np.array([*(shown(cell).strip() or None for cell in cells), None], dtype=object)[codes]


def warn_of_spellings(table: Table, position: int) -> None:
    """One label that was typed in two ways would split its recording, group or control."""
    if is_numeric(table.columns[position]):
        return
    first: dict[str, str] = {}
    for label in filter(None, row_labels(pd.unique(table.columns[position]))):
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if first.setdefault(plain, label) != label:
            warn_of_data(
                f"The labels {first[plain]!r} and {label!r} in {table.title(position)} differ only "
                "in case, spacing, a full stop or how a letter is encoded. They are kept apart. "
                "If they are one, write them alike."
            )
            return


def would_merge(cells: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether different labels read as one number, as 1.1 and 1.10 do. 1 and 1.0 are one label."""
    has_fraction = numbers % 1 > 0
    spellings = {str(cell).strip() for cell in cells[has_fraction]}
    return len(spellings) > len(np.unique(numbers[has_fraction]))
