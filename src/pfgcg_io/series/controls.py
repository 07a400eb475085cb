"""Columns to adjust for. They travel among the series, and are set apart at the end.

A column of labels travels as one series of 0 and 1 for each label, so that it is resampled, joined
and given gaps as any other is.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.messages import listed, unknown
from pfgcg_io.numbers import is_missing, is_number
from pfgcg_io.options import ReadOptions
from pfgcg_io.piece import Piece
from pfgcg_io.recordings import Control, Controls, Recordings
from pfgcg_io.series.labels import row_labels, warn_of_spellings
from pfgcg_io.series.values import series_values
from pfgcg_io.table import Table, is_numeric, split_names

_MARK = "\0"  # between a column's name and one of its labels
_MOST_LABELS = 100


def control_values(
    table: Table, columns: Sequence[int], options: ReadOptions
) -> tuple[tuple[str, ...], np.ndarray]:
    """Their names as series, and their values (row, series)."""
    names, blocks = list[str](), [np.zeros((len(table), 0))]
    for j in columns:
        if not _holds_labels(table, j):
            names.append(table.names[j])
            blocks.append(series_values(table, [j], options))
            continue
        warn_of_spellings(table, j)
        codes, labels = pd.factorize(row_labels(table.columns[j]))
        if len(labels) > _MOST_LABELS:
            raise InputError(
                f"The control in {table.title(j)} has {len(labels):,} labels, and may have "
                f"{_MOST_LABELS}. Merge some, or give it as numbers."
            )
        names += [f"{table.names[j]}{_MARK}{label}" for label in labels]
        blocks.append(np.where(codes[:, None] < 0, np.nan, codes[:, None] == range(len(labels))))
    return tuple(names), np.hstack(blocks)


def _holds_labels(table: Table, position: int) -> bool:
    """A few cells of text among numbers are mistakes, which are named as in any series."""
    if table.names[position] in table.categorical or is_numeric(table.columns[position]):
        return table.names[position] in table.categorical
    cells = [cell for cell in set(map(str, table.columns[position])) if not is_missing(cell)]
    return 2 * sum(map(is_number, cells)) < len(cells)


def set_apart(pieces: Sequence[Piece], names: Sequence[str]) -> tuple[list[Piece], Controls]:
    """The recordings without their controls, and those. A label need not be in every recording."""
    travelling = dict.fromkeys(variable for piece in pieces for variable in piece.variables)
    owners = {variable: variable.partition(_MARK)[0] for variable in travelling}
    known = list(dict.fromkeys(owners.values()))
    names = list(dict.fromkeys(split_names(names, known)))
    for name in set(names) - set(known):
        raise InputError(f"controls: {unknown('column', name, known)}")
    wanted = [variable for name in names for variable in travelling if owners[variable] == name]
    rest, arrays = [], []
    for piece in pieces:
        table = pd.DataFrame(piece.values, columns=piece.variables)
        array = table.reindex(columns=wanted).to_numpy(float, copy=True)
        for name in names:
            block = np.flatnonzero([owners[variable] == name for variable in wanted])
            if len(block) > 1 and name in wanted:
                raise InputError(
                    f"The control {name!r} has numbers in some recordings and labels in others. "
                    "Write it alike in all."
                )
            is_known = ~np.isnan(array[:, block]).all(axis=1, keepdims=True)
            array[:, block] = np.where(is_known, np.nan_to_num(array[:, block]), np.nan)
        table = table.drop(columns=wanted, errors="ignore")
        if table.columns.empty:
            raise InputError("Every column is a control. Leave some series to fit.")
        arrays.append(array)
        rest.append(replace(piece, values=table.to_numpy(), variables=tuple(table.columns)))
    return rest, Controls(tuple(Control(*name.split(_MARK, 1)) for name in wanted), tuple(arrays))


def with_controls(recordings: Recordings, names: Sequence[str]) -> Recordings:
    """Make controls of some series that were already read."""
    if recordings.controls is not None:
        if set(split_names(names, recordings.controls.names)) != set(recordings.controls.names):
            raise InputError("The data were read with other controls. Leave controls out.")
        return recordings
    parts = zip(recordings.arrays, recordings.times, strict=True)
    pieces = [Piece(array, recordings.variables, times) for array, times in parts]
    pieces, controls = set_apart(pieces, names)
    return replace(
        recordings,
        arrays=tuple(np.ascontiguousarray(piece.values) for piece in pieces),
        variables=pieces[0].variables,
        notes=(*recordings.notes, described(controls)),
        controls=controls,
    )


def described(controls: Controls) -> str:
    """For the account of what was read."""
    titles = []
    for name in controls.names:
        labels = sum(own.name == name and own.label is not None for own in controls.columns)
        titles.append(f"{name!r} ({f'{labels} labels' if labels else 'numbers'})")
    return f"Controls, which are no part of the graph: {listed(titles, 12)}."
