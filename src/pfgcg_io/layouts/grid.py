"""One series laid out with a row for each year and a column for each month or quarter."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.messages import quoted, warn_of_data
from pfgcg_io.numbers import to_numbers
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import NO_HEADER, Table, default_names, is_named, is_numeric, is_whole

_QUARTER = re.compile(r"(?i)(?:q|qtr|quarter|t) ?([1-4])|([1-4])q")
_NUMBERED = re.compile(r"(?i)(?:m|mon|month)?[ _]?0?(\d\d?)")


def unfold(table: Table, options: ReadOptions) -> Table:
    """Put the rows of a grid end to end, as one series that is named after its file."""
    if options.layout == "columns":
        return table
    months = _named_months(table.names, options)
    others = [j for j in range(len(table.names))[:40] if j not in (months or ())]
    year = next((j for j in others[:6] if _holds_years(table, j)), None)
    if year is not None:
        months = months or _bare_months(table, year, options)
    if year is None or not months:
        _check_not_a_grid(table, options)
        return table
    if is_named(options, [table.names[j] for j in months]):
        return table
    if table.by_name and options.layout is None and table.names[min(months)].isdecimal():
        warn_of_data(
            "The columns are numbered 1 to 12 beside years. They are read as 12 series; confirm "
            f"that with {spelled('layout', 'columns')}. If they are the months of one series, "
            f"use {spelled('layout', 'grid')}."
        )
        return table
    # Labels such as a station stay. Yearly means and the like go.
    spare = [j for j in others if j not in (year, *months) and table.names[j]]
    keys = [j for j in spare if j < min(months) or is_named(options, [table.names[j]])]
    keys = [j for j in keys if not vocabulary.names_leftover_index(table.names[j])]
    rest = [table.names[j] for j in spare if j not in keys]
    cells = np.array([table.columns[j] for j in months]).T
    table, cells = _mend_short_rows(table, cells, year)
    rows = np.repeat(np.arange(len(table)), len(months))
    offsets = np.array(list(months.values())) - 1
    if (np.diff(offsets) < 0).sum() == 1 and offsets[0] > offsets[-1]:  # October to September, say
        offsets[offsets > offsets[-1]] -= 12
    stamps = (12 * (np.asarray(table.columns[year], dtype=int) - 1970))[:, None] + offsets
    times = pd.DatetimeIndex(stamps.ravel().astype("M8[M]").astype("M8[s]"))
    name, unit = table.source or "x0", "month" if len(months) > 4 else "quarter"
    bare = not table.names[year] or NO_HEADER in table.notes
    table.notes[:] = [note for note in table.notes if note != NO_HEADER]
    table.notes.append(
        f"Read a row for each year and a column for each {unit} as one series, {name!r}"
        + f", without {quoted(rest)}" * bool(rest)
        + ". "
        + "Each row was taken to end in its year. " * int(offsets[0] < 0)
        + f"To keep the columns apart, use {spelled('layout', 'columns')}."
    )
    return replace(
        table,
        names=[*(table.names[j] for j in keys), "year" if bare else table.names[year], name],
        columns=[*(table.columns[j][rows] for j in keys), times, cells.ravel()],
        lines=table.line(rows),
        axes=0,
        only_series=False,
        padded=True,
    )


def _holds_years(table: Table, position: int) -> bool:
    column = table.columns[position]
    if len(column) < 2 or not is_whole(column[:1000]) or not (column[:1000] >= 0).all():
        return False
    values = np.asarray(column, dtype=float)
    least = 0 if table.part(position) == "year" else 800
    in_range = least <= values.min() and values.max() < 3000 and is_whole(values)
    return bool(in_range and np.mean(abs(np.diff(values[:1000])) == 1) >= 0.5)


def _check_not_a_grid(table: Table, options: ReadOptions) -> None:
    if options.layout == "grid":
        raise InputError("layout='grid' needs a column of years, and then months or quarters.")
    if len({vocabulary.month_number(name) for name in table.names[:20]} - {None}) > 7:
        warn_of_data(
            "The columns are months, so this looks like one series with a row for each year. Give "
            f"it a column of years and use {spelled('layout', 'grid')}, or keep the months apart "
            f"with {spelled('layout', 'columns')}."
        )


def _named_months(names: list[str], options: ReadOptions) -> dict[int, int] | None:
    """The month of each column, if their names run through a year."""
    later = dict(enumerate(names[:40]))
    quarters = {
        j: 3 * int(m[1] or m[2]) - 2 for j, n in later.items() if (m := _QUARTER.fullmatch(n))
    }
    named = {j: k for j, name in later.items() if (k := vocabulary.month_number(name))}
    numbered = {j: int(m[1]) for j, name in later.items() if (m := _NUMBERED.fullmatch(name))}
    for months in (named, numbered):
        if sorted(months.values()) == list(range(1, 13)):
            return months
    if options.layout == "grid" and 1 < len(set(named.values())) == len(named):
        return named
    first = "".join(name[:1] or " " for name in later.values()).upper().find(vocabulary.INITIALS)
    if first >= 0:
        return {first + k: k + 1 for k in range(12)}
    return quarters if sorted(quarters.values()) == [1, 4, 7, 10] else None


def _bare_months(table: Table, year: int, options: ReadOptions) -> dict[int, int] | None:
    """Twelve columns without names, on one scale, and perhaps their mean or sum."""
    count = len(table.names) - year - 1
    months = {year + k: k for k in range(1, 13)}
    if options.layout == "grid":
        quarters = {year + k: 3 * k - 2 for k in range(1, 5)}
        return months if count >= 12 else quarters if count in (4, 5) else None
    unnamed = table.names == default_names(len(table.names))
    unnamed = unnamed and not (table.only_series or table.by_name)
    # A title of 13 words passes for names, but then no word for time stands above the years.
    titled = table.line_word == "line" and not vocabulary.names_time(table.names[year])
    titled = titled and not unnamed and options.header is None and all(table.names)
    sized = count in (12, 13) and len(table) <= 100_000
    if not (unnamed or titled) or not sized or options.time is not None:
        return None
    values = np.array([_numbers(column, table.decimal) for column in table.columns[year + 1 :]])
    if count == 13:
        total = values[:12].sum(axis=0)
        slack = 0.1 * values[:12].std(axis=0)
        mean, whole = abs(values[12] - total / 12) <= slack, abs(values[12] - total) <= slack
        if np.mean(mean | whole) < 0.5:
            return None
    alike = len(table) < 8 or _like_months(np.nan_to_num(values[:12]))
    if unnamed and alike:
        return months
    if unnamed or alike:
        which = "without names, and too unlike for months" if unnamed else "under a possible title"
        warn_of_data(
            f"{table.source} has years and 12 columns {which}. They are read as 12 series; "
            f"confirm that with {spelled('layout', 'columns')}. If they are the months of one "
            f"series, use {spelled('layout', 'grid')}."
        )
    return None


def _like_months(values: np.ndarray) -> bool:
    """Neighbouring months are of one size, and are not much less alike than a month's years."""
    low, middle, high = np.percentile(values, [25, 50, 75], axis=1)
    size = np.maximum(high - low, abs(middle))
    anomalies = values - middle[:, None]
    by_month, by_year = (np.median(abs(np.diff(anomalies, axis=axis))) for axis in (0, 1))
    return bool((size <= 10 * np.roll(size, 1)).all() and by_month <= 1.7 * by_year)


def _numbers(column: np.ndarray | pd.Index, decimal: str) -> np.ndarray:
    return np.asarray(column) if is_numeric(column) else to_numbers(np.asarray(column), decimal)[0]


def _mend_short_rows(table: Table, cells: np.ndarray, year: int) -> tuple[Table, np.ndarray]:
    """The first year may start late and the last end early. A first line may give the two."""
    short, years = dict(table.short), table.columns[year]
    short.pop(table.line(len(table) - 1), None)
    count = short.pop(table.line(0), None)
    if count is not None and years[0] == years[1]:
        table.notes.append(f"Skipped {table.place(0)}, which gives the range of years.")
        return replace(table.take(np.arange(1, len(table))), short=short), cells[1:]
    if count is not None:
        cells[0] = np.roll(cells[0], max(cells.shape[1] + year + 1 - count, 0))
        table.notes.append(f"Took the values in {table.place(0)} as the last of their year.")
    return replace(table, short=short), cells
