"""The time of day beside a column of dates that repeat: 0100, 1 to 24, 01.00.00 or 1h30."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.options import ReadOptions
from pfgcg_io.table import Column, Table, is_named, is_numeric
from pfgcg_io.time.dates import as_hours, holds_dates, text_kind

# An interval such as 00:00 - 01:00 counts from its start.
_SPELLED = re.compile(
    r"(?i)(?:he? ?)?(\d\d?)(?:[.h:]([0-5]\d)?(?:[.m:]([0-5]\d))?)?(?: ?([ap])m)?(?: ?- ?\d.*)?"
)
_SAMPLE = 5000


def find_clock(table: Table, options: ReadOptions) -> Table:
    """Turn the column that tells the rows of one day apart into durations since midnight."""
    if options.time is False or table.only_series:
        return table
    given = table.find(options.time or (), "time")
    columns = given or list(range(min(len(table.names), 8)))
    date = next((j for j in columns if _repeats_days(table, j)), None)
    if date is None or any(text_kind(table.columns[j]) == "clock" for j in columns):
        return table
    for j in columns:
        name = table.names[j]
        taken = not given and (is_named(options, [name]) or vocabulary.names_identifier(name))
        if j == date or taken or table.part(j) not in (None, "hour"):
            continue
        named = bool(given) or vocabulary.names_time_of_day(name)
        if (table.by_name and not named) or _seconds(table.columns[j][:_SAMPLE], named) is None:
            continue
        codes, cells = pd.factorize(table.columns[j], use_na_sentinel=False)
        seconds = _seconds(cells, named)
        if seconds is None or not _changes_within_days(table.columns[date], codes):
            continue
        seconds = seconds[codes]
        parts = {j: "clock"}
        for k in columns:
            minutes = table.part(k) == "minute" or table.names[k].lower() in ("min", "mm", "mn")
            if k == j + 1 and minutes and _counts_minutes(table.columns[k]):
                seconds, parts[k] = seconds + 60 * np.asarray(table.columns[k]), "minute"
        table.notes.append(f"Read {table.title(j)} as the time of day.")
        changed = list(table.columns)
        changed[j] = pd.to_timedelta(seconds, unit="s")
        return replace(table, columns=changed, parts=table.parts | parts)
    return table


def _repeats_days(table: Table, position: int) -> bool:
    column = table.columns[position][:_SAMPLE]
    return holds_dates(table, position) and 2 * len(pd.unique(column)) <= len(column) + 2


def _changes_within_days(days: Column, codes: np.ndarray) -> bool:
    pairs = pd.MultiIndex.from_arrays([days[:_SAMPLE], codes[:_SAMPLE]])
    return len(pairs.unique()) > 1.5 * len(pd.unique(days[:_SAMPLE]))


def _counts_minutes(column: Column) -> bool:
    return is_numeric(column) and bool(np.isin(column, np.arange(60)).all())


def _seconds(cells: Column, named: bool) -> np.ndarray | None:
    """Without a telling name, the values must go round the clock in even steps."""
    if not is_numeric(cells):
        found = [_SPELLED.fullmatch(str(cell).strip()) for cell in cells]
        parts = np.array([[int(part or 0) for part in f.groups()[:3]] for f in found if f])
        if len(parts) < len(cells) or parts[:, 0].max() > 24:
            return None
        if all(f and f[4] for f in found):
            parts[:, 0] = parts[:, 0] % 12 + [12 * (f[4] in "pP") for f in found if f]
        return parts @ np.array([3600.0, 60.0, 1.0])
    values = np.asarray(cells, dtype=float)
    distinct = np.unique(values)
    if not (np.isfinite(distinct).all() and distinct[0] >= 0 and len(distinct) > 1):
        return None
    whole, top = not (distinct % 1).any(), distinct[-1]
    if whole and top in (48, 50, 96, 100, 288) and named and np.median(np.diff(distinct)) == 1:
        return (values - 1) * 86_400 / {50: 48, 100: 96}.get(top, top)  # periods counted from 1
    if top <= 25:
        seconds = np.round(3600 * as_hours(values))
    else:  # 130 or 13000
        digits = np.round(values * (100 if top <= 2400 else 1))
        hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
        if hour.max() > 24 or minute.max() > 59 or second.max() > 59:
            return None
        seconds = 3600 * hour + 60 * minute + second
    steps = np.diff(np.unique(seconds))
    round_the_clock = len(steps) > 2 and np.ptp(steps) == 0 and np.ptp(seconds) + steps[0] == 86_400
    return seconds if named or round_the_clock else None
