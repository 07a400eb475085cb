"""The refusal of rows that share a time, with its likely cause and the options that settle it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pfgcg_io.advice import Choice, Question
from pfgcg_io.layouts.blocks import breaks
from pfgcg_io.messages import quoted
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.series.keys import find_keys, is_label, row_codes, varies_within
from pfgcg_io.series.nested import is_inner_counter
from pfgcg_io.series.roles import Roles
from pfgcg_io.table import Table, is_numeric, is_whole, shown
from pfgcg_io.time.summer import in_skipped_hour

_FEW = 0.1  # the share of repeated times up to which they are slips, and no layout


def check_duplicates(
    table: Table, roles: Roles, times: pd.Index, rows: np.ndarray, options: ReadOptions
) -> None:
    """Rows may share a time only if they are resampled, and are not stacked recordings.

    `times` are those of the whole table, and `rows` belong to one recording.
    """
    if options.resample and options.recording is False:
        return
    own = times[rows]
    repeated = own.duplicated()
    second = int(np.argmax(repeated))
    first = int(np.argmax(own == own[second]))
    found = (
        f"The time {shown(own[second])} in {table.title(roles.time[0])} is a duplicate: it "
        f"stands at {table.place(rows[first])} and at {table.place(rows[second])}."
    )
    if repeated.mean() > _FEW:
        _refuse_keyed(table, roles, times, options, found)
    if rows[second] in breaks(table):
        choice = Choice("If blank lines part recordings", {"recording": "blocks"})
        raise Question(found, [choice], "Otherwise, give the parts as separate files.")
    if options.resample:
        return
    in_order = _in_order(table, roles, options)
    averaging = f"The rows of a time can be averaged with {spelled('resample', ...)}."
    if _may_be_clock_change(own[repeated]):
        found += " It may be the hour that local clocks repeat when summer time ends."
        choices = [in_order]
        if own.tz is None and len(skipped := rows[in_skipped_hour(own)]):
            found += (
                f" But then {table.place(skipped[0])} has numbers for {shown(times[skipped[0]])}, "
                "in the hour that those clocks skip in spring."
            )
            choices.insert(0, Choice("To leave that hour out", _skipping(table, skipped, options)))
        raise Question(found, choices, "Or give the times in UTC, or with their offsets.")
    if repeated.sum() == 1:
        slip = Choice("To leave that row out", _skipping(table, rows[[second]], options))
        raise Question(found, [slip], f"Or mend its time. {averaging}")
    if own.is_monotonic_increasing:
        found += f" In all, {repeated.sum():,} of {len(own):,} rows have the time of the row above."
        raise Question(found, [in_order], averaging)
    stacked = (
        "If recordings are stacked, give them separately or name their column with "
        f"{spelled('recording', ...)}."
    )
    raise Question(f"{found} {stacked}", [in_order], averaging)


def _skipping(table: Table, rows: np.ndarray, options: ReadOptions) -> dict[str, str]:
    lines = table.line(rows) + (table.line_word == "position")
    spans = [f"{a}-{b:.0f}".removesuffix("inf") for a, b in options.skip_rows]
    return {"skip_rows": ",".join([*spans, *(f"{line}-{line}" for line in lines)])}


def _refuse_keyed(
    table: Table, roles: Roles, times: pd.Index, options: ReadOptions, found: str
) -> None:
    """Name the columns that tell the rows of a time apart, if there are any."""
    timed = np.flatnonzero(~np.asarray(pd.isna(times)))
    table, taken = table.take(timed), (*roles.time, *roles.recording)
    slots = row_codes([times[timed], *(table.columns[j] for j in roles.recording)], len(table))
    others = [
        j for j, name in enumerate(table.names) if j not in taken and name not in options.drop
    ]
    keys = find_keys(table, slots, others)
    if not keys:
        return
    names = [table.names[j] for j in keys]
    found += f" The rows of one time differ in {quoted(names)}."
    if _counts_within(table, keys, slots):
        outer = {"recording": _names(table, sorted(taken)), "time": names[0]}
        choices = [Choice("If it counts steps within each time, and no lag crosses those", outer)]
        if len(set(np.bincount(slots)[1:-1])) <= 1:  # no step is skipped
            choices.append(_in_order(table, roles, options))
        otherwise = (
            "Or write the whole time in one column. If it numbers stations or subjects instead, "
            f"name it with {spelled('recording', ...)}."
        )
        raise Question(found, choices, otherwise)
    recording = {"recording": _names(table, sorted([*roles.recording, *keys]))}
    codes = row_codes([table.columns[j] for j in (*roles.recording, *keys)], len(table))
    varying = [j for j in roles.series if j not in keys and varies_within(table.columns[j], codes)]
    as_recordings = Choice("If that tells recordings apart", recording)
    as_series = Choice("If it names series", recording | {"join": "all"})
    if (codes.max() + 1) * len(varying) > times.nunique():  # more series than rows
        choices = [as_recordings]
    else:
        choices = [as_recordings, as_series] if len(varying) > 1 else [as_series, as_recordings]
    if options.resample:
        choices.append(Choice("To average over it", {"recording": False}))
    raise Question(found, choices, "Or keep the rows of one kind alone.")


def _counts_within(table: Table, keys: list[int], slots: np.ndarray) -> bool:
    """Whether the one key is a number that rises while the time stays, as a finer time would."""
    if len(keys) > 1 or is_label(table, keys[0]):
        return False
    same_time = np.diff(slots) == 0
    rises = np.diff(np.asarray(table.columns[keys[0]], dtype=float)) > 0
    return bool(same_time.mean() > 0.4 and rises[same_time].all())


def _in_order(table: Table, roles: Roles, options: ReadOptions) -> Choice:
    """Ignoring the times, and the counters that would otherwise pass for series."""
    counters = [
        j
        for j in roles.series
        if is_numeric(table.columns[j]) and _is_counter(np.asarray(table.columns[j], dtype=float))
    ]
    named = [j for j in roles.time if j >= table.axes and table.names[j] and options.time]
    settings: dict[str, object] = {"time": False}
    if (counters or named) and not options.variables:
        settings["drop"] = [*options.drop, *(table.names[j] for j in named + counters)]
    return Choice("If the rows are one evenly spaced record as they stand", settings)


def _is_counter(values: np.ndarray) -> bool:
    """Whether values wrap round, or are whole and never fall, as a device's clock."""
    return is_inner_counter(values) or (is_whole(values) and bool((np.diff(values) >= 0).all()))


def _may_be_clock_change(repeated: pd.Index) -> bool:
    """At most one hour a year, at night, in the autumn of either hemisphere."""
    if not isinstance(repeated, pd.DatetimeIndex) or (repeated == repeated.normalize()).all():
        return False
    once_a_year = repeated.normalize().nunique() == repeated.year.nunique()
    in_season = repeated.month.isin([3, 4, 9, 10, 11]) & (repeated.day_of_week == 6)
    return bool(once_a_year and (in_season & (repeated.hour <= 3)).all())


def _names(table: Table, columns: Sequence[int]) -> str | list[str]:
    names = [table.names[j] for j in columns]
    return names if any("," in name for name in names) else ",".join(names)
