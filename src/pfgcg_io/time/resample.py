"""Gathering rows into longer, even steps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.messages import warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.piece import Piece
from pfgcg_io.table import is_numeric
from pfgcg_io.time.dates import month_starts
from pfgcg_io.time.spacing import Grid, given_grid, stamps


def resample(pieces: list[Piece], options: ReadOptions, notes: list[str]) -> list[Piece]:
    """A row for each step that has any, labelled by the step's start. Gaps are passed over."""
    if options.resample is None:
        return pieces
    step, how = options.resample, options.aggregate or "mean"
    if not pieces[0].clock and (isinstance(step, str) or step % 1):
        raise InputError(
            f"Without a time column, resample is a whole number of rows, not {step!r}. "
            f"Name the column with {spelled('time', ...)}."
        )
    if isinstance(step, str) and pieces[0].clock:
        pieces = [replace(piece, times=years_as_dates(piece.times)) for piece in pieces]
    grid = given_grid([piece.times for piece in pieces], step, "resample")
    notes.append(f"Took the {how} of the rows in each step of {grid}.")
    return [_gathered(piece, grid, how) for piece in pieces]


def years_as_dates(times: pd.Index) -> pd.Index:
    """1990 and 1990.25 as the starts of their months. Other times stay as they are."""
    if not (is_numeric(times) and times[0] > 1000 and times[-1] < 2400):
        return times
    months = np.floor(12 * np.asarray(times, dtype=float) + 0.1)  # 1990.08 is February
    return month_starts(np.zeros(len(times)), months + 1)


def step_starts(times: pd.Index, grid: Grid) -> pd.Index:
    """The start of the step in which each time falls. Weeks start on Monday."""
    times = stamps(times)
    if grid.unit == "number":
        starts = np.floor(np.asarray(times) / grid.size + 1e-9) * grid.size
        return pd.Index(starts.astype(np.int64) if grid.size % 1 == 0 else starts)
    if grid.unit == "month":
        months = 12 * np.asarray(times.year) + np.asarray(times.month) - 1
        return month_starts(np.zeros(len(times)), months - months % grid.size + 1)
    size = pd.Timedelta(seconds=grid.size)
    if not isinstance(times, pd.DatetimeIndex):
        return times.floor(pd.tseries.frequencies.to_offset(size).freqstr)
    wall = times.tz_localize(None)
    if grid.unit == "working day":
        days = np.busday_offset(wall.to_numpy().astype("M8[D]"), 0, "backward", grid.week)
        return pd.DatetimeIndex(days.astype("M8[s]"))
    if size < pd.Timedelta(microseconds=1):
        raise InputError(f"A step of {grid} is too short to gather rows in. Give a longer one.")
    into_step = (wall.as_unit("us") - pd.Timestamp("1970-01-05")) % size.as_unit("us")
    # Summer time repeats an hour of the clock, which must stay two steps.
    return (times if grid.size <= 3600 else wall) - into_step


def _gathered(piece: Piece, grid: Grid, how: str) -> Piece:
    codes, starts = step_starts(piece.times, grid).factorize(sort=True)
    groups = pd.DataFrame(piece.values).groupby(codes)
    counts = groups.count()
    values = groups.agg(how).where(counts > 0).to_numpy()
    if (
        how == "sum"
        and (thin := ((counts > 0) & (counts < 0.8 * counts.median())).any(axis=1)).any()
    ):
        warn_of_data(
            f"{thin.sum():,} of the sums are of fewer values than usual, the first in the step at "
            f"{starts[thin.argmax()]}. Cut off unfinished steps with start and end, or take means."
        )
    times = type(piece.times)(starts) if starts.dtype == object else starts
    return replace(
        piece,
        values=values,
        times=times if piece.clock else pd.RangeIndex(len(times)),
        place=lambda row: "the next step with rows",
        grid=None,
        skipped=0,
        rearranged=True,
    )
