"""Which columns of a table are its time, its recording and its series."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.flags import has_number
from pfgcg_io.messages import listed
from pfgcg_io.numbers import is_missing
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.series.markers import Marker, choose_time, counts_evenly, find_markers
from pfgcg_io.series.nested import Nesting, find_nesting
from pfgcg_io.table import Column, Table, is_numeric, is_whole
from pfgcg_io.time.dates import text_kind


@dataclass(frozen=True)
class Roles:
    """Positions of columns."""

    time: list[int]
    recording: list[int]
    series: list[int]
    only_row_numbers: bool  # the time is a leftover index, which says little about order
    guessed: list[int]  # taken from the series for their values alone
    nesting: Nesting | None  # counters within counters, whether or not they were taken as such
    groups: int | None  # labels each row, and may tell the recordings apart as well
    controls: list[int]  # each may be a part of the time as well


def assign_roles(table: Table, options: ReadOptions) -> Roles:
    """Take the roles that the options give, find the rest, and note what is left out."""
    dropped = table.find(options.drop, "drop")
    chosen = table.find(options.variables or (), "variables")
    time = table.find(options.time or (), "time")
    recording = table.find(options.recording or (), "recording")
    groups = _groups_column(table, options, dropped + chosen)
    controls = table.find(options.controls, "controls")
    chosen = [j for j in chosen if j not in controls]
    if options.variables and not chosen:
        raise InputError("Every one of the variables is a control. Leave some series to fit.")
    claims = Counter(dropped + chosen + recording + [j for j in controls if j not in time] + time)
    for column, count in claims.items():
        if count > 1:
            raise InputError(f"The options name {table.title(column)} twice. Name it once.")
    dropped_names = {table.names[j] for j in dropped}
    free = [
        j for j, name in enumerate(table.names) if j not in claims and name not in dropped_names
    ]
    free = sorted(free + [j for j in controls if j not in time and _may_be_time(table, j)])
    free = [j for j in free if table.names[j] or not _is_empty(table.columns[j])]
    open_to_guess = [j for j in free if j < table.axes or not table.only_series or table.part(j)]

    if options.recording is None:
        recording = [j for j in open_to_guess if _tells_recordings(table, j)]
    rows = np.arange(len(table))
    for j in recording:
        codes = pd.factorize(table.columns[j][rows], use_na_sentinel=False)[0]
        rows = rows[codes == np.bincount(codes).argmax()]
    open_to_guess = [j for j in open_to_guess if j not in recording]
    markers = find_markers(table, open_to_guess, rows, bool(time))
    if groups is not None and markers.get(groups) == "counter":
        del markers[groups]  # numbered groups often rise, but are no time
    if options.time is None:
        time = choose_time(table, markers)
    if options.recording is None and not recording and table.axes == 2 and time in ([0], [1]):
        other = 1 - time[0]
        recording = [other] if markers.get(other) in (None, "named", "counter") else []

    nesting = None
    may_guess = options.time is None and options.recording is not False
    if may_guess and all(markers.get(j) in ("counter", "leftover") for j in time):
        nesting = _nesting(table, open_to_guess, recording, time, groups)
    is_free = nesting and (options.recording is None or nesting.recording == sorted(recording))
    if nesting and is_free and not table.by_name:
        recording, time = nesting.recording, [nesting.time]
    elif time:
        markers = _without_idle_guesses(table, markers, time, rows)

    taken = (*time, *recording, groups, *controls)
    unused = [j for j in free if j not in taken and j >= table.axes]
    if left_out := [j for j in unused if j in markers and not chosen]:
        titles = listed(table.title(j) for j in left_out)
        table.notes.append(f"Left out as a time or a row label, not a series: {titles}.")
    series = chosen or [j for j in unused if j not in markers]
    if not (chosen or table.only_series):
        labels = [j for j in series if _is_label(table, j, time, recording)]
        series = [j for j in series if j not in labels]
        if labels:
            titles = listed(table.title(j) for j in labels)
            table.notes.append(f"Left out as text or a constant label, not a series: {titles}.")
    _check_names(table, series)
    only_row_numbers = len(time) == 1 and markers.get(time[0]) == "leftover"
    guessed = [j for j in time + left_out if markers.get(j) in ("counter", "leftover")]
    guessed = [j for j in guessed if j >= table.axes]
    return Roles(time, recording, series, only_row_numbers, guessed, nesting, groups, controls)


def _may_be_time(table: Table, position: int) -> bool:
    return bool(table.part(position) or vocabulary.names_time(table.names[position]))


def _nesting(
    table: Table, candidates: list[int], recording: list[int], time: list[int], groups: int | None
) -> Nesting | None:
    """Counters within counters, unless they are the recording and the time as found already."""
    nesting = find_nesting(table, candidates, recording)
    if nesting is None and recording:
        nesting = find_nesting(table, sorted(candidates + recording), [])
    if nesting is None or nesting.time == groups or nesting == (sorted(recording), *time):
        return None
    return nesting


def _without_idle_guesses(
    table: Table, markers: dict[int, Marker], time: list[int], rows: np.ndarray
) -> dict[int, Marker]:
    """Beside a time, a column such as 'index' or 'volume' that merely rises is a series."""

    def merely_rises(j: int) -> bool:
        is_guess = markers[j] in ("counter", "leftover")
        if j in time or j < table.axes or not is_guess or not is_numeric(table.columns[j]):
            return False
        if vocabulary.names_leftover_index(table.names[j]) or table.part(j):
            return False
        return not counts_evenly(np.sort(pd.unique(table.columns[j][rows])))

    return {j: marker for j, marker in markers.items() if not merely_rises(j)}


def _groups_column(table: Table, options: ReadOptions, claimed: list[int]) -> int | None:
    if options.groups is None:
        return None
    column, *others = table.find([options.groups], "groups")
    if others:
        raise InputError("groups is one column. To cross several, join their labels in a new one.")
    if column in claimed:
        raise InputError(f"The options name {table.title(column)} twice. Name it once.")
    table.notes.append(f"Each row's group is in {table.title(column)}.")
    return column


def _is_empty(column: Column) -> bool:
    return bool(pd.isna(column).all())


def _is_label(table: Table, position: int, time: list[int], recording: list[int]) -> bool:
    """Whether a column has no numbers, or only the number of a station or the like."""
    column = table.columns[position]
    if is_numeric(column):
        # Such as the day of monthly rows, or the minute of hourly ones.
        finer = len(time) > 1 and position == max(time) + 1 and column[0] in range(60)
        key = vocabulary.names_identifier(table.names[position])
        key = key or (not table.by_name and (finer or position < min(time or [0])))
        return key and len(column) > 2 and bool((column == column[0]).all())
    if column.dtype != object:
        return False
    codes, cells = pd.factorize(np.array([str(cell) for cell in column], dtype=object))
    if any(has_number(cell) or table.is_formula(cell) for cell in cells[:5000]):
        return False
    if time:
        return True
    # Without a time, such a column may be all that orders the rows or parts the recordings.
    maybe_dates = len(cells) == len(column) and re.search(r"\d\D+\d", cells[0])
    runs = 1 + np.count_nonzero(np.diff(codes))
    in_turn = runs == len(cells) or (codes[len(cells) :] == codes[: -len(cells)]).all()
    filled = not any(map(is_missing, cells[:5000]))
    maybe_recordings = filled and in_turn and 1 < len(cells) <= len(column) / 3 and not recording
    return not (maybe_dates or maybe_recordings)


def _tells_recordings(table: Table, position: int) -> bool:
    """Repeated labels do so in a column with a usual name, and in an index beside the time."""
    name, column = table.names[position], table.columns[position]
    if not vocabulary.names_recording(name):
        outer = position < table.axes - is_numeric(column)
        timelike = vocabulary.names_time(name) or vocabulary.names_counter(name)
        if not outer or timelike or text_kind(column):
            return False
    if is_numeric(column) and not is_whole(column):
        return False
    return 3 * len(pd.unique(column)) <= len(column)


def _check_names(table: Table, series: list[int]) -> None:
    if not series:
        raise InputError(
            "No column of numbers is left to fit. Check the separator and the header, or name "
            f"the series with {spelled('variables', ...)}."
        )
    counts = Counter(table.names)
    for j in series:
        name = table.names[j]
        if not name:
            raise InputError(f"Column {j - table.axes + 1} has no name. Give it one or remove it.")
        if counts[name] - (name in table.names[: table.axes]) > 1:
            places = [str(k - table.axes + 1) for k, n in enumerate(table.names) if n == name]
            raise InputError(
                f"The name {name!r} is a duplicate: columns {listed(places)} have it. "
                "Give each column its own name. A heading above the names counts only for the "
                "columns that it is written or merged over. Or leave these out with "
                f"{spelled('drop', name)}."
            )
