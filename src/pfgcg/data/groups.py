"""The user's groups of rows: seasons, periods, or subjects."""

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pfgcg._util.arguments import listed, unknown
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError
from pfgcg_io import read

FEWEST_ROWS = 20
"""That are fitted in a group. On fewer, its effects would be little but their prior."""

SEASONS = ("DJF", "MAM", "JJA", "SON")
_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([ T][\d:.]+)?)?|-?Q[1-4])?")
_COLUMN = "(groups)"
_FORMS = (
    "'season', 'recording', a column's name, a label for each recording or each row, or dates to "
    "split at"
)


class RowLabels(NamedTuple):
    """The groups' names and, for each recording, each row's number among them, or -1 for none."""

    names: tuple[str, ...]
    codes: tuple[np.ndarray, ...]


class Grouping(NamedTuple):
    """The groups of a design. A *unit* is the rows that one recording has in one group."""

    names: tuple[str, ...]
    recordings: tuple[str, ...]
    unit: np.ndarray  # (row,). A row of no group is never fitted, and counts to the first unit
    group_of_unit: np.ndarray
    recording_of_unit: np.ndarray

    @classmethod
    def of(cls, labels: RowLabels, recordings: Sequence[str], fitted: np.ndarray) -> "Grouping":
        """Number the units, and refuse a group with too few of the `fitted` rows."""
        group = np.concatenate(labels.codes)
        counts = np.bincount(group[fitted], minlength=len(labels.names))
        for name, count in zip(labels.names, counts, strict=True):
            if count < FEWEST_ROWS:
                raise InputError(
                    f"Group {name!r} has {count} rows that can be fitted, and needs at least "
                    f"{FEWEST_ROWS}. Merge it with another group, or leave its rows out."
                )
        recording = np.repeat(range(len(recordings)), list(map(len, labels.codes)))
        keys = group * len(recordings) + recording
        units, unit = np.unique(keys[group >= 0]), np.zeros(len(group), np.int64)
        unit[group >= 0] = np.searchsorted(units, keys[group >= 0])
        return cls(labels.names, tuple(recordings), unit, *np.divmod(units, len(recordings)))

    @property
    def has_subjects(self) -> bool:
        """Whether some group has several recordings, so that they are its replicates."""
        return len(self.group_of_unit) > len(self.names)

    def group_of(self, rows: np.ndarray) -> np.ndarray:
        """The number of each row's group."""
        return self.group_of_unit[self.unit[rows]]


def read_with_groups(data: Any, groups: Any, **options: Any) -> Recordings:
    """Read the data, and with them any column that `groups` names.

    A column wins over the other meanings of its name: "season", a date, or the command's list.
    """
    options = {name: value for name, value in options.items() if value is not None}
    if isinstance(data, Recordings) and data.groups and not isinstance(groups, str | None):
        raise InputError("The data were read with a column of groups. Leave groups out.")
    if isinstance(data, Recordings):  # `read` would load all of the reader, only to return them
        return read(data, **options) if options else data
    if isinstance(data, pd.DataFrame) and _labels_its_rows(groups, data):
        # As a column, the labels stay with their rows however those are sorted or split.
        is_by_index = isinstance(groups, pd.Series) and data.index.isin(groups.index).all()
        labels = groups if is_by_index and data.index.is_unique else np.asarray(groups)
        return read(data.assign(**{_COLUMN: labels}), groups=_COLUMN, **options)
    if not isinstance(groups, str):
        return read(data, **options)
    if groups in ("season", "recording") or is_date(groups) or "," in groups:
        with suppress(InputError):
            return read(data, groups=groups, **options)
        return read(data, **options)
    return read(data, groups=groups, **options)


def _labels_its_rows(groups: Any, table: pd.DataFrame) -> bool:
    if isinstance(groups, pd.Series) and not isinstance(groups.index, pd.RangeIndex):
        return groups.index.equals(table.index)
    is_list = isinstance(groups, Sized) and not isinstance(groups, str | Mapping | set)
    return is_list and len(groups) == len(table) > 0 and np.ndim(next(iter(groups))) == 0


def row_labels(groups: Any, given: Recordings, masks: list[np.ndarray] | None) -> RowLabels:
    """Read the argument `groups` of `fit`, or else the labels that the reader took.

    A row that `masks` leave out is in no group, so a season without target rows is none.
    """
    names: Sequence[str] = ()
    if given.groups is not None:
        labels = list(given.groups)
    elif isinstance(groups, str) and groups == "season":
        labels, names = list(map(_seasons, given.times)), SEASONS
    elif isinstance(groups, str) and groups == "recording":
        labels = _by_recording(given.labels, given)
    elif isinstance(groups, Mapping) or _is_by_name(groups, given.labels):
        labels = _by_recording(_looked_up(groups, given.labels), given)
    elif callable(groups):
        labels = _by_row([groups(times) for times in given.times], given, is_by_place=False)
    elif is_date(groups):
        labels, names = _split_at([groups], given.times)
    elif isinstance(groups, str) or not isinstance(groups, Iterable):
        raise InputError(f"groups must be {_FORMS}, not {groups!r}.")
    else:
        labels, names = _from_list(groups, given)
    for name, own in zip(given.labels, labels, strict=True):
        if pd.isna(own).all():
            raise InputError(f"Recording {name!r} has no group. Give it one, or leave it out.")
    for number, mask in enumerate(masks or ()):
        labels[number] = np.where(mask, labels[number], np.array(None))
    return _coded(labels, names)


def groups_of_times(names: Sequence[str], times: pd.Index) -> np.ndarray:
    """Each time's number among groups that are seasons or periods, by their names. Else -1."""
    labels = np.full(len(times), None)
    starts = [name.removeprefix("from ") for name in names[1:]]
    with suppress(InputError):  # times that are no dates
        if set(names) <= set(SEASONS):
            labels = _seasons(times)
        elif names[0] == f"before {starts[0]}" and all(map(is_date, starts)):
            labels = _split_at(starts, [times])[0][0]
    return pd.Index(names).get_indexer(labels)


def is_date(value: Any) -> bool:
    """Whether it is a date, or text such as "1980", "1980-07" or "1980Q3"."""
    if isinstance(value, str):
        return _DATE.fullmatch(value) is not None
    return isinstance(value, datetime.date | np.datetime64 | pd.Period)


def _is_by_name(groups: Any, recordings: Sequence[str]) -> bool:
    """Whether it is a Series of labels whose index names recordings."""
    if not isinstance(groups, pd.Series) or isinstance(groups.index, pd.RangeIndex):
        return False
    return len(groups) == len(recordings) > 1


def _from_list(groups: Any, given: Recordings) -> tuple[list[np.ndarray], Sequence[str]]:
    items, lengths = list(groups), list(map(len, given.arrays))
    if isinstance(groups, pd.Series) and len(lengths) == 1:
        return _by_row([groups], given), ()
    if items and np.ndim(items[0]) == 1:
        return _by_row(items, given), ()
    if len(items) == len(lengths) > 1 and not _are_dates_within(items, given.times):
        return _by_recording(items, given), ()
    if [len(items)] == lengths:
        return _by_row([items], given), ()
    if items and all(map(is_date, items)):
        return _split_at(items, given.times)
    wanted = f"each of the {lengths[0]:,} rows"
    if len(lengths) > 1:
        wanted = f"each of the {len(lengths)} recordings, or for each a list with one for each row"
    raise InputError(
        f"groups has {len(items):,} labels. Give one for {wanted}. To split at dates, give them as "
        "text, such as '1980-01'."
    )


def _are_dates_within(items: list[Any], axes: Sequence[pd.Index]) -> bool:
    """Whether they would split some recording, as a date that only names one does not."""
    with suppress(InputError):
        if all(map(is_date, items)):
            return any(len(set(labels)) > 1 for labels in _split_at(items, axes)[0])
    return False


def _seasons(times: pd.Index) -> np.ndarray:
    if not hasattr(times, "month"):
        raise InputError(
            "groups='season' needs dates. Name their column with the option time (--time), or "
            "give a label for each row."
        )
    return np.array(SEASONS, object)[np.asarray(times.month) % 12 // 3]


def _looked_up(groups: Any, recordings: Sequence[str]) -> list[Any]:
    by_name = {str(name): label for name, label in groups.items()}
    for name in by_name.keys() - set(recordings):
        raise InputError(unknown("recording in groups:", name, recordings))
    if absent := [name for name in recordings if name not in by_name]:
        raise InputError(f"groups has no label for {listed(map(repr, absent))}. Add them.")
    return [by_name[name] for name in recordings]


def _by_recording(labels: Sequence[Any], given: Recordings) -> list[np.ndarray]:
    return [np.full(len(x), label, object) for x, label in zip(given.arrays, labels, strict=True)]


def _by_row(labels: list[Any], given: Recordings, is_by_place: bool = True) -> list[np.ndarray]:
    if len(labels) != len(given.times):
        raise InputError(
            f"groups has {len(labels)} lists of labels for {len(given.times)} recordings. "
            "Give one for each."
        )
    found = []
    for own, times, name in zip(labels, given.times, given.labels, strict=True):
        is_dated = isinstance(own, pd.Series) and not isinstance(own.index, pd.RangeIndex)
        if is_dated and own.index.is_unique and own.index.isin(times).all():
            own = own.reindex(times)
        elif is_by_place and given.rearranged:
            raise InputError(
                "The rows were sorted by time or had skipped steps put in, so groups cannot be "
                "matched to them by position. Put the labels in a column, and give its name."
            )
        if np.shape(own) != (len(times),):
            raise InputError(
                f"groups has {np.size(own):,} labels, but recording {name!r} has {len(times):,} "
                "rows. Give one for each row."
            )
        found.append(np.asarray(own, object))
    return found


def _split_at(dates: list[Any], axes: Sequence[pd.Index]) -> tuple[list[np.ndarray], Sequence[str]]:
    """Each date opens a period."""
    try:
        starts = {pd.Period(date).start_time: _written(date) for date in map(_written, dates)}
    except ValueError as error:
        raise InputError(f"groups has a date that does not exist: {error}") from error
    stamps = sorted(starts)
    names = [f"before {starts[stamps[0]]}", *(f"from {starts[stamp]}" for stamp in stamps)]
    passed = [sum(_is_from(times, stamp).astype(int) for stamp in stamps) for times in axes]
    return [np.array(names, object)[count] for count in passed], names


def _written(date: Any) -> str:
    if isinstance(date, str | pd.Period):
        return str(date)
    return str(pd.Timestamp(date).tz_localize(None)).removesuffix(" 00:00:00")


def _is_from(times: pd.Index, stamp: pd.Timestamp) -> np.ndarray:
    """By the calendar's fields, which a model's calendar and a local time have too."""
    if not hasattr(times, "month"):
        if isinstance(times, pd.RangeIndex) or times.dtype.kind not in "iuf":
            raise InputError(
                "groups has dates to split at, but the rows have none. Name their column with the "
                "option time (--time), or give a label for each row."
            )
        return np.asarray(times) >= stamp.year + (stamp.month - 1) / 12
    difference = np.zeros(len(times), np.int64)
    for field in ("year", "month", "day", "hour", "minute", "second"):
        difference = 100 * difference + np.asarray(getattr(times, field)) - getattr(stamp, field)
    return difference >= 0


def _coded(labels: list[np.ndarray], order: Sequence[str]) -> RowLabels:
    """Without an `order`, the groups stand as they first appear. A missing label is no group."""
    codes, found = pd.factorize(np.concatenate(labels))
    names = [str(label) for label in found]
    if len(set(names)) < len(names):
        raise InputError("groups mixes numbers with text that reads the same. Use one kind.")
    if order:
        wanted = [name for name in order if name in names or order is not SEASONS]
        codes, names = np.array([*map(wanted.index, names), -1])[codes], wanted
    if len(names) < 2:
        raise InputError(
            f"groups gives {f'only the group {names[0]!r}' if names else 'no group'}, so there "
            "is nothing to compare. Give two or more, or leave it out."
        )
    return RowLabels(tuple(names), tuple(np.split(codes, np.cumsum(list(map(len, labels)))[:-1])))
