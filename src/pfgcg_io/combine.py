"""Recordings from several inputs as one data set, with an account of what was read."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pfgcg_io.errors import InputError
from pfgcg_io.messages import listed, quoted
from pfgcg_io.options import spelled
from pfgcg_io.piece import Input, Piece
from pfgcg_io.recordings import Recordings
from pfgcg_io.series.controls import described, set_apart
from pfgcg_io.table import counted, shown


def combine(
    inputs: Sequence[Input], notes: Sequence[str], drop_empty: bool, control_names: Sequence[str]
) -> Recordings:
    """Match the variables of all recordings by name."""
    pieces, labels = [piece for given in inputs for piece in given.pieces], _labels(inputs)
    controls = None
    if control_names:
        pieces, controls = set_apart(pieces, control_names)
        notes = [*notes, described(controls)]
    variables = pieces[0].variables
    for piece, label in zip(pieces, labels, strict=True):
        if odd := sorted(set(piece.variables) ^ set(variables)):
            raise InputError(
                f"Recordings {labels[0]!r} and {label!r} have different variables: only one has "
                f"{quoted(odd)}. Give all the same columns, or choose those they share with "
                f"{spelled('variables', ...)}. To put the files side by side instead, use "
                f"{spelled('join', 'all')}."
            )
    pieces = [_with_columns(piece, variables) for piece in pieces]
    gaps = np.sum([np.isnan(piece.values).sum(axis=0) for piece in pieces], axis=0)
    empty = gaps == sum(len(piece.values) for piece in pieces)
    if drop_empty and empty.any() and not empty.all():
        names = np.array(variables, dtype=object)
        notes = [*notes, f"Left out, as they have no values: {quoted(names[empty])}."]
        variables, gaps = tuple(names[~empty]), gaps[~empty]
        pieces = [_with_columns(piece, variables) for piece in pieces]
    _check_steps(pieces, labels)
    account = (_size(pieces), _clock(pieces), _gaps(pieces, int(gaps.sum())), *dict.fromkeys(notes))
    arrays, times = (
        tuple(_by_rows(p.values) for p in pieces),
        tuple(piece.times for piece in pieces),
    )
    rearranged = any(piece.rearranged for piece in pieces)
    return Recordings(
        arrays, variables, times, labels, account, rearranged, _groups(pieces), controls
    )


def _groups(pieces: Sequence[Piece]) -> tuple[np.ndarray, ...] | None:
    if all(piece.groups is None for piece in pieces):
        return None
    return tuple(np.full(len(p.times), None) if p.groups is None else p.groups for p in pieces)


def _with_columns(piece: Piece, variables: tuple[str, ...]) -> Piece:
    if piece.variables == variables:
        return piece
    position = {name: index for index, name in enumerate(piece.variables)}
    values = piece.values[:, [position[name] for name in variables]]
    return replace(piece, values=values, variables=variables)


def _by_rows(values: np.ndarray) -> np.ndarray:
    """The values in row order. A block at a time stays in the cache, and is ten times as quick."""
    if values.flags.c_contiguous:
        return values
    result = np.empty(values.shape)
    for first in range(0, len(values), 2000):
        result[first : first + 2000] = values[first : first + 2000]
    return result


def _labels(inputs: Sequence[Input]) -> tuple[str, ...]:
    several_files = len({given.origin if given.file else "" for given in inputs}) > 1
    labels: list[str] = []
    for given in inputs:
        for piece in given.pieces:
            own = piece.label or given.key
            parts = [given.file if several_files or not own else "", given.key, piece.label]
            labels.append("/".join(filter(None, parts)) or str(len(labels)))
    counts = Counter(labels)
    return tuple(f"{name}/{k}" if counts[name] > 1 else name for k, name in enumerate(labels))


def _step(piece: Piece) -> str:
    return str(piece.grid) if piece.grid and piece.grid.unit != "rows" else ""


def _check_steps(pieces: Sequence[Piece], labels: Sequence[str]) -> None:
    """A lag must mean the same time in every recording."""
    steps = [
        (label, *_step(piece).partition(" ")[::2])
        for piece, label in zip(pieces, labels, strict=True)
        if _step(piece) and len(piece.times) > 2
    ]
    for label, size, unit in steps[1:]:
        first, first_size, first_unit = steps[0]
        comparable = bool(unit) == bool(first_unit)
        if comparable and (unit != first_unit or abs(float(size) / float(first_size) - 1) > 0.05):
            raise InputError(
                f"Recording {first!r} has a time step of {f'{first_size} {first_unit}'.strip()} "
                f"but {label!r} has {f'{size} {unit}'.strip()}, so a lag would mean different "
                f"things. Bring them to one with {spelled('resample', ...)}, or pool them anyway "
                f"with {spelled('step', 'rows')}."
            )


def _size(pieces: Sequence[Piece]) -> str:
    rows = [len(piece.values) - piece.skipped for piece in pieces]
    names = pieces[0].variables
    text = f"Read {counted(sum(rows), 'row')} of {counted(len(names), 'variable')}"
    if len(pieces) > 1:
        span = f"{min(rows):,} to " * (min(rows) < max(rows)) + counted(max(rows), "row")
        text += f" in {len(pieces):,} recordings of {span}"
    return f"{text}: {listed(names, 12)}."


def _clock(pieces: Sequence[Piece]) -> str:
    timed = [piece for piece in pieces if piece.clock]
    if not timed:
        return "No time column: rows are taken as evenly spaced, oldest first."
    first = timed[0]
    text = f"Time is {first.clock}"
    if len(pieces) == 1:
        text += f", from {shown(first.times[0])} to {shown(first.times[-1])}"
    text += (
        f", in steps of {_step(first)}." if _step(first) else ", with rows taken as evenly spaced."
    )
    if len(timed) < len(pieces):
        text += f" No time column in {counted(len(pieces) - len(timed), 'recording')}."
    return text


def _gaps(pieces: Sequence[Piece], gaps: int) -> str:
    width = len(pieces[0].variables)
    if not gaps:
        return "No gaps."
    skipped = sum(piece.skipped for piece in pieces)
    parts = [counted(gaps - skipped * width, "missing cell")] * (gaps > skipped * width)
    parts += [counted(skipped, "skipped time step")] * (skipped > 0)
    share = gaps / sum(piece.values.size for piece in pieces)
    return f"Gaps: {' and '.join(parts)} ({100 * share:.2g}% of all cells)."
