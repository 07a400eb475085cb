"""Columns to times: dates in their usual spellings, calendar columns, and plain numbers."""

import re
import warnings
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.numbers import is_missing, to_numbers
from pfgcg_io.options import spelled
from pfgcg_io.table import RECALCULATE, Column, Table, is_numeric, shown
from pfgcg_io.time.century import passes_a_century, with_century
from pfgcg_io.time.weeks import numbered_weeks, week_starts

_PERIODS = (  # a pattern, and the months in each of its parts of a year
    (r"(?i)^(?P<year>\d{4})[-/:. ]?q(?P<part>[1-4])$", 3),
    (r"(?i)^q?(?P<part>[1-4])(?:(?<=q.)|q)[-/ ]?(?P<year>\d{4})$", 3),
    (r"(?i)^(?P<year>\d{4})(?:[-/:. ]?m|[-/:])(?P<part>0?[1-9]|1[0-2])$", 1),
    (r"^(?P<part>0?[1-9]|1[0-2])[-/](?P<year>\d{4})$", 1),
)
_DOTTED_CLOCK = r"(\d[ T]\d\d)\.(\d\d)\.(\d\d)$"
_NUMERIC_DATE = re.compile(r"(\d{1,2})([-/.])\d{1,2}\2(\d{4}|\d{2})\b(.*)")
_NAMED_MONTHS = (
    "%b-%y",
    "%b %y",
    "%d-%b-%y",
    "%d %b %y",
    "%Y %b",
    "%Y-%b",
    "%Y年%m月%d日",
    "%Y年%m月",
)


def parse_times(table: Table, columns: Sequence[int], date_format: str | None) -> pd.Index:
    """The times that one column gives, or several together. A missing time is NaN or NaT."""
    if len(columns) == 1:
        return _parse_column(table, columns[0], date_format)
    parts = [table.part(column) for column in columns]
    clocks = [j for j in columns if text_kind(table.columns[j]) == "clock"]
    if len(columns) > 2 and len(clocks) == 1 and "year" in parts:
        days = parse_times(table, [j for j in columns if j not in clocks], date_format)
        return days + _parse_column(table, clocks[0], None)
    if "year" in parts and None not in parts:
        return _from_calendar(table, dict(zip(map(str, parts), columns, strict=True)))
    if len(columns) == 2 or parts[1:] == ["clock", "minute"]:  # the clock has the minutes already
        days = _parse_column(table, columns[0], date_format)
        clock = _parse_column(table, columns[1], None)
        if parts[1] == "hour" and is_numeric(clock):
            clock = pd.to_timedelta(as_hours(np.asarray(clock, dtype=float)), unit="h").round("s")
        if isinstance(days, pd.DatetimeIndex) and isinstance(clock, pd.TimedeltaIndex):
            return days + clock
    raise InputError(
        "Several time columns must be a date and a time of day, or year and quarter, or year, "
        "month, day, hour and so on. Give them in that order, or with those names."
    )


def text_kind(column: Column) -> Literal["date", "clock"] | None:
    """'date' or 'clock', if the column's type or most of its first cells say so."""
    if isinstance(column, pd.DatetimeIndex | pd.PeriodIndex):
        return "date"
    if isinstance(column, pd.TimedeltaIndex):
        return "clock"
    if column.dtype != object:
        return None
    cells = [str(cell) for cell in column[:50] if not is_missing(str(cell))]
    if 2 * sum(map(vocabulary.looks_like_date, cells)) > len(cells):
        return "date"
    return "clock" if 2 * sum(map(vocabulary.looks_like_clock, cells)) > len(cells) else None


def holds_dates(table: Table, position: int) -> bool:
    """Whether a column starts with dates, be they text, digits or a spreadsheet's day numbers."""
    column = table.columns[position][:2000]
    if not is_numeric(column):
        return text_kind(column) == "date"
    values = np.asarray(column, dtype=float)
    return coded_dates(values) is not None or _are_day_numbers(table.names[position], values)


def _are_day_numbers(name: str, values: np.ndarray) -> bool:
    in_range = np.fmin.reduce(values) > 3000 and np.fmax.reduce(values) < 110_000
    return bool(in_range and re.search("(?i)date|datum", name))


def coded_dates(values: np.ndarray) -> pd.DatetimeIndex | None:
    """Dates written as numbers: 19790131, 197901, 1979.01 for a month, or 1979.1 for a quarter."""
    if len(values) == 0 or not np.isfinite(values).all() or values.min() < 1000:
        return None
    if (values == np.round(values)).all():
        for digits, pattern in ((8, "%Y%m%d"), (6, "%Y%m"), (10, "%Y%m%d%H"), (12, "%Y%m%d%H%M")):
            years = values // 10 ** (digits - 4)
            if years.min() >= 1600 and years.max() <= 2400:
                text = values.astype(np.int64).astype(str)
                dates = pd.to_datetime(text, format=pattern, errors="coerce")
                return None if dates.hasnans else dates
    elif values.max() < 2400 and np.ptp(np.floor(values)) > 0:
        for scale, parts in ((10, 4), (100, 12)):
            part = (values % 1) * scale
            whole = np.round(part)
            if np.allclose(part, whole, atol=1e-6) and set(whole) == set(range(1, parts + 1)):
                return month_starts(np.floor(values), (whole - 1) * (12 // parts) + 1)
    return None


def _parse_column(table: Table, position: int, date_format: str | None) -> pd.Index:
    column = table.columns[position]
    if isinstance(column, pd.Index) and (column.dtype != object or _is_model_calendar(column)):
        if date_format and not is_numeric(column):
            raise InputError("date_format has no effect, since the times are not text.")
        if not date_format:
            return column if not is_numeric(column) else _from_numbers(table, position, column)
    if not date_format:
        if is_numeric(column):
            return _from_numbers(table, position, column)
        if text_kind(column) is None:
            numbers, bad = to_numbers(np.asarray(column), table.decimal)
            if 2 * len(bad) < len(column):
                _refuse_unread(table, position, bad)
                return _from_numbers(table, position, numbers)

    # Recordings repeat their times, so each spelling is parsed once.
    codes, cells = pd.factorize(np.asarray(column, dtype=object), use_na_sentinel=False)
    texts = [cell.strip() if isinstance(cell, str) else shown(cell) for cell in cells]
    text, given = pd.Index(texts), np.array([len(t) > 9 or not is_missing(t) for t in texts])
    if not given.any():
        raise InputError(f"There are no times in {table.title(position)}. Leave it out with drop.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas' remarks on day and month order, and on zones
        times = _from_text(text[given], date_format, table.notes)
    rank = np.where(given, np.cumsum(given) - 1, -1)[codes]
    result = times.take(rank, allow_fill=True, fill_value=pd.NaT)
    _refuse_unread(table, position, np.flatnonzero(result.isna() & (rank >= 0)).tolist())
    return result


def _is_model_calendar(column: pd.Index) -> bool:
    return type(column).__name__ == "CFTimeIndex"


def _refuse_unread(table: Table, position: int, rows: list[int]) -> None:
    if rows and table.is_formula(table.columns[position][rows[0]]):
        raise InputError(
            f"The time at {table.place(rows[0])} is a formula without a value. {RECALCULATE}"
        )
    if rows:
        raise InputError(
            f"{shown(table.columns[position][rows[0]])!r} in {table.title(position)}, "
            f"{table.place(rows[0])}, cannot be read as a time. Mend it, give the dates' form with "
            f"{spelled('date_format', ...)}, or name the time column with "
            f"{spelled('time', ...)}."
        )


def _from_numbers(table: Table, position: int, column: Column) -> pd.Index:
    values = np.asarray(column, dtype=np.float64)
    _refuse_unread(table, position, np.flatnonzero(np.isinf(values)).tolist())
    known = ~np.isnan(values)
    if table.part(position) == "year" and passes_a_century(values):
        values = with_century(values, table.notes)
    dates = coded_dates(values[known])
    if dates is not None:
        return dates.take(np.where(known, np.cumsum(known) - 1, -1), fill_value=pd.NaT)
    if _are_day_numbers(table.names[position], values):
        table.notes.append(f"Read {table.title(position)} as a spreadsheet's day numbers.")
        return pd.to_datetime(values, unit="D", origin="1899-12-30").round("s")
    whole = known.all() and (values == np.round(values)).all() and np.abs(values).max() < 2**62
    return pd.Index(values.astype(np.int64) if whole else values)


def _from_text(text: pd.Index, date_format: str | None, notes: list[str]) -> pd.Index:
    if date_format:
        try:
            dates = _with_format(text, date_format)
            return _one_century(dates, notes) if "%y" in date_format else dates
        except (ValueError, re.error) as error:
            raise InputError(f"date_format={date_format!r} cannot be used: {error}") from None
    if " - " in text[0] and vocabulary.looks_like_date(text[0].partition(" - ")[2]):
        text = text.str.replace(r" - .*", "", regex=True)  # an interval, which its start stands for
    if re.search(_DOTTED_CLOCK, text[0]):
        text = text.str.replace(_DOTTED_CLOCK, r"\1:\2:\3", regex=True)
    if (midnight := np.asarray(text.str.contains(r"\d[ T]24:00"))).any():
        times = _from_text(text.str.replace(r"[ T]24:00", " 00:00", regex=True), None, notes)
        return times + pd.to_timedelta(midnight.astype(int), unit="D")
    first = text[0]
    for pattern, months in _PERIODS:
        if re.match(pattern, first):
            found = text.str.extract(pattern).astype(float)
            if months == 1 and found["part"].max() == 4 and found["year"].nunique() > 1:
                months = 3 if ":" in first else 1  # 1959:1 to 1959:4 are quarters
            return month_starts(found["year"], (found["part"] - 1) * months + 1)
    if re.fullmatch(r"(?i)\d{4}-?w\d\d?", first):
        return _from_weeks(text, notes)
    if vocabulary.looks_like_clock(first):
        if first[-1] in "mM":
            clock = _with_format(text, "mixed")
            return clock - clock.normalize()
        padded = text.where(text.str.count(":") > 1, text + ":00")
        return pd.to_timedelta(padded.str.replace(r",(?=\d)", ".", regex=True), errors="coerce")
    if match := _NUMERIC_DATE.fullmatch(first):
        return _day_and_month(text, match, notes)
    guesses = ["ISO8601", guess_datetime_format(first), *_NAMED_MONTHS]
    for guess in filter(None, guesses):
        if not _with_format(text[:1], guess).hasnans:
            dates = _with_format(text, guess)
            if not dates.hasnans or guess == "ISO8601":
                return _one_century(dates, notes) if "%y" in guess else dates
    dated = np.array([vocabulary.looks_like_date(cell) for cell in text])
    return _with_format(text.where(dated, ""), "mixed")


def _from_weeks(text: pd.Index, notes: list[str]) -> pd.DatetimeIndex:
    """Such as 2004-W52. Stata's, as in 2004w52, start on 1 January and number 52 a year."""
    years, weeks = text.str.extract(r"(?i)^(\d{4})-?w(\d\d?)$").astype(float).to_numpy().T
    weeks = np.where((weeks >= 1) & (weeks <= 53), weeks, np.nan)
    if text.str.fullmatch(r"\d{4}w\d\d?").all() and weeks.max() <= 52:
        iso = week_starts(years, weeks)
        if (iso.max() - iso.min()).days // 7 > np.ptp(52 * years + weeks):  # it skips a week 53
            return from_parts({"year": years, "dayofyear": 7 * weeks - 6})
    return numbered_weeks(years, weeks, notes)


def _with_format(text: pd.Index, pattern: str) -> pd.DatetimeIndex:
    try:
        dates = pd.to_datetime(text, format=pattern, errors="coerce")
        if isinstance(dates, pd.DatetimeIndex):
            return dates
    except ValueError:
        pass
    # The offset from UTC changes within the column, as it does with daylight saving.
    local = text.str.replace(r"\s*(Z|[+-]\d\d:?\d\d)$", "", regex=True)
    plain = pattern.replace("%z", "").strip()
    wall = pd.to_datetime(local, format=plain, errors="coerce", utc=True).tz_localize(None)
    if (wall - wall.normalize()).nunique() == 1:
        return wall
    return pd.to_datetime(text, format=pattern, errors="coerce", utc=True)


def _day_and_month(text: pd.Index, first: re.Match[str], notes: list[str]) -> pd.DatetimeIndex:
    """Settle 01/02/2024 by which order gives valid dates, and then by which gives even steps."""
    mark, year = first[2], "%Y" if len(first[3]) == 4 else "%y"
    # Days and times of day repeat, so each is parsed once.
    cut = (
        text.str.replace(r"^([\d./-]+).*$", r"\1", regex=True),
        text.str.replace(r"^[\d./-]+[ T,]*", "", regex=True),
    )
    (day_codes, days), (clock_codes, clocks) = (part.factorize() for part in cut)
    clocks = clocks.str.replace(r"^(\d\d?)[.h](\d\d)\.?", r"\1:\2:", regex=True).str.rstrip(":")
    clocks = clocks.where(clocks != "", "00:00")
    if not vocabulary.looks_like_clock(clocks[0]):
        return pd.DatetimeIndex([pd.NaT] * len(text))
    clock = _from_text(clocks, None, notes)[clock_codes]
    patterns = [mark.join(["%d", "%m", year]), mark.join(["%m", "%d", year])]
    readings = [_with_format(days, pattern)[day_codes] for pattern in patterns]
    if year == "%y":
        readings = [_one_century(dates, []) for dates in readings]
    faults = [int(dates.isna().sum()) for dates in readings]
    if faults == [0, 0] and not readings[0].equals(readings[1]):
        faults = [_unevenness(dates) for dates in readings]
        if faults[0] == faults[1] or min(faults) > 0.3 * len(text):
            example = text[np.argmax(readings[0] != readings[1])]
            tail = " %H:%M" * bool(first[4])
            raise InputError(
                f"The date {example!r} may have the day or the month first. Say which: "
                f"{spelled('date_format', patterns[0] + tail)} or "
                f"{spelled('date_format', patterns[1] + tail)}."
            )
        order = "day" if faults[0] < faults[1] else "month"
        notes.append(f"Read dates with the {order} first, which spaces them more evenly.")
    days = readings[int(faults[1] < faults[0])]
    return (_one_century(days, notes) if year == "%y" else days) + clock


def _unevenness(dates: pd.DatetimeIndex) -> int:
    days = np.diff(dates.unique().sort_values()) / np.timedelta64(1, "D")
    return int((np.abs(days / np.median(days) - 1) > 0.15).sum()) if len(days) else 0


def _one_century(dates: pd.DatetimeIndex, notes: list[str]) -> pd.DatetimeIndex:
    """Dates that were parsed from two-digit years, in the centuries that `with_century` gives."""
    years = np.asarray(dates.year, dtype=float)
    shifts = np.nan_to_num(with_century(years % 100, notes) - years).astype(int)
    for shift in np.unique(shifts[shifts != 0]):
        dates = dates.where(shifts != shift, dates + pd.DateOffset(years=int(shift)))
    return dates


def month_starts(year: np.ndarray | pd.Series, month: np.ndarray | pd.Series) -> pd.DatetimeIndex:
    """The first day of each month. A month beyond 12 runs on into later years."""
    months = (np.asarray(year, dtype=float) - 1970) * 12 + np.asarray(month, dtype=float) - 1
    starts = np.nan_to_num(months).astype(np.int64).astype("M8[M]").astype("M8[s]")
    return pd.DatetimeIndex(starts).where(~np.isnan(months))


def _from_calendar(table: Table, columns: dict[str, int]) -> pd.DatetimeIndex:
    limits = {"year": 9999, "quarter": 4, "month": 12, "week": 53, "hour": 24, "hhmm": 2400}
    parts = {}
    for part, position in columns.items():
        column = table.columns[position]
        if is_numeric(column):
            values, bad = np.asarray(column, dtype=float), list[int]()
        else:
            values, bad = to_numbers([_calendar_cell(cell) for cell in column], table.decimal)
        least = 0 if part in ("year", "hour", "minute", "second", "hhmm") else 1
        outside = (values < least) | (values > limits.get(part, 367 - 1e-9))
        outside |= (values % 1 > 0) & (part not in ("dayofyear", "hour", "second"))
        _refuse_unread(table, position, bad or np.flatnonzero(outside).tolist())
        parts[part] = values
    if (
        "year" in parts and np.isnan(parts["year"]).mean() > 0.5
    ):  # written once, as in a merged cell
        parts["year"] = pd.Series(parts["year"]).ffill().to_numpy()
    if "year" in parts and ((table.parts and "day" in parts) or passes_a_century(parts["year"])):
        parts["year"] = with_century(parts["year"], table.notes)
    if parts.keys() == {"year", "week"}:
        return numbered_weeks(parts["year"], parts["week"], table.notes)
    dates = from_parts(parts)
    if "month" in parts and "day" in parts:
        days = from_parts({part: parts[part] for part in ("year", "month", "day")})
        rolled = days.notna() & (days.month != parts["month"])
        _refuse_unread(table, columns["day"], np.flatnonzero(rolled).tolist())
    return dates


def from_parts(parts: dict[str, np.ndarray]) -> pd.DatetimeIndex:
    """Dates from 'year' and any of 'quarter', 'month', 'week', 'day', 'dayofyear', 'hour', ..."""
    year, ones = parts["year"], np.ones(len(parts["year"]))
    month, day = parts.get("month", 3 * parts.get("quarter", ones) - 2), parts.get("day")
    if day is None and "dayofyear" in parts:
        month, day = ones, parts["dayofyear"]
    elif "week" in parts and not {"day", "month"} & parts.keys():
        return week_starts(year, parts["week"])
    if "hhmm" in parts:
        parts = parts | {"hour": parts["hhmm"] // 100, "minute": parts["hhmm"] % 100}
    dates = month_starts(year, month)
    if "hour" in parts:
        parts = parts | {"hour": as_hours(parts["hour"])}
    if day is not None:
        days = np.floor(day) if "hour" in parts else _rounded(24 * day) / 24
        dates += pd.to_timedelta(days - 1, unit="D").as_unit("us").round("s")
    for part, unit in (("hour", "h"), ("minute", "m"), ("second", "s")):
        if part in parts:
            dates += pd.to_timedelta(parts[part], unit=unit).round("us").as_unit("us")
    return dates


def as_hours(values: np.ndarray) -> np.ndarray:
    """Hours with a fraction, which is decimal as in 1.5 or holds the minutes as in 1.30."""
    fractions = np.unique((values[np.isfinite(values)] % 1).round(4))
    if not fractions.any():
        return values
    is_even = np.ptp(np.diff(fractions, append=fractions[0] + 1)) < 0.02
    if is_even or fractions[-1] >= 0.6:
        return _rounded(values)
    return np.floor(values) + np.round(100 * (values % 1)) / 60


def _rounded(hours: np.ndarray) -> np.ndarray:
    """To the minute, as 0.17 is ten minutes; or to the second if that would merge times."""
    minutes = np.round(60 * hours)
    is_enough = len(np.unique(minutes)) == len(np.unique(hours))
    return minutes / 60 if is_enough else np.round(3600 * hours) / 3600


def _calendar_cell(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return vocabulary.month_number(cell) or cell.strip().lower().strip("qm")
