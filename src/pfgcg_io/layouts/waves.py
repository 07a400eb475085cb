"""Panels in wide form: a row for each subject, and columns such as sleep1, sleep2, stress1, ..."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.messages import quoted, warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import Table, is_numeric
from pfgcg_io.time.dates import holds_dates, text_kind

_WORD = r"(?P<word>wave|time|visit|round|year|[wt])[ _.]?"
_SPELLINGS = (
    re.compile(rf"(?i){_WORD}(?P<wave>\d{{1,4}})[ _.](?P<measure>.+)"),
    re.compile(rf"(?i)(?P<measure>.+)[ _.]{_WORD}(?P<wave>\d{{1,4}})"),
    re.compile(r"(?P<measure>.*?[^ _.])(?:[ _.]|(?<!\d))(?P<wave>\d{1,4})"),
)
Measures = dict[str, dict[int, int]]  # for each measure and wave, the position of its column


def warn_of_waves(table: Table, options: ReadOptions) -> Table:
    """Such a table is never unfolded unasked, since e1, e2, f1, f2 may as well be sensors."""
    if options.layout or options.time or table.only_series:
        return table
    measures, named_as_waves = _measures(table)
    if not measures or any(_is_time(table, j) for j in _others(table, measures)[:8]):
        return table
    waves = [set(columns) for columns in measures.values()]
    is_crossed = len(set.intersection(*waves)) >= (2 if len(waves) > 1 else 3)
    if is_crossed and (named_as_waves or _subjects(table, measures) is not None):
        names = [table.names[j] for j in next(iter(measures.values())).values()]
        warn_of_data(
            f"Each row may be a subject, with its waves across columns such as {quoted(names[:3])}"
            ". As it stands, each row is taken to follow the one above it in time. To make each "
            f"row a recording of {quoted(measures)}, use {spelled('layout', 'waves')}. If the rows "
            f"are times, confirm that with {spelled('layout', 'columns')}."
        )
    return table


def unfold_if_asked(table: Table, options: ReadOptions) -> Table:
    """With layout='waves', make each row a recording."""
    if options.layout != "waves":
        return table
    measures, _ = _measures(table)
    if not measures:
        raise InputError("layout='waves' needs columns with names such as sleep1 and sleep2.")
    waves = sorted(set().union(*measures.values()))
    rows = np.repeat(np.arange(len(table)), len(waves))
    kept = table.find(options.recording or (), "recording")
    if not kept and (subjects := _subjects(table, measures)) is not None:
        kept = [subjects]
    names = [table.names[j] or "subject" for j in kept] or ["subject"]
    columns = [table.columns[j][rows] for j in kept] or [rows + 1.0]
    names.append("time")
    columns.append(np.tile(np.array(waves, dtype=float), len(table)))
    axes = len(names)

    unmeasured = np.full(len(table), np.nan)
    for measure, positions in measures.items():
        cells = [table.columns[positions[w]] if w in positions else unmeasured for w in waves]
        names.append(measure)
        columns.append(np.column_stack(cells).ravel())
    left_out = []
    for j in _others(table, measures):
        if j not in kept and table.names[j] in (*options.for_the_fit, *options.drop):
            names.append(table.names[j])
            columns.append(table.columns[j][rows])
        elif j not in kept and table.names[j]:
            left_out.append(table.names[j])
    table.notes.append(f"Read each row as a recording of {len(waves)} waves.")
    if left_out:
        table.notes.append(f"Left out, as they have no waves: {quoted(left_out)}.")
    return replace(
        table, names=names, columns=columns, lines=table.line(rows), axes=axes, blank_lines=[]
    )


def _measures(table: Table) -> tuple[Measures, bool]:
    """The measures with several waves, and whether their names speak of waves or years."""
    found: dict[str, dict[int, int]] = {}
    explicit = set()
    for j, name in enumerate(table.names):
        match = next(filter(None, (form.fullmatch(name[:200]) for form in _SPELLINGS)), None)
        if match:
            measure, wave = match["measure"], int(match["wave"])
            if found.setdefault(measure, {}).setdefault(wave, j) != j:
                return {}, False
            if "word" in match.groupdict() or 1900 < wave < 2100:
                explicit.add(measure)
    measures = {measure: columns for measure, columns in found.items() if len(columns) > 1}
    return measures, bool(explicit & measures.keys())


def _others(table: Table, measures: Measures) -> list[int]:
    taken = {j for columns in measures.values() for j in columns.values()}
    return [j for j in range(len(table.names)) if j not in taken]


def _is_time(table: Table, position: int) -> bool:
    name = table.names[position]
    timed = vocabulary.names_time(name) or vocabulary.names_counter(name)
    return timed or bool(text_kind(table.columns[position])) or holds_dates(table, position)


def _subjects(table: Table, measures: Measures) -> int | None:
    """The column that gives each row a name or a number of its own."""
    for j in _others(table, measures)[:8]:
        name, column = table.names[j], table.columns[j]
        is_label = vocabulary.names_subject(name) or (bool(name) and not is_numeric(column))
        if is_label and len(pd.unique(column)) == len(table):
            return j
    return None
