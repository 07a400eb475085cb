"""The one form that all input takes before it is fitted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd


class Control(NamedTuple):
    """A column of numbers to adjust for, or the indicator of one label in a column of labels."""

    name: str
    label: str | None = None

    def __str__(self) -> str:
        return self.name if self.label is None else f"{self.name}={self.label}"


class Controls(NamedTuple):
    """What a fit adjusts for. Each recording has an array (time, column), with NaN for gaps."""

    columns: tuple[Control, ...]
    arrays: tuple[np.ndarray, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(column.name for column in self.columns))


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
    controls: Controls | None = None
