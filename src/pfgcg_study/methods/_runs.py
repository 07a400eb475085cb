"""Runs of consecutive rows, for methods that look further back than a design's lags."""

import numpy as np


def place_in_run(rows: np.ndarray) -> np.ndarray:
    """How many of the rows directly before each of the sorted `rows` are also listed."""
    index = np.arange(len(rows))
    starts = np.diff(rows, prepend=-2) > 1
    return index - np.maximum.accumulate(index * starts)
