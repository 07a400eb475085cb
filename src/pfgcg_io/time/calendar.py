"""Columns of year, month, day and hour that have no names, or unusual ones."""

import re
from dataclasses import replace

import numpy as np

from pfgcg_io.messages import quoted, warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import Table, is_named, is_numeric, is_whole
from pfgcg_io.time.century import with_century
from pfgcg_io.time.dates import from_parts, parse_times, text_kind
from pfgcg_io.vocabulary import month_number, names_recording

_CLOCK = ["hour", "minute", "second"]
_ORDERS = [
    *(["year", "month", "day", *_CLOCK], ["day", "month", "year", *_CLOCK]),
    *(["month", "day", "year", *_CLOCK], ["year", "dayofyear", *_CLOCK]),
    *(["year", "quarter"], ["year", "week"], ["month", "year"], ["quarter", "year"]),
    *(["year", "month", "day", "hhmm"], ["year", "dayofyear", "hhmm"]),
]
_RANGES = {"quarter": (1, 4), "month": (1, 12), "week": (1, 53), "day": (1, 31)}
_RANGES |= {"dayofyear": (1, 366), "hour": (0, 24), "minute": (0, 59), "second": (0, 59)}
_RANGES |= {"hhmm": (0, 2400)}


def find_calendar(table: Table, options: ReadOptions) -> Table:
    """Find neighbouring columns of whole numbers that, read as a date, step evenly."""
    if options.time:
        starts = [table.find(options.time, "time")]
    elif options.time is False or table.only_series or "date" in map(text_kind, table.columns[:8]):
        return table
    else:
        every = list(range(len(table.names)))
        starts = [every[first:][:6] for first in (0, 1, 2, 3, -5, -4, -3, -2)]
    if parts := _worded_part(table, options):
        return replace(table, parts=parts)
    claimed = table.find([*(options.variables or ()), *options.drop], "variables or drop")
    if not options.time:
        claimed += [j for j, name in enumerate(table.names[:10]) if names_recording(name)]
    for columns in starts:
        whole = [is_whole(table.columns[j][:2000]) and j not in claimed for j in columns]
        count = [*whole, False].index(False)
        if 2 <= count < len(columns) and columns[count] not in claimed:
            count += 1  # the hour may have a fraction, or be written as on a clock
        parts = _best_reading(table, columns[:count], bool(options.time))
        named = {table.part(j) for j in columns}
        if len(parts) == 2 and ({"year", "month"} <= named or {"year", "week"} <= named):
            return table  # January to April of each year are no quarters, and weeks are no days
        if any(table.part(j) != part for j, part in parts.items()):
            if table.by_name and not options.time and not _is_mostly_named(table, parts):
                _warn_of_calendar(table, parts)
                return table
            table.notes.append(f"Took neighbouring columns as {', '.join(parts.values())}.")
            return replace(table, parts=parts)
        if parts:
            break
    return table


def _is_mostly_named(table: Table, parts: dict[int, str]) -> bool:
    """Beside a year and a month by name, a column such as 'hr' keeps its meaning too."""
    return sum(table.part(j) is not None for j in parts) >= 2


def _warn_of_calendar(table: Table, parts: dict[int, str]) -> None:
    names = [table.names[j] for j in parts]
    warn_of_data(
        f"The columns {quoted(names)} look like {', '.join(parts.values())}, but are taken as "
        f"series. If they are the time, use {spelled('time', ','.join(names))}."
    )


def _best_reading(table: Table, columns: list[int], use_all: bool) -> dict[int, str]:
    """The parts of a date for as few of the first columns as tell the rows apart."""
    sample = [_as_numbers(table, j) for j in columns]
    for count in range(max(2, len(columns) * use_all), len(columns) + 1):
        orders = [order[:count] for order in _ORDERS if len(order) >= count]
        scores = [_evenness(dict(zip(order, sample, strict=False))) for order in orders]
        if max(scores, default=0) > 0.7:
            parts = dict(zip(columns, orders[int(np.argmax(scores))], strict=False))
            return parts | {j: "clock" for j in parts if not is_numeric(table.columns[j])}
    return {}


def _as_numbers(table: Table, position: int) -> np.ndarray:
    """A column's first values. A time of day becomes hours, and other text NaN."""
    column = table.columns[position][:2000]
    if is_numeric(column):
        return np.asarray(column, dtype=float)
    if text_kind(column) != "clock":
        return np.full(len(column), np.nan)
    clock = parse_times(table.take(np.arange(len(column))), [position], None)
    return np.asarray(clock / np.timedelta64(1, "h"))


def _worded_part(table: Table, options: ReadOptions) -> dict[int, str]:
    """A column of years, and one with the months or quarters in words: Jan, DJF, M01 or Q1."""
    columns = table.find(options.time or (), "time") or range(min(len(table.names), 6))
    years = [j for j in columns if table.part(j) == "year"]
    taken = replace(options, time=None)
    for j in columns if years else ():
        if table.columns[j].dtype != object or is_named(taken, [table.names[j]]):
            continue
        cells = {str(cell).strip() for cell in table.columns[j][:2000]}
        if len(cells) > 1 and all(re.fullmatch(r"Q0?[1-4]", cell) for cell in cells):
            return {years[0]: "year", j: "quarter"}
        if len(cells) > 3 and all(month_number(c) or re.fullmatch(r"M\d\d?", c) for c in cells):
            return {years[0]: "year", j: "month"}
    return {}


def _evenness(parts: dict[str, np.ndarray]) -> float:
    """The share of steps that are the usual one, or 0 if the columns are no such date."""
    year = parts.get("year", np.zeros(0))
    two_digits = "day" in parts and (year >= 0).all() and (year < 100).all()
    if len(year) < 8 or not (two_digits or ((year >= 1000) & (year < 3000)).all()):
        return 0.0
    for part, values in parts.items():
        least, most = _RANGES.get(part, (0, 3000))
        if not ((values >= least) & (values <= most)).all() or (
            part != "hour" and (values % 1).any()
        ):
            return 0.0
    # Beside times that differ already, a series of small counts would pass for days or hours.
    finest = max(parts, key=["year", *_RANGES].index)
    coarser = np.array([values for part, values in parts.items() if part != finest])
    if np.mean(np.diff(coarser).any(axis=0)) > 0.6:
        return 0.0
    # Within one year, 1, 2, 3 could be anything that counts.
    if len(parts) == 2 and np.ptp(year) == 0 and not {"month", "dayofyear"} & parts.keys():
        return 0.0
    dates = from_parts(parts | {"year": with_century(year, [])})
    if "day" in parts and "month" in parts and (dates.month != parts["month"]).any():
        return 0.0
    steps = np.diff(dates) / np.timedelta64(1, "s")
    usual = np.median(steps)
    if usual == 0 or np.mean(steps == 0) > 0.02:
        return 0.0
    ratio = steps / usual
    weekend = (abs(usual) == 86_400) & (ratio == 3)
    # A person, a wave and a prompt also count within each other, but prompts fill no month.
    is_daily = {"month", "day"} <= parts.keys() and abs(usual) <= 86_400
    if is_daily and parts["day"].max() < 26 and np.ptp(parts["month"]):
        return 0.0
    return float(np.mean((abs(ratio - 1) < 0.11) | weekend))
