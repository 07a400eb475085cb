"""Inputs with different variables, side by side on their times."""

from collections import Counter
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.messages import quoted, warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.piece import Input, Piece
from pfgcg_io.table import counted, is_numeric, shown
from pfgcg_io.time.resample import step_starts, years_as_dates
from pfgcg_io.time.spacing import Grid, choose_grid, is_dated, stamps


def join(inputs: list[Input], options: ReadOptions, notes: list[str]) -> list[Input]:
    """Join on request, or if every input has times and no two share a variable."""
    counts = Counter(name for given in inputs for name in given.pieces[0].variables)
    timed = all(given.pieces[0].clock for given in inputs)
    if not options.join and not (len(inputs) > 1 and timed and max(counts.values()) == 1):
        return inputs
    if any(piece.groups is not None for given in inputs for piece in given.pieces):
        raise InputError(
            "groups cannot be used when data are joined side by side, since their labels may "
            "differ at one time. Put the series and the labels in one table first."
        )
    if len(inputs) == 1:  # its recordings become the variables
        pieces = inputs[0].pieces
        pieces = pieces if options.variables else _without_constants(pieces, notes)
        inputs = [Input([replace(p, label=None)], key=p.label) for p in pieces]
        counts = Counter(name for given in inputs for name in given.pieces[0].variables)
    if len(inputs) == 1:
        raise InputError("join needs several files or recordings. Leave it out.")
    titles = [given.key or given.file or str(k) for k, given in enumerate(inputs)]
    names = tuple(
        name if counts[name] == 1 else f"{title} {name}" if given.pieces[0].variables[1:] else title
        for title, given in zip(titles, inputs, strict=True)
        for name in given.pieces[0].variables
    )
    if len(set(names)) < len(names):
        raise InputError("The files have the same names and variables. Rename one of them.")
    by_label = [{piece.label: piece for piece in given.pieces} for given in inputs]
    labels = max(by_label, key=len).keys()
    # A file with one recording, such as a common outside series, goes beside each of the others.
    by_label = [dict.fromkeys(labels, *own.values()) if len(own) == 1 else own for own in by_label]
    if any(own.keys() != labels for own in by_label):
        raise InputError("To be joined, the files must hold the same recordings. They do not.")
    joined = []
    for label in labels:
        pieces = _on_one_clock([own[label] for own in by_label], titles, options, notes)
        joined.append(replace(_side_by_side(pieces, names, titles, options, notes), label=label))
    return [Input(joined, "The joined data")]


def _without_constants(pieces: list[Piece], notes: list[str]) -> list[Piece]:
    """A column that is constant in each recording describes it, as a unit's multiplier does."""
    varies = np.any([np.fmax.reduce(p.values) > np.fmin.reduce(p.values) for p in pieces], axis=0)
    if varies.all() or not varies.any():
        return pieces
    names = np.array(pieces[0].variables, dtype=object)
    notes.append(f"Left out, as they are constant in each recording: {quoted(names[~varies])}.")
    return [replace(p, values=p.values[:, varies], variables=tuple(names[varies])) for p in pieces]


def _on_one_clock(
    pieces: list[Piece], titles: list[str], options: ReadOptions, notes: list[str]
) -> list[Piece]:
    """Make times that mean the same step equal, such as a month's first day and its last."""
    if not all(piece.clock for piece in pieces):
        if any(piece.clock for piece in pieces) or len({len(piece.times) for piece in pieces}) > 1:
            raise InputError(
                "To be joined, the files must all have times, or have none and be equally long. "
                f"Name the time columns with {spelled('time', ...)}."
            )
        return pieces
    times = [stamps(piece.times) for piece in pieces]
    zones = {(piece.zone_guessed, str(getattr(piece.times, "tz", ""))) for piece in pieces}
    if len(zones) > 1 and any(piece.zone_guessed for piece in pieces):
        raise InputError(
            f"Some of {quoted(titles)} have local times that repeat an hour, and no zone to match "
            "the others by. Give all times in UTC, or with their offsets."
        )
    if any(map(is_dated, times)):
        times = [years_as_dates(own) for own in times]
    kinds = {(is_dated(own), is_numeric(own)) for own in times}
    if len(kinds) > 1 or not all(own.is_unique for own in times):
        raise InputError(f"The times of {quoted(titles)} are of different kinds. Write them alike.")
    grids = [choose_grid([own], options.resample or options.step) for own in times]
    steps = [str(grid).replace("working ", "") for grid in grids]
    if len(set(steps)) > 1:
        longest = max(
            grids, key=lambda g: g.size * {"month": 3e6, "working day": 86_400}.get(g.unit, 1)
        )
        raise InputError(
            f"The time steps differ: {', '.join(map('{!r} has {}'.format, titles, steps))}. "
            f"Bring them to one with {spelled('resample', str(longest).replace('working ', ''))}."
        )
    if not _coincide(times) and grids[0].unit != "rows":
        grid = Grid("second", 86_400) if steps[0] == "1 day" else grids[0]
        times = [step_starts(own, grid) for own in times]
        notes.append(
            f"The files' times differ, and were matched by the step of {grid} they fall in."
        )
    if len(set(map(_kind, times))) > 1 or not all(own.is_unique for own in times):
        raise InputError(
            f"The times of {quoted(titles)} cannot be matched. Give all or none a time zone and "
            f"all one calendar, or use {spelled('resample', 'month')}."
        )
    return [replace(piece, times=own) for piece, own in zip(pieces, times, strict=True)]


def _kind(times: pd.Index) -> tuple[bool, str]:
    return getattr(times, "tz", None) is None, getattr(times, "calendar", "")


def _coincide(times: list[pd.Index]) -> bool:
    """Whether, where the inputs overlap, most times of the sparsest one are in all."""
    if len(set(map(_kind, times))) > 1:
        return False
    first, last = max(own[0] for own in times), min(own[-1] for own in times)
    fewest = min(np.sum((own >= first) & (own <= last)) for own in times)
    return len(reduce(pd.Index.intersection, times)) > 0.8 * fewest


def _side_by_side(
    pieces: list[Piece],
    names: tuple[str, ...],
    titles: list[str],
    options: ReadOptions,
    notes: list[str],
) -> Piece:
    own = [piece.times for piece in pieces]
    shared = reduce(lambda a, b: a.intersection(b), own)
    if not len(shared):
        spans = (
            f"{t!r} runs from {shown(a[0])} to {shown(a[-1])}"
            for t, a in zip(titles, own, strict=True)
        )
        raise InputError(
            f"The files have different variables and share no time: {', and '.join(spans)}. If "
            "they are recordings of the same variables, give their columns the same names."
        )
    every = pd.concat([pd.DataFrame(p.values, p.times) for p in pieces], axis=1, sort=True)
    kept = every[every.index.isin(shared)] if options.join == "shared" else every
    values, times = kept.to_numpy(), kept.index
    notes.append(
        f"Joined {quoted(titles)} side by side, on {options.join or 'all'} times; they share "
        f"{len(shared):,} of {counted(len(every), 'time')}."
    )
    if options.join is None and len(shared) < 0.75 * len(every):
        warn_of_data(
            f"The files share only {len(shared):,} of their {len(every):,} times, so many cells "
            f"are gaps. Keep the shared times with {spelled('join', 'shared')}, or all with "
            f"{spelled('join', 'all')}."
        )
    clock = "that of the joined files" * bool(pieces[0].clock)
    return Piece(values, names, times, None, clock, lambda row: "the next row", rearranged=True)
