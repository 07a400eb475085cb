"""Recordings from several tables as one data set, with an account of what was read."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pfgcg._util.arguments import listed
from pfgcg.data.reading.assemble import Piece
from pfgcg.data.reading.table import counted, shown
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError


def combine(pieces: Sequence[Piece], notes: Sequence[str]) -> Recordings:
    """Match the variables of all recordings by name."""
    labels = _labels(pieces)
    variables = pieces[0].variables
    arrays = []
    for piece, label in zip(pieces, labels, strict=True):
        if piece.variables == variables:
            arrays.append(piece.values)
            continue
        if odd := sorted(set(piece.variables) ^ set(variables)):
            raise InputError(
                f"Recordings {labels[0]!r} and {label!r} have different variables: only one has "
                f"{listed(map(repr, odd), 8)}. Give all the same columns, or choose those they "
                "share with the option variables (--variables)."
            )
        arrays.append(piece.values[:, [piece.variables.index(name) for name in variables]])
    _check_steps(pieces, labels)
    account = (_size(pieces), _clock(pieces), _gaps(pieces), *notes)
    times = tuple(piece.times for piece in pieces)
    rearranged = any(piece.rearranged for piece in pieces)
    return Recordings(tuple(arrays), variables, times, labels, account, rearranged)


def _labels(pieces: Sequence[Piece]) -> tuple[str, ...]:
    several_files = len({piece.origin for piece in pieces}) > 1
    labels = []
    for index, piece in enumerate(pieces):
        file = Path(piece.origin).stem if several_files or piece.label is None else ""
        labels.append("/".join(filter(None, [file, piece.label])) or str(index))
    counts = Counter(labels)
    return tuple(f"{name}/{k}" if counts[name] > 1 else name for k, name in enumerate(labels))


def _check_steps(pieces: Sequence[Piece], labels: Sequence[str]) -> None:
    """A lag must mean the same time in every recording."""
    steps = [
        (label, *piece.step.partition(" ")[::2])
        for piece, label in zip(pieces, labels, strict=True)
        if piece.step and len(piece.times) > 2
    ]
    for label, size, unit in steps[1:]:
        first, first_size, first_unit = steps[0]
        comparable = bool(unit) == bool(first_unit)
        if comparable and (unit != first_unit or abs(float(size) / float(first_size) - 1) > 0.05):
            raise InputError(
                f"Recording {first!r} has a time step of {f'{first_size} {first_unit}'.strip()} "
                f"but {label!r} has {f'{size} {unit}'.strip()}, so a lag would mean different "
                "things. Resample them alike, or pool them anyway with step='rows' (--step rows)."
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
    text += f", in steps of {first.step}." if first.step else ", with rows taken as evenly spaced."
    if len(timed) < len(pieces):
        text += f" No time column in {counted(len(pieces) - len(timed), 'recording')}."
    return text


def _gaps(pieces: Sequence[Piece]) -> str:
    width = len(pieces[0].variables)
    gaps = sum(int(np.isnan(piece.values).sum()) for piece in pieces)
    if not gaps:
        return "No gaps."
    skipped = sum(piece.skipped for piece in pieces)
    parts = [counted(gaps - skipped * width, "missing cell")] * (gaps > skipped * width)
    parts += [counted(skipped, "skipped time step")] * (skipped > 0)
    share = gaps / sum(piece.values.size for piece in pieces)
    return f"Gaps: {' and '.join(parts)} ({100 * share:.2g}% of all cells)."
