"""Warnings of the guesses that cost a column or make gaps."""

from collections.abc import Sequence

import numpy as np

from pfgcg_io import vocabulary
from pfgcg_io.advice import spelled_all
from pfgcg_io.messages import quoted, warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.series.nested import Nesting
from pfgcg_io.series.roles import Roles
from pfgcg_io.table import Table, is_numeric
from pfgcg_io.time.dates import coded_dates

_JITTER = 0.25  # of a step, as for times


def warn_of_guesses(
    table: Table, roles: Roles, recordings: Sequence[np.ndarray], options: ReadOptions
) -> None:
    """Name each column that was taken for a counter, unless it is one beyond doubt."""
    if roles.nesting:
        _warn_of_nesting(table, roles, roles.nesting)
        return
    for j in roles.guessed:
        name = table.names[j]
        if _is_beyond_doubt(table, j, recordings):
            continue
        series = [table.names[k] for k in sorted([*roles.series, j])]
        as_series = spelled("variables", series if len(series) <= 8 else ...)
        if j in roles.time:
            warn_of_data(
                f"Column {name!r} runs one way, so it was taken as the time, and what it skips as "
                f"gaps. Confirm that with {spelled('time', name)}. If it is a series, use "
                f"{as_series}."
            )
        else:
            warn_of_data(
                f"Column {name!r} runs one way, so it was left out as a counter. Confirm that with "
                f"{spelled('drop', [*options.drop, name])}. If it is a series, use {as_series}."
            )


def _is_beyond_doubt(table: Table, position: int, recordings: Sequence[np.ndarray]) -> bool:
    """A column that never skips a step could tell nothing as a series. Years are times anyway."""
    name, column = table.names[position], table.columns[position]
    if name == "t" or table.part(position) or vocabulary.names_leftover_index(name):
        return True
    if not is_numeric(column):
        return True
    values = np.asarray(column, dtype=float)
    known = values[~np.isnan(values)]
    are_years = known.min() > 1600 and known.max() < 2200 and not vocabulary.names_counter(name)
    if are_years or coded_dates(known[:2000]) is not None:
        return True
    return all(_never_skips(values[rows]) for rows in recordings)


def _never_skips(values: np.ndarray) -> bool:
    """Whether values take one step, in some order or wrapping round, and never stand still."""
    values = values[~np.isnan(values)]
    steps = np.diff(np.unique(values))
    is_even = not len(steps) or np.ptp(steps) <= _JITTER * np.median(steps)
    return bool(is_even and np.diff(values).all())


def _warn_of_nesting(table: Table, roles: Roles, nesting: Nesting) -> None:
    outer, inner = [table.names[j] for j in nesting.recording], table.names[nesting.time]
    found = f"Column {inner!r} counts up within {quoted(outer)}"
    advice = spelled_all({"recording": ",".join(outer), "time": inner})
    if roles.time == [nesting.time] and sorted(roles.recording) == nesting.recording:
        warn_of_data(
            f"{found}, so it was taken as the time, and what it skips as gaps. No lag crosses from "
            f"one of its runs into the next. Confirm that with {advice}."
        )
    else:
        warn_of_data(f"{found}, as a time would, but was not taken as one. To do so, use {advice}.")
