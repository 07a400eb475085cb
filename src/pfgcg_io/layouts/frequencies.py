"""Years, quarters and months of the same series, stacked in one time column."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.messages import warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import Table, shown

_YEAR = r"(?P<year>(?:1[5-9]|2[0-2])\d\d)"
_MARK = r"[-/:. ]?"
_SPELLINGS = {  # from the coarsest to the finest
    "year": [_YEAR, rf"{_YEAR}{_MARK}(?:a1?|m13|annual|year|total)"],
    "half-year": [rf"{_YEAR}{_MARK}[hs][12]", rf"[hs][12]{_MARK}{_YEAR}"],
    "quarter": [rf"{_YEAR}{_MARK}q0?[1-4]", rf"(?:q[1-4]|[1-4]q){_MARK}{_YEAR}"],
    "month": [
        rf"{_YEAR}(?:{_MARK}m|[-/:])\d\d?",
        rf"{_YEAR}[01]\d",
        rf"\d\d?[-/]{_YEAR}",
        rf"{_YEAR}{_MARK}[^\W\d]{{3,10}}\.?",
        rf"[^\W\d]{{3,10}}\.?{_MARK}{_YEAR}",
    ],
    "week": [rf"{_YEAR}{_MARK}w\d\d?"],
    "day": [rf"{_YEAR}([-/.])\d\d\2\d\d", rf"\d\d?([-/.])\d\d?\1{_YEAR}"],
}
_PATTERNS = [
    (frequency, re.compile(pattern, re.IGNORECASE))
    for frequency, patterns in _SPELLINGS.items()
    for pattern in patterns
]
_CHOOSABLE = ("year", "quarter", "month", "week")  # as the option step names them


def keep_one_frequency(table: Table, options: ReadOptions) -> Table:
    """Keep the rows of the frequency that `step` names, or else of the finest."""
    if table.only_series:
        return table
    for j, column in enumerate(table.columns[:30]):
        # As numbers, years and months such as 201901 mix only in a column that is named as time.
        if column.dtype == object or vocabulary.names_time(table.names[j]):
            periods = _periods(column)
            if periods is not None and table.names[j] not in options.drop:
                return _kept(table, j, periods, options)
    return table


def _period(cell: object) -> tuple[str, int] | None:
    text = shown(cell).strip()
    for frequency, pattern in _PATTERNS:
        if found := pattern.fullmatch(text):
            return frequency, int(found["year"])
    return None


def _periods(column: np.ndarray | pd.Index) -> pd.DataFrame | None:
    """Each row's frequency and year, if all cells are periods and they are of several kinds."""
    if isinstance(column, pd.Index) or _period(column[0]) is None:
        return None
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    found = []
    for cell in cells:
        if (period := _period(cell)) is None:
            return None
        found.append(period)
    periods = pd.DataFrame(found, columns=["frequency", "year"])
    years = periods.groupby("frequency")["year"].unique()
    # One frequency in two spellings, as 2020-01 and then 2020-02-01, has one label for a period.
    labels_a_year = periods.groupby(["frequency", "year"]).size().groupby("frequency").max()
    if len(years) < 2 or labels_a_year.nunique() < 2:
        return None
    if set(years.index) == {"month", "day"} and labels_a_year["day"] <= 12:
        return None
    return periods.iloc[codes].reset_index(drop=True)


def _kept(table: Table, position: int, periods: pd.DataFrame, options: ReadOptions) -> Table:
    counts = periods["frequency"].value_counts()
    present = [frequency for frequency in _SPELLINGS if frequency in counts]
    sizes = ", ".join(f"{counts[frequency]:,} by {frequency}" for frequency in present)
    found = f"The rows of {table.title(position)} have several frequencies: {sizes}."
    chosen = str(options.step) if options.step in present else present[-1]
    is_kept = (periods["frequency"] == chosen).to_numpy()
    others = [
        spelled("step", other) for other in _CHOOSABLE if other in present and other != chosen
    ]
    if options.step != chosen and (chosen == "half-year" or counts[chosen] < 3):
        ways = "".join(f" To keep one, use {other}." for other in others[-1:])
        raise InputError(f"{found} Mend the odd times, or give each frequency a file.{ways}")
    note = f"{found} Kept those by {chosen}"
    note += f"; for others, use {' or '.join(others)}." if others else "."
    lost = set(periods["year"]) - set(periods["year"][is_kept])
    if lost and options.step != chosen:
        warn_of_data(f"{note} They lack {len(lost):,} of the years, from {min(lost)}.")
    table.notes.append(note)
    table = table.take(np.flatnonzero(is_kept))
    columns = list(table.columns)
    if chosen == "year":
        columns[position] = np.array([f"{y}-01" for y in periods["year"][is_kept]], dtype=object)
    return replace(table, columns=columns, blank_lines=[])
