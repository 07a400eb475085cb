"""Columns whose cells name something, even where they look like numbers."""

import numpy as np
import pandas as pd

from pfgcg_io.table import Column, shown


def row_labels(column: Column) -> np.ndarray:
    """Each cell as text, or None if it is empty."""
    codes, cells = pd.factorize(column)  # a missing cell has the code -1
    return np.array([*(shown(cell).strip() or None for cell in cells), None], dtype=object)[codes]


def would_merge(cells: np.ndarray, numbers: np.ndarray) -> bool:
    """Whether different labels read as one number, as 1.1 and 1.10 do. 1 and 1.0 are one label."""
    has_fraction = numbers % 1 > 0
    spellings = {str(cell).strip() for cell in cells[has_fraction]}
    return len(spellings) > len(np.unique(numbers[has_fraction]))
