"""A table to recordings: its rows split by recording, and put in the order of their times."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.layouts.blocks import breaks
from pfgcg_io.messages import listed, quoted, warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.piece import Piece
from pfgcg_io.series.controls import control_values
from pfgcg_io.series.duplicates import check_duplicates
from pfgcg_io.series.guesses import warn_of_guesses
from pfgcg_io.series.labels import row_labels, warn_of_spellings
from pfgcg_io.series.markers import calendar_copies
from pfgcg_io.series.roles import Roles, assign_roles
from pfgcg_io.series.values import series_values
from pfgcg_io.table import Table, counted, shown
from pfgcg_io.time.dates import parse_times
from pfgcg_io.time.summer import localised

Members = dict[str | None, np.ndarray]  # the rows of each recording
_BLOCKS = spelled("recording", "blocks")


def assemble(table: Table, options: ReadOptions) -> list[Piece]:
    """The recordings in a table."""
    roles = assign_roles(table, options)
    times = parse_times(table, roles.time, options.date_format) if roles.time else None
    series = roles.series
    copies = [] if times is None or options.variables else calendar_copies(table, series, times)
    if 0 < len(copies) < len(series):
        table.notes.append(f"Left out as a part of the date: {listed(map(table.title, copies))}.")
        series = [j for j in series if j not in copies]
    values = series_values(table, series, options)
    names = tuple(table.names[j] for j in series)
    for position in {*roles.recording, roles.groups}:
        if position is not None:
            warn_of_spellings(table, position)
    members = _members(table, roles, values, times)
    if times is not None and roles.only_row_numbers:
        times = times if _row_numbers_help(table, times, members) else None
    labels = None if roles.groups is None else row_labels(table.columns[roles.groups])
    width = len(names)
    if roles.controls:
        more_names, more = control_values(table, roles.controls, options)
        names, values = names + more_names, np.hstack([values, more])

    def piece_of(label: str | None, rows: np.ndarray, own_times: pd.Index) -> Piece:
        groups = None if labels is None else labels[rows]
        return Piece(_take(values, rows), names, own_times, label, groups=groups)

    warn_of_guesses(table, roles, list(members.values()), options)
    if times is None:
        _check_untimed(table, options, members)
        return [piece_of(label, rows, pd.RangeIndex(len(rows))) for label, rows in members.items()]

    is_empty = np.isnan(values[:, :width]).all(axis=1)
    times, guessed = localised(times, list(members.values()), is_empty, table.notes)
    if guessed:
        members = {label: rows[times[rows].notna()] for label, rows in members.items()}
    clock = " and ".join(map(table.title, roles.time))
    if len(roles.time) > 2:
        clock = f"the columns {quoted(table.names[j] for j in roles.time)}"
    places = replace(table, columns=[])  # what the pieces keep must not hold the columns in memory
    pieces = []
    for label, rows in _in_time_order(table, roles, times, members, options).items():
        place, moved = partial(_place, places, rows), rows is not members[label]
        piece = piece_of(label, rows, _take(times, rows))
        piece = replace(piece, clock=clock, place=place, rearranged=moved, zone_guessed=guessed)
        if table.padded and len(filled := np.flatnonzero(~np.isnan(piece.values[:, width - 1]))):
            piece = piece.cut(slice(filled[0], filled[-1] + 1))
        pieces.append(piece)
    return pieces


def _place(table: Table, rows: np.ndarray, position: int) -> str:
    return table.place(rows[position])


def _take(values: Any, rows: np.ndarray) -> Any:
    """Rows that already stand in order need no copy."""
    return values[rows[0] : rows[-1] + 1] if (np.diff(rows) == 1).all() else values[rows]


def _members(table: Table, roles: Roles, values: np.ndarray, times: pd.Index | None) -> Members:
    """The rows of each recording, in order of first appearance."""
    unplaced = {j: _blank(table.columns[j]) for j in roles.recording}
    if times is not None:
        unplaced[roles.time[0]] = np.asarray(pd.isna(times))
    keep = np.ones(len(table), dtype=bool)
    for j, blank in unplaced.items():
        lost = np.flatnonzero(blank)[~np.isnan(values[blank]).all(axis=1)]
        if len(lost):
            raise InputError(
                f"There are numbers at {table.place(lost[0])}, but {table.title(j)} is empty "
                f"there. Fill it in, or leave the row out with {table.skipping(lost[0])}."
            )
        keep &= ~blank
    rows = np.flatnonzero(keep)
    if len(rows) == 0:
        raise InputError("Every row is empty. Check that the data were saved in full.")
    if not roles.recording:
        return {table.label: rows}
    keys = [np.asarray(table.columns[j])[rows] for j in roles.recording]
    keys = [
        np.array([shown(c).strip() for c in key]) if key.dtype == object else key for key in keys
    ]
    codes, labels = pd.MultiIndex.from_arrays(keys).factorize()
    parts = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    titles = " and ".join(table.title(j) for j in roles.recording)
    table.notes.append(f"Recordings are told apart by {titles}.")
    names = ["/".join(map(shown, label)) for label in labels]
    return dict(zip(names, parts, strict=True))


def _blank(column: np.ndarray | pd.Index) -> np.ndarray:
    if column.dtype != object:
        return np.asarray(pd.isna(column))
    # "NA" is a fine label, for North America say.
    return np.array([pd.isna(cell) or not str(cell).strip() for cell in column], dtype=bool)


def _row_numbers_help(table: Table, times: pd.Index, members: Members) -> bool:
    """Whether a leftover index can serve as time. Its skips show where rows were removed."""
    steps = np.concatenate([np.diff(np.asarray(times)[rows]) for rows in members.values()])
    if len(members) > 1 and not (steps > 0).all():
        return False
    if (steps > 0).all() or (len(members) == 1 and not times.is_unique):
        return len(members) == 1 or 2 * np.sum(steps == 1) > len(steps)
    warn_of_data(
        f"{table.source or 'The table'} has row numbers that do not count upwards, and no time "
        "column. The rows are taken as they stand, oldest first. If that is wrong, sort them."
    )
    return False


def _check_untimed(table: Table, options: ReadOptions, members: Members) -> None:
    if options.date_format or options.step not in (None, "rows"):
        raise InputError(
            f"step and date_format need a time column. Name it with {spelled('time', ...)}."
        )
    if options.recording is None and len(members) > 1:
        for label, rows in members.items():
            if len(np.unique(np.diff(rows))) > 1:
                raise InputError(
                    f"The rows of recording {label!r} are scattered, and no time column orders "
                    f"them. Confirm the column with {spelled('recording', ...)}, or fit it as a "
                    f"series with {spelled('recording', False)}."
                )
    recording = np.zeros(len(table), dtype=int)
    for index, rows in enumerate(members.values()):
        recording[rows] = index
    inside = [line for row, line in breaks(table).items() if recording[row - 1] == recording[row]]
    if inside:
        more = f" and at {counted(len(inside) - 1, 'more place')}" * (len(inside) > 1)
        warn_of_data(
            f"{table.source} has no time column, and a break at {table.line_word} {inside[0]}{more}"
            ". The rows on either side are taken as neighbours. If the blank rows are times "
            f"without data, write NA in them; to keep the parts apart, use {_BLOCKS}."
        )


def _in_time_order(
    table: Table, roles: Roles, times: pd.Index, members: Members, options: ReadOptions
) -> Members:
    ordered, changes = {}, set()
    for label, rows in members.items():
        own = _take(times, rows)
        if not own.is_monotonic_increasing:
            changes.add("newest first" if own.is_monotonic_decreasing else "out of order")
            rows = rows[own.argsort(kind="stable")]
        if not own.is_unique:
            check_duplicates(table, roles, times, members[label], options)
        ordered[label] = rows
    if changes:
        table.notes.append(f"Rows were {' or '.join(sorted(changes))}, and are now oldest first.")
    return ordered
