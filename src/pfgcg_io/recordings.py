"""The one form that all input takes before it is fitted."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Recordings:
    """One or more recordings of the same variables.

    Each array is float64 with axes (time, variable), oldest row first, at evenly spaced times.
    NaN marks a gap; a skipped time step is a row of NaN.
    """

    arrays: tuple[np.ndarray, ...]
    variables: tuple[str, ...]
    times: tuple[pd.Index, ...]  # one label for each row of each array
    labels: tuple[str, ...]  # one name for each recording
    notes: tuple[str, ...] = ()  # what was read or changed, in words for the user
    rearranged: bool = False  # rows were sorted or put in, so their places are not the user's
    groups: tuple[np.ndarray, ...] | None = None  # each row's label as text, or None if it has none
