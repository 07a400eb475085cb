"""Putting the time steps of many files in order, and refusing holes and overlaps."""

from dataclasses import dataclass
from pathlib import Path

import cftime
import numpy as np

from pfgcg.errors import InputError

from ..periods import month_name
from ..timeaxis import month_numbers
from .source import MINUTES, Source

DAYS = "days since 1900-01-01"
_DAY = 1440


@dataclass(frozen=True)
class Timeline:
    """Whole months of a record. A slot is a day, or a month if the record is monthly."""

    daily: bool
    calendar: str
    days: np.ndarray  # of each slot, in DAYS
    months: np.ndarray  # the month number of each slot
    file: np.ndarray  # (slot, step of the day): which source holds the step,
    step: np.ndarray  # and where in it
    notes: tuple[str, ...]  # on the part months that were dropped

    def name(self, slot: int) -> str:
        date = cftime.num2date(self.days[slot], DAYS, self.calendar)
        return date.strftime("%Y-%m-%d") if self.daily else month_name(self.months[slot])


def calendar_family(calendar: str) -> str:
    """The two Gregorian calendars agree since 1582."""
    return "standard" if calendar == "proleptic_gregorian" else calendar


def _between(before: Path, after: Path) -> str:
    return str(before) if before == after else f"{before} and {after}"


def _written(minute: int, calendar: str) -> str:
    return cftime.num2date(minute, MINUTES, calendar).strftime("%Y-%m-%d %H:%M")


def _what_is_lacking(
    date: cftime.datetime, times_of_day: np.ndarray, minutes: np.ndarray, span: int
) -> str:
    """The steps that would complete the month of `date`, by the times that an archive lists."""
    first = int(cftime.date2num(date, DAYS)) - date.day + 1
    whole = _DAY * np.arange(first, first + date.daysinmonth)[:, None] + times_of_day
    lacking = np.setdiff1d(whole, minutes) + span
    earliest, latest = (_written(minute, date.calendar) for minute in lacking[[0, -1]])
    if len(lacking) == 1:
        return f"the step {'that ends at' if span else 'of'} {earliest}"
    return f"{len(lacking)} steps, {'that end ' * bool(span)}from {earliest} to {latest}"


def assemble(sources: list[Source]) -> Timeline:
    """Order all steps by time, check that they are evenly spaced, and drop part months."""
    calendar = sources[0].calendar
    for source in sources:
        if calendar_family(source.calendar) != calendar_family(calendar):
            raise InputError(
                f"{source.path} has the calendar '{source.calendar}' but {sources[0].path} has "
                f"'{calendar}'. The files of one field must come from one data set."
            )
    minutes = np.concatenate([source.minutes for source in sources])
    order = np.argsort(minutes, kind="stable")
    minutes = minutes[order]
    file = np.concatenate([np.full(len(s.minutes), n) for n, s in enumerate(sources)])[order]
    step = np.concatenate([np.arange(len(source.minutes)) for source in sources])[order]

    def refuse(position: int, problem: str) -> InputError:
        """The problem lies between the step at `position` and the next."""
        pair = [position, min(position + 1, len(minutes) - 1)]
        before, after = (_written(one, calendar).removesuffix(" 00:00") for one in minutes[pair])
        files = _between(*(sources[n].path for n in file[pair]))
        return InputError(f"{files}: {problem.format(before=before, after=after)}")

    overlap = "Remove the file or the steps that repeat."
    hole = "the record has a hole between {before} and {after}. Add the missing data."
    for position in np.flatnonzero(np.diff(minutes) == 0)[:1]:
        raise refuse(position, "the time {before} appears twice. " + overlap)
    days, starts, counts = np.unique(minutes // _DAY, return_index=True, return_counts=True)
    if len(days) < 2:
        raise refuse(0, "the record holds only {before}. Give the files of the whole record.")
    dates = cftime.num2date(days, DAYS, calendar)
    months = month_numbers(dates)
    stride = np.sort(np.diff(days))[(len(days) - 2) // 2]
    if 1 < stride < 28:
        raise refuse(
            0, f"the steps are {stride} days apart. Give sub-daily, daily or monthly data."
        )
    daily = bool(stride == 1)
    jumps = np.diff(days if daily else months)
    for slot in np.flatnonzero(jumps != 1)[:1]:
        twice = "{before} and {after} are in one month of a monthly record. " + overlap
        raise refuse(starts[slot + 1] - 1, hole if jumps[slot] else twice)

    usual = int(np.bincount(counts).argmax())
    keep = counts == usual
    for slot in np.flatnonzero(~keep):
        if counts[slot] > usual or 0 < slot < len(days) - 1:
            position = starts[slot]
            day = dates[slot].strftime("%Y-%m-%d")
            kind = "has a hole" if counts[slot] < usual else "changes its time step"
            raise refuse(
                position,
                f"the record {kind}: {day} has {counts[slot]} steps where other days have {usual}. "
                "Give files that are complete and share one time step.",
            )
    if daily:
        for end in (0, -1):
            if (keep & (months == months[end])).sum() < dates[end].daysinmonth:
                keep &= months != months[end]
    if not keep.any():
        raise refuse(0, "the record from {before} holds no whole month. Give more files.")
    steps = starts[keep, None] + np.arange(usual)
    notes = []
    for month in np.setdiff1d(months, months[keep]):
        date, times_of_day = dates[months == month][0], minutes[steps[0]] % _DAY
        lacking = (
            _what_is_lacking(date, times_of_day, minutes, sources[0].span)
            if daily
            else "some times of day"
        )
        notes.append(f"{month_name(month)} is left out, as it lacks {lacking}.")
    return Timeline(
        daily, calendar, days[keep], months[keep], file[steps], step[steps], tuple(notes)
    )
