"""One recording of one input, on its way from a table to the result."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.options import spelled
from pfgcg_io.time.spacing import Grid, choose_grid, place_on_grid


@dataclass(frozen=True)
class Piece:
    """Rows in the order of their times."""

    values: np.ndarray
    variables: tuple[str, ...]
    times: pd.Index
    label: str | None = None  # its name within its input
    clock: str = ""  # where the times came from, or "" if rows were only counted
    place: Callable[[int], str] = "row {}".format  # a row, as the user would find it
    grid: Grid | None = None  # known once the rows are evenly spaced
    skipped: int = 0  # time steps that had no row
    rearranged: bool = False  # its rows do not match the table's by position
    groups: np.ndarray | None = None  # each row's label
    zone_guessed: bool = False  # its times have a zone whose offset from UTC may be wrong

    def cut(self, rows: slice) -> "Piece":
        """A stretch of the rows."""
        kept, place = range(len(self.times))[rows], self.place
        return replace(
            self,
            values=self.values[rows],
            times=self.times[rows],
            groups=None if self.groups is None else self.groups[rows],
            place=lambda row: place(kept[row]),
            rearranged=self.rearranged or len(kept) < len(self.times),
        )


@dataclass(frozen=True)
class Input:
    """The recordings of one file or object."""

    pieces: list[Piece]
    origin: str = ""  # what complaints about it begin with
    file: str = ""  # the stem of its file's name
    key: str | None = None  # its name in a dict


def evenly_spaced(pieces: list[Piece], step: str | float | None) -> list[Piece]:
    """Put the rows on one even grid, with a row of gaps for each skipped time step."""
    if not pieces[0].clock or pieces[0].grid:
        return pieces
    grid = choose_grid([piece.times for piece in pieces], step)
    spaced, added, rows = [], 0, sum(len(piece.times) for piece in pieces)
    for piece in pieces:
        spaced.append(_on_grid(piece, grid))
        added += spaced[-1].skipped
        if added > 50 * rows + 10**6:
            raise InputError(
                f"Nearly all time steps of {grid} have no row. Give a longer one with "
                f"{spelled('resample', ...)}, or ignore the spacing with {spelled('step', 'rows')}."
            )
    return spaced


def _on_grid(piece: Piece, grid: Grid) -> Piece:
    width = len(piece.variables)
    slots, times = place_on_grid(piece.times, grid, width, piece.place)
    skipped = len(times) - len(slots)
    if not skipped:
        return replace(piece, grid=grid)
    values = np.full((len(times), width), np.nan)
    values[slots] = piece.values
    if piece.groups is not None:
        groups = np.full(len(times), None)
        groups[slots] = piece.groups
        piece = replace(piece, groups=groups)
    return replace(piece, values=values, times=times, grid=grid, skipped=skipped, rearranged=True)
