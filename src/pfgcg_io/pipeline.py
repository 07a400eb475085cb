"""The steps from users' files and objects to recordings, in their order."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pfgcg_io.advice import Question
from pfgcg_io.combine import combine
from pfgcg_io.errors import InputError
from pfgcg_io.formats.files import naming
from pfgcg_io.formats.inputs import items_of, kind_of, tables_of
from pfgcg_io.layouts import across, blocks, days, frequencies, grid, keyed, tidy, totals, waves
from pfgcg_io.messages import unknown
from pfgcg_io.options import ReadOptions
from pfgcg_io.piece import Input, Piece, evenly_spaced
from pfgcg_io.recordings import Recordings
from pfgcg_io.series.assemble import assemble
from pfgcg_io.series.codes import refuse_unknown_columns, warn_of_codes
from pfgcg_io.series.controls import with_controls
from pfgcg_io.table import Table, counted, split_names
from pfgcg_io.text.body import wrong_width
from pfgcg_io.time import calendar, clock
from pfgcg_io.time.join import join
from pfgcg_io.time.resample import resample
from pfgcg_io.time.spacing import Grid
from pfgcg_io.time.window import keep_range
from pfgcg_io.validation import check_options, refuse_unused

_COLUMN_OPTIONS = {"time": None, "recording": None, "variables": None, "drop": (), "controls": ()}
_LAYOUTS = (
    waves.unfold_if_asked,
    across.turn,
    grid.unfold,
    days.unfold,
    frequencies.keep_one_frequency,
    tidy.widen,
    totals.drop_totals,
    blocks.number_blocks,
    waves.warn_of_waves,
)
Items = list[tuple[str | None, Any]]


def read_data(data: Any, given: Mapping[str, Any]) -> Recordings:
    """What `pfgcg.read` does."""
    options = check_options(given)
    if isinstance(data, Recordings):
        if replace(options, controls=()) != ReadOptions():
            raise InputError("These data were already read. Give the options to the first read.")
        return with_controls(data, options.controls) if options.controls else data
    items = items_of(data)
    try:
        return _read(items, options)
    except Question as question:
        raise question.with_advice(
            lambda more: _read(items, check_options({**given, **more}))
        ) from None


def _read(items: Items, options: ReadOptions) -> Recordings:
    notes: list[str] = []
    with np.errstate(all="ignore"):  # infinities are refused by name
        inputs = _read_inputs(items, options, notes)
        from_files = all(given.file for given in inputs)
        inputs = keep_range(inputs, options, notes)
        warn_of_codes([(p.variables, p.values) for given in inputs for p in given.pieces])
        inputs = [_each(given, resample, options, notes) for given in inputs]
        inputs = join(inputs, options, notes)
        inputs = [_each(given, evenly_spaced, options.resample or options.step) for given in inputs]
        return combine(inputs, notes, from_files and not options.variables, options.controls)


def _each(given: Input, step: Any, *arguments: Any) -> Input:
    with naming(given.origin):
        return replace(given, pieces=step(given.pieces, *arguments))


def _reshaped(table: Table, options: ReadOptions) -> Table:
    """The table with a row for each time and a column for each series."""
    table = _skip_rows(table, options)
    if len(table) == 0:
        raise InputError("The data have no rows. Give a table with a row for each time.")
    width = len(table.names)
    for step in _LAYOUTS:
        table = step(table, options)
    for line, cells in table.short.items():  # those of a grid's first and last year are mended
        raise wrong_width(f"line {line}", line, cells, width)
    return table


def _read_inputs(items: Items, options: ReadOptions, notes: list[str]) -> list[Input]:
    kinds = []
    for _, item in items:
        with naming(item if isinstance(item, Path) else ""):
            kinds.append(kind_of(item))
    refuse_unused(options, set(kinds))
    inputs, seen = [], list[str]()
    for index, ((key, item), kind) in enumerate(zip(items, kinds, strict=True)):
        file = item.stem if isinstance(item, Path) else ""
        origin = str(item) if file else f"Recording {key or index}" * (len(items) > 1)
        pieces = _pieces_of(item) if isinstance(item, Recordings) else []
        with naming(origin):
            if pieces and options.groups is not None:
                raise InputError("These data were already read. Give groups to the first read.")
            if pieces and item.controls is not None:
                raise InputError("These data were already read with controls. Read all together.")
            tables, left = ([], options) if pieces else tables_of(item, kind, options)
            while tables:
                table = _reshaped(replace(tables.pop(0), source=key or file), left)
                own = _own_columns(table, left) if len(items) > 1 else left
                table = clock.find_clock(calendar.find_calendar(table, own), own)
                table = keyed.widen(table, own)
                pieces += assemble(table, own)
                notes += table.notes
                seen += table.names
            if left is not options:  # dimensions have taken these two options
                seen += [*(options.time or ()), *(options.recording or ())]
        inputs.append(Input(pieces, origin, file, key))
    for option in _COLUMN_OPTIONS if len(items) > 1 and seen else ():
        for name in set(split_names(getattr(options, option) or (), seen)).difference(seen):
            raise InputError(f"{option}: {unknown('column', name, seen)}")
    with naming(inputs[0].origin if len(inputs) == 1 else ""):
        refuse_unknown_columns(options.missing, seen)
    return inputs


def _own_columns(table: Table, options: ReadOptions) -> ReadOptions:
    """Among several inputs, an option may name columns that only some of them have."""
    own: dict[str, Any] = {}
    for option, default in _COLUMN_OPTIONS.items():
        if names := getattr(options, option):
            found = tuple(name for name in split_names(names, table.names) if name in table.names)
            own[option] = found or (names if option == "variables" else default)
    return replace(options, **own)


def _skip_rows(table: Table, options: ReadOptions) -> Table:
    """Text files and sheets have skipped their lines already."""
    if not options.skip_rows or table.line_word != "position":
        return table
    number = np.arange(1, len(table) + 1)
    skipped = np.any([(a <= number) & (number <= b) for a, b in options.skip_rows], axis=0)
    table.notes.append(f"Skipped {counted(int(skipped.sum()), 'row')}.")
    return table.take(np.flatnonzero(~skipped))


def _pieces_of(recordings: Recordings) -> list[Piece]:
    groups = recordings.groups or [None] * len(recordings.arrays)
    parts = zip(recordings.arrays, recordings.times, recordings.labels, groups, strict=True)
    return [
        Piece(
            array,
            recordings.variables,
            times,
            label,
            "" if isinstance(times, pd.RangeIndex) else "as read before",
            grid=Grid("rows"),
            rearranged=recordings.rearranged,
            groups=row_labels,
        )
        for array, times, label, row_labels in parts
    ]
