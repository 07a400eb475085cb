"""A table to recordings: numbers checked, rows split by recording, sorted and evenly spaced."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pfgcg._util.caution import warn_of_data
from pfgcg.data.reading import vocabulary
from pfgcg.data.reading.dates import parse_times
from pfgcg.data.reading.numbers import blank_sentinels, is_missing, is_number, to_numbers, unit_sign
from pfgcg.data.reading.options import ReadOptions, spelled
from pfgcg.data.reading.roles import Roles, assign_roles
from pfgcg.data.reading.spacing import Grid, choose_grid, place_on_grid
from pfgcg.data.reading.table import Table, counted, is_numeric, shown
from pfgcg.errors import InputError


@dataclass(frozen=True)
class Piece:
    """One recording of one table."""

    values: np.ndarray
    variables: tuple[str, ...]
    times: pd.Index
    label: str | None
    origin: str
    clock: str  # where the times came from, or "" if rows were only counted
    step: str
    skipped: int  # time steps that had no row
    rearranged: bool = False  # its rows do not match the table's by position


def assemble(table: Table, options: ReadOptions) -> list[Piece]:
    """The recordings in a table."""
    if len(table) == 0:
        raise InputError("The data have no rows. Give a table with a row for each time.")
    with np.errstate(invalid="ignore", over="ignore"):  # infinities are refused below
        roles = assign_roles(table, options)
    times = parse_times(table, roles.time, options.date_format) if roles.time else None
    values = _series(table, roles, options)
    names = tuple(table.names[j] for j in roles.series)
    groups = _groups(table, roles, values, times)
    if times is not None and roles.only_row_numbers and not _row_numbers_help(table, times, groups):
        times = None
    if times is None:
        _check_untimed(table, options, groups)
        return [
            Piece(
                _take(values, rows), names, pd.RangeIndex(len(rows)), label, table.origin, "", "", 0
            )
            for label, rows in groups.items()
        ]

    given, groups = groups, _in_time_order(table, roles, times, groups)
    grid = choose_grid([times[rows] for rows in groups.values()], options.step)
    clock = " and ".join(table.title(j) for j in roles.time)
    step = "" if grid == Grid("rows") else str(grid)
    pieces = []
    for label, rows in groups.items():
        slots, labels = place_on_grid(times[rows], grid, len(names), partial(_place, table, rows))
        array = _take(values, rows)
        if len(labels) > len(rows):
            array = np.full((len(labels), len(names)), np.nan)
            array[slots] = _take(values, rows)
        skipped = len(labels) - len(rows)
        moved = skipped > 0 or rows is not given[label]
        pieces.append(Piece(array, names, labels, label, table.origin, clock, step, skipped, moved))
    return pieces


def _place(table: Table, rows: np.ndarray, position: int) -> str:
    return table.place(rows[position])


def _take(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Rows that already stand in order need no copy."""
    return values[rows[0] : rows[-1] + 1] if (np.diff(rows) == 1).all() else values[rows]


def _series(table: Table, roles: Roles, options: ReadOptions) -> np.ndarray:
    values = np.empty((len(table), len(roles.series)))
    for target, j in enumerate(roles.series):
        column = table.columns[j]
        if column.dtype.kind == "c":
            raise InputError(f"There are complex numbers in {table.title(j)}. Give real ones.")
        if is_numeric(column):
            values[:, target] = column
        else:
            cells = np.asarray(column, dtype=object)
            values[:, target], bad = to_numbers(cells, table.decimal, options.missing)
            if bad and (sign := unit_sign(cells, options.missing)):
                bare = [str(cell).replace(sign, "") for cell in cells]
                values[:, target], bad = to_numbers(bare, table.decimal, options.missing)
                table.notes.append(f"Read {table.title(j)} without its {sign} signs.")
            if bad:
                raise InputError(_text_message(table, j, bad))
    if options.missing:
        count = blank_sentinels(values, options.missing, table.decimal)
        if count:
            table.notes.append(f"Took {counted(count, 'cell')} with a declared value as missing.")
    infinite = np.isinf(values)
    if infinite.any():
        row, target = divmod(int(np.argmax(infinite)), values.shape[1])
        raise InputError(
            f"There is an infinite value in {table.title(roles.series[target])}, "
            f"{table.place(row)}. Mend it, or make it a gap with "
            f"{spelled('missing', shown(values[row, target]))}."
        )
    return values


def _text_message(table: Table, position: int, bad: list[int]) -> str:
    name, column = table.names[position], table.columns[position]
    cell = str(column[bad[0]]).strip()
    found = f"There is text in {table.title(position)}: {cell[:60]!r} at {table.place(bad[0])}"
    found += f", and {counted(len(bad) - 1, 'more cell')}" * (len(bad) > 1)
    if cell == name:
        return f"{found}. The header is repeated there. Remove it, or give each table its own file."
    if is_number(cell):
        return f"{found}. The decimal mark is {table.decimal!r}; set {spelled('decimal', ...)}."
    if 2 * len(bad) < len(column):
        return f"{found}. Mend it, or if it marks a gap, declare {spelled('missing', cell[:60])}."
    fixes = [f"Leave the column out with {spelled('drop', name)}"]
    if 2 * len(pd.unique(column)) <= len(column):
        fixes.append(f"if it tells recordings apart, use {spelled('recording', name)}")
    elif len(table.columns) > len(table):
        fixes.append(f"if each row is a variable, use {spelled('transpose', True)}")
    return f"{found}. {', or '.join(fixes)}."


def _groups(
    table: Table, roles: Roles, values: np.ndarray, times: pd.Index | None
) -> dict[str | None, np.ndarray]:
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
                "there. Fill it in, or remove the row."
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


def _row_numbers_help(table: Table, times: pd.Index, groups: dict[str | None, np.ndarray]) -> bool:
    """Whether a leftover index can serve as time. Its skips show where rows were removed."""
    steps = np.concatenate([np.diff(np.asarray(times)[rows]) for rows in groups.values()])
    if len(groups) > 1 and not (steps > 0).all():
        return False
    if (steps > 0).all() or (len(groups) == 1 and not times.is_unique):
        return len(groups) == 1 or np.mean(steps == 1) > 0.5
    warn_of_data(
        f"{table.origin or 'The table'} has row numbers that do not count upwards, and no time "
        "column. The rows are taken as they stand, oldest first. If that is wrong, sort them."
    )
    return False


def _check_untimed(
    table: Table, options: ReadOptions, groups: dict[str | None, np.ndarray]
) -> None:
    if options.date_format or options.step not in (None, "rows"):
        raise InputError(
            f"step and date_format need a time column. Name it with {spelled('time', ...)}."
        )
    if options.recording is None and len(groups) > 1:
        for label, rows in groups.items():
            if len(np.unique(np.diff(rows))) > 1:
                raise InputError(
                    f"The rows of recording {label!r} are scattered, and no time column orders "
                    f"them. Confirm the column with {spelled('recording', ...)}, or fit it as a "
                    f"series with {spelled('recording', False)}."
                )
    if table.empty_rows and len(groups) == 1:
        warn_of_data(
            f"{table.origin} has no time column, and {counted(table.empty_rows, 'row')} of empty "
            "cells, which are skipped. If they are times without data, write NA in them."
        )


def _in_time_order(
    table: Table, roles: Roles, times: pd.Index, groups: dict[str | None, np.ndarray]
) -> dict[str | None, np.ndarray]:
    ordered, changes = {}, set()
    for label, rows in groups.items():
        own = times[rows]
        if not own.is_unique:
            raise InputError(_duplicate_message(table, roles, own, rows))
        if not own.is_monotonic_increasing:
            changes.add("newest first" if own.is_monotonic_decreasing else "out of order")
            rows = rows[own.argsort()]
        ordered[label] = rows
    if changes:
        table.notes.append(f"Rows were {' or '.join(sorted(changes))}, and are now oldest first.")
    return ordered


def _duplicate_message(table: Table, roles: Roles, times: pd.Index, rows: np.ndarray) -> str:
    second = int(np.argmax(times.duplicated()))
    first = int(np.argmax(times == times[second]))
    found = (
        f"The time {shown(times[second])} in {table.title(roles.time[0])} is a duplicate: it "
        f"stands at {table.place(rows[first])} and at {table.place(rows[second])}."
    )
    for j, name in enumerate(table.names):
        column = np.asarray(table.columns[j])[rows]
        if name and j not in roles.time and 3 * len(pd.unique(column)) <= len(rows):
            unique = pd.MultiIndex.from_arrays([times, column]).is_unique
            if unique and not vocabulary.names_time(name) and not is_missing(name):
                return (
                    f"{found} If {name!r} tells recordings apart, use {spelled('recording', name)}."
                )
    return (
        f"{found} Remove one of the rows. If recordings are stacked, give them separately or "
        f"name their column with {spelled('recording', ...)}. To ignore the times, use "
        f"{spelled('time', False)}."
    )
