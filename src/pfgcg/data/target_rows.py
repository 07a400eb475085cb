"""The user's choice of which rows are predicted."""

from typing import Any

import numpy as np
import pandas as pd

from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError


def target_masks(target_rows: Any, given: Recordings) -> list[np.ndarray] | None:
    """One mask for each recording, or None for all rows."""
    if target_rows is None:
        return None
    if callable(target_rows):
        masks = [target_rows(times) for times in given.times]
    elif isinstance(target_rows, list | tuple) and target_rows and np.ndim(target_rows[0]) == 1:
        masks = list(target_rows)
    else:
        masks = [target_rows] * len(given.arrays)
    if len(masks) != len(given.arrays):
        raise InputError(
            f"target_rows has {len(masks)} masks for {len(given.arrays)} recordings. Give one each."
        )
    by_position = not callable(target_rows)
    return [
        _check(mask, times, label, by_position and given.rearranged)
        for mask, times, label in zip(masks, given.times, given.labels, strict=True)
    ]


def _check(mask: Any, times: pd.Index, label: str, rearranged: bool) -> np.ndarray:
    array = np.asarray(mask)
    if array.dtype != bool or array.ndim != 1:
        raise InputError(
            "target_rows must be True or False for each row, or a function of the time index "
            "that returns that, such as lambda time: time.month == 1."
        )
    labelled = isinstance(mask, pd.Series) and not isinstance(mask.index, pd.RangeIndex)
    if labelled and mask.index.is_unique and mask.index.isin(times).all():
        return mask.reindex(times, fill_value=False).to_numpy()
    if rearranged:
        raise InputError(
            "The rows were sorted by time or had skipped steps put in, so target_rows cannot be "
            "matched to them by position. Give a function of the time index instead."
        )
    if len(array) != len(times):
        raise InputError(
            f"target_rows has {len(array)} entries, but recording {label!r} has {len(times)} rows. "
            "Give one for each row, or a function of the time index."
        )
    return array
