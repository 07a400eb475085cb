"""What the reduction needs to know of one file, whatever its format."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pfgcg.errors import InputError

from ..catalog import FIELDS, FieldKind

MINUTES = "minutes since 1900-01-01"


@dataclass(frozen=True)
class FieldRequest:
    """The field to look for, with the user's choice of variable and level, if any."""

    field: str
    variable: str | None = None
    chosen_level: float | None = None

    @property
    def kind(self) -> FieldKind:
        return FIELDS[self.field]

    @property
    def level(self) -> float | None:
        """The pressure level in hPa, or None for a field that has none."""
        return self.chosen_level or self.kind.level

    def matches(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that could be the field, best first."""
        names = list(names)
        if self.variable:
            return [name for name in names if name == self.variable]
        patterns = [pattern.format(level=f"{self.level or 0:g}") for pattern in self.kind.names]
        return [n for pattern in patterns for n in names if re.fullmatch(pattern, n, re.IGNORECASE)]

    def no_variable(self, path: Path, present: Iterable[str]) -> InputError:
        wanted = f"variable '{self.variable}'" if self.variable else self.kind.title
        return InputError(
            f"{path}: found no {wanted} for the field {self.field}. The file holds: "
            f"{', '.join(present) or 'nothing on a grid'}. Name the right one as the field's "
            "`variable`, or leave this file out."
        )

    def no_level(self, path: Path, variable: str, levels: Iterable[float]) -> InputError:
        held = ", ".join(f"{level:g}" for level in sorted(set(levels)))
        problem = (
            f"has no {self.level:g} hPa level for the field {self.field}; it has {held} hPa"
            if self.level
            else f"is on pressure levels ({held} hPa), but {self.field} is the {self.kind.title}"
        )
        return InputError(
            f"{path}: '{variable}' {problem}. Give another file, or choose one of these as the "
            "field's `level`."
        )


@dataclass(frozen=True)
class Source:
    """One variable at one level in one file. No values are in memory until `read` is called."""

    path: Path
    variable: str
    units: str
    calendar: str
    minutes: np.ndarray  # the time of each step, in MINUTES
    lat: np.ndarray  # the two axes of a regular grid, or both of each point of any other grid
    lon: np.ndarray
    regular: bool
    # (steps, flat positions in a map) -> (step, position)
    read: Callable[[range, np.ndarray], np.ndarray]
    chunk_steps: int = 1  # how many steps are compressed together
    span: int = 0  # the minutes that a step sums or averages, from its time on
    notes: tuple[str, ...] = ()
