"""Tables with time across the columns, and a row for each series."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.flags import has_number
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import (
    Table,
    default_names,
    distinct_names,
    is_named,
    is_numeric,
    shown,
)
from pfgcg_io.time.dates import text_kind

_YEAR = re.compile(r"(?:[A-Z]{1,2}|[a-z]{1,2})?((?:1[5-9]|2[0-2])\d\d)(?:\.0)?(?: ?[\[(*].*)?")


def period_columns(names: Sequence[str]) -> dict[int, str]:
    """The names that are times, if most are: dates, or years such as '1960 [YR1960]' or 'X1960'."""
    texts = {j: name.strip() for j, name in enumerate(names) if name.strip()}
    years = {j: found[1] for j, text in texts.items() if (found := _YEAR.fullmatch(text))}
    steps = np.diff([int(year) for year in years.values()])
    if len(years) > 3 and (abs(steps) <= 10).all() and np.mean(steps == steps[-1]) > 0.6:
        periods = years
    else:
        periods = {j: t for j, t in texts.items() if vocabulary.looks_like_date(t)}
        coded = {j: t for j, t in texts.items() if t.isdecimal() and len(t) in (6, 8)}
        periods = coded if coded and vocabulary.looks_like_times(list(coded.values())) else periods
    distinct = len(set(periods.values())) == len(periods)
    return periods if distinct and len(periods) > max(3, (len(texts) - 4) / 2) else {}


def turn(table: Table, options: ReadOptions) -> Table:
    """Give each row its own column, named by as few of the label columns as tell the rows apart."""
    periods = {} if table.only_series else period_columns(table.names)
    wanted = is_named(options, [table.names[j] for j in periods]) or options.layout == "columns"
    others = [j for j in range(len(table.names)) if j not in periods]
    if not periods or wanted or any(_is_time(table, j) for j in others[:2]):
        return table
    worded = [j for j in others if not any(map(has_number, table.columns[j][:100]))]
    in_years = all(len(period) == 4 for period in periods.values())
    if in_years and not worded and not any(map(_names_rows, (table.names[j] for j in others))):
        return table  # these may be a row for each time, and wavelengths or stations by number
    names = _row_names(table, worded) or _row_names(table, others) or default_names(len(table))
    cells = np.array([table.columns[j] for j in periods]).T
    times = np.array(list(periods.values()), dtype=float if in_years else object)
    table.notes.append(
        "Time runs across the columns, so each row was read as a series. "
        f"To keep the columns, use {spelled('layout', 'columns')}."
    )
    return replace(
        table,
        names=["year" if in_years else "time", *names],
        columns=[times, *cells],
        lines=np.array(list(periods)) + 1 - table.axes,
        line_word="column",
        axes=0,
        blank_lines=[],
    )


def _is_time(table: Table, position: int) -> bool:
    named = vocabulary.names_time(table.names[position]) and is_numeric(table.columns[position])
    return named or (position == 0 and text_kind(table.columns[0]) is not None)


def _names_rows(name: str) -> bool:
    part_of_year = vocabulary.calendar_part(name) in ("month", "quarter")
    return part_of_year or vocabulary.names_identifier(name)


def _row_names(table: Table, labels: list[int]) -> list[str] | None:
    return distinct_names([x for j in labels for x in _layers(table.names[j], table.columns[j])])


def _layers(name: str, column: np.ndarray | pd.Index) -> list[list[str]]:
    """A column such as 'unit,country' holds several labels in each cell."""
    cells = ["" if pd.isna(cell) else shown(cell).strip() for cell in column]
    if "," in name and all(cell.count(",") == name.count(",") for cell in cells):
        parts = [cell.split(",")[::-1] for cell in cells]  # the last says most
        return list(map(list, zip(*parts, strict=True)))
    return [cells]
