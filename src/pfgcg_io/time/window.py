"""Keeping a range of times."""

import re
from dataclasses import replace

import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.messages import quoted, warn_of_data
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.piece import Input, Piece
from pfgcg_io.table import counted, is_numeric, shown
from pfgcg_io.time.spacing import is_dated, stamps


def keep_range(inputs: list[Input], options: ReadOptions, notes: list[str]) -> list[Input]:
    """The rows from start to end, both included. An end such as 2014 covers its whole year."""
    if options.start is None and options.end is None:
        return inputs
    span = " ".join(f"{w} {t}" for w, t in (("from", options.start), ("to", options.end)) if t)
    kept, emptied, lost = [], [], 0
    for given in inputs:
        pieces = [piece.cut(_rows(piece, options.start, options.end)) for piece in given.pieces]
        lost += sum(len(a.times) - len(b.times) for a, b in zip(given.pieces, pieces, strict=True))
        emptied += [p.label or given.key or given.file for p in pieces if not len(p.times)]
        if pieces := [piece for piece in pieces if len(piece.times)]:
            kept.append(replace(given, pieces=pieces))
    if not kept:
        times = inputs[0].pieces[0].times
        raise InputError(
            f"No row has a time {span}: the times run from {shown(times[0])} to {shown(times[-1])}."
        )
    if emptied:
        warn_of_data(f"Left out {quoted(emptied)}, with no time {span}.")
    notes.append(f"Kept the times {span}, and left out {counted(lost, 'row')}.")
    return kept


def _rows(piece: Piece, start: str | None, end: str | None) -> slice:
    if not piece.clock:
        raise InputError(
            f"start and end need a time column. Name it with {spelled('time', ...)}, or leave "
            f"rows out by their place with {spelled('skip_rows', ...)}."
        )
    times = stamps(piece.times)
    try:
        if is_numeric(times):
            return _between_numbers(times, float(start or "-inf"), float(end or "inf"))
        if not is_dated(times):
            ends = [None if text is None else _duration(text) for text in (start, end)]
            return times.slice_indexer(*ends)
        # 01/02/2005 could be either of two days.
        if all(re.match(r"\d{4}", text) for text in (start, end) if text is not None):
            return times.slice_indexer(start and _iso(start, 1), end and _iso(end, 3))
    except (ValueError, TypeError, KeyError, OverflowError):
        pass
    raise InputError(
        f"start and end must be written like the times, which begin at {shown(times[0])}"
        + ", with the year first: 2005, 2005-03, 2005Q1 or 2005-03-31" * is_dated(times)
        + f". They are {start!r} and {end!r}."
    )


def _iso(text: str, month_of_quarter: int) -> str:
    if found := re.fullmatch(r"(\d{4})-?[Qq]([1-4])", text):
        return f"{found[1]}-{3 * int(found[2]) - 3 + month_of_quarter:02}"
    return re.sub(r"^(\d{4})M?(\d\d)$", r"\1-\2", text)


def _between_numbers(times: pd.Index, first: float, last: float) -> slice:
    years = times[0] > 1000 and times[-1] < 2400 and last % 1 == 0
    stop = times.searchsorted(last + 1) if years else times.searchsorted(last, side="right")
    return slice(times.searchsorted(first), stop)


def _duration(text: str) -> pd.Timedelta:
    if re.fullmatch(r"[\d.]+", text):
        return pd.Timedelta(seconds=float(text))
    return pd.Timedelta(f"{text}:00" if text.count(":") == 1 else text)
