"""The columns that mark time or count rows, and so are not series."""

from typing import Literal

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.table import Column, Table, is_numeric, is_whole
from pfgcg_io.time.dates import coded_dates, holds_dates, text_kind

# What gives a column away. A "leftover" is row numbers, and a "label" is any other row name.
Marker = Literal["date", "clock", "named", "calendar", "counter", "leftover", "label"]


def find_markers(
    table: Table, columns: list[int], rows: np.ndarray, time_is_given: bool
) -> dict[int, Marker]:
    """Judge the columns on `rows`, which belong to one recording."""
    edges = {*columns[:3], *columns[-1:]}
    found = {j: _marker(table, j, rows, j in edges) for j in columns}
    markers = {j: marker for j, marker in found.items() if marker}
    parts = {j: part for j in columns if (part := table.part(j))}
    dated = time_is_given or "date" in markers.values() or "year" in parts.values()
    for j, part in parts.items():
        column = table.columns[j][rows]
        cycles = part in ("month", "quarter") and len(pd.unique(column)) < len(column)
        if (dated or cycles) and markers.get(j) not in ("date", "clock"):
            markers |= {j: "calendar"} if _is_calendar_count(column, part) else {}
    return markers | {j: "calendar" for j in table.parts if j in columns and parts[j] != "clock"}


def choose_time(table: Table, markers: dict[int, Marker]) -> list[int]:
    """The columns that together say most about time."""

    def of_kind(kind: str) -> list[int]:
        return [j for j, found in markers.items() if found == kind]

    parts = {table.part(j): j for j in reversed(of_kind("calendar"))}
    clocks = [j for j in of_kind("clock") if table.part(j) == "clock"]
    coded = [j for j in range(len(table.names)) if holds_dates(table, j)] if clocks else []
    if dates := of_kind("date") or coded:
        first = (
            dates[0]
            if len(dates) == 1
            else max(dates, key=lambda j: len(pd.unique(table.columns[j])))
        )
        within_day = of_kind("clock") + ([parts["hour"]] if "hour" in parts else [])
        sample = pd.Index(table.columns[first][:100]).astype(str)
        has_clock = sample.str.contains(r"[ T](?!00:00:00)\d\d?:\d\d").any()
        repeats = within_day and len(pd.unique(table.columns[first])) < len(table)
        return [first, within_day[0]] if repeats and not has_clock else [first]
    if "year" in parts and len(parts) > 1:
        within_day = [] if "hour" in parts else of_kind("clock")[:1]
        return sorted([*parts.values(), *within_day * bool({"day", "dayofyear"} & parts.keys())])
    candidates = of_kind("named") + of_kind("clock") + of_kind("counter")
    if "year" in parts:
        year = parts["year"]
        finer = [j for j in of_kind("named") if len(pd.unique(table.columns[j])) == len(table)]
        candidates = finer or [year]
    return (candidates or of_kind("leftover"))[:1]


def calendar_copies(table: Table, columns: list[int], times: pd.Index) -> list[int]:
    """The columns that only repeat a part of the date, such as its month or its day of the week."""
    if not hasattr(times, "month"):
        return []
    rows = np.arange(0, len(table), len(table) // 2000 + 1)
    rows = rows[~np.asarray(pd.isna(times[rows]))]
    whole = [
        j for j in columns if is_numeric(table.columns[j]) and is_whole(table.columns[j][rows])
    ]
    whole = [j for j in whole if table.part(j) or not table.by_name]
    if not whole or len(rows) < 12:
        return []
    names = ["year", "quarter", "month", "day", "hour", "minute"]
    names += ["day_of_year", "day_of_week", "days_in_month"]
    part = {
        name: np.asarray(getattr(times[rows], name, np.zeros(len(rows))), float) for name in names
    }
    month, weekday = 100 * part["year"] + part["month"], part["day_of_week"]
    forms = [*part.values(), month, 100 * month + part["day"], weekday + 1, (weekday + 1) % 7]
    forms.append((weekday + 1) % 7 + 1)
    return [
        j
        for j in whole
        if any(np.array_equal(table.columns[j][rows], form) for form in forms)
        and (table.part(j) or np.ptp(table.columns[j][rows]) > 0)
    ]


def counts_evenly(values: np.ndarray) -> bool:
    """Whether values move by one fixed step, allowing a few skips and restarts."""
    steps = np.diff(np.asarray(values[:2000], dtype=np.float64))
    steps = steps[np.isfinite(steps)]
    if len(steps) < 3:
        return False
    usual = np.partition(steps, len(steps) // 2)[len(steps) // 2]
    if usual == 0:
        return False
    ratio = steps / usual
    # Decimal years are rounded, and months differ in length.
    slack = 0.12 if 1000 < values[0] < 2400 and abs(usual) < 0.3 else 1e-6
    on_grid = np.abs(ratio - np.round(ratio)) <= slack * np.maximum(np.abs(ratio), 1)
    single = np.abs(ratio - 1) <= slack
    return bool(on_grid.all() and single.mean() >= 0.7 and np.mean(ratio < 0.5) <= 0.1)


def _marker(table: Table, position: int, rows: np.ndarray, at_edge: bool) -> Marker | None:
    name, column = table.names[position], table.columns[position]
    if kind := text_kind(column):
        return kind
    is_axis = position < table.axes
    if vocabulary.names_leftover_index(name):
        if not is_numeric(column):
            return "label" if position == 0 and len(pd.unique(column)) == len(column) else None
        if is_axis or is_whole(column):
            return "leftover" if _is_row_numbers(column) else "counter"
    if vocabulary.names_time(name) or (is_axis and is_numeric(column)):
        return "named"
    suggestive = vocabulary.names_counter(name)
    if table.by_name and not (name == "t" or table.part(position)):
        return None
    if not is_numeric(column) or not (at_edge or suggestive):
        return None
    values = np.asarray(column[rows[:2000]], dtype=np.float64)
    steps = np.diff(values)
    one_way = len(steps) >= 8 and ((steps >= 0).all() or (steps <= 0).all()) and steps.any()
    shuffled = suggestive and len(values) >= 8 and counts_evenly(np.sort(values))
    if counts_evenly(values) or (suggestive and one_way) or shuffled:
        return "leftover" if name == "index" and _is_row_numbers(values) else "counter"
    if one_way and is_whole(values) and steps.all():
        years = values.min() > 1600 and values.max() < 2200 and np.mean(abs(steps) == 1) > 0.5
        return "named" if years or coded_dates(values) is not None else None
    return None


def _is_row_numbers(column: Column) -> bool:
    """Years and coded dates are times in their own right."""
    values = np.asarray(column, dtype=np.float64)
    return is_whole(values) and not (values.min() >= 1000 and counts_evenly(values))


def _is_calendar_count(column: Column, part: str) -> bool:
    """Hours worked and days of rain are series; the hour and day of the date are not."""
    if not is_numeric(column):
        return True
    values = np.asarray(column[:2000], dtype=np.float64)
    steps = np.diff(values).round(1)
    common = np.sort(np.unique(steps, return_counts=True)[1])[-3:].sum()
    bound = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "hour": 24}.get(part, 367)
    whole = is_whole(values) or part in ("hour", "dayofyear")  # these may be decimal
    in_range = whole and not (values > bound).any() and not (values < 0).any()
    return in_range and (part in ("year", "quarter", "month") or common >= 0.8 * len(steps))
