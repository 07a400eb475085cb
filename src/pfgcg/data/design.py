"""From recordings to what a sampler sees: standardised values, and which rows to predict."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from pfgcg._util.caution import warn_of_data
from pfgcg.data.calendar import YEAR, calendar_of, days_of, year_length
from pfgcg.data.controls import ControlTerms, rows_with_controls
from pfgcg.data.course import Course, Found, find_course, take_out
from pfgcg.data.groups import Grouping, RowLabels
from pfgcg.data.panel import draw_centres, is_panel
from pfgcg.data.recordings import Recordings
from pfgcg.data.transform import training_rows
from pfgcg.errors import InputError
from pfgcg_io.recordings import Control

FEWEST_ROWS = 5
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Design:
    """All recordings end to end. No window of a listed row crosses from one into the next."""

    values: np.ndarray  # (row, variable), standardised, NaN for gaps
    lags: int
    rows: np.ndarray  # the rows that are fitted as targets
    held_out_rows: np.ndarray  # the rows that are only scored
    mean: np.ndarray  # (recording, variable)
    scale: np.ndarray  # (variable,)
    starts: np.ndarray = field(default_factory=lambda: np.zeros(1, int))  # of each recording
    period: float | None = None  # rows in a seasonal cycle, if the times tell
    phase: np.ndarray | None = None  # (row,): the place in that cycle, in [0, 1)
    inputs: tuple[int, ...] = ()  # the variables that come from outside, and are never targets
    panel: bool = False  # the recordings are many and short, and `mean` allows for that
    grouping: Grouping | None = None
    days: np.ndarray | None = None  # (row,): the dates, if they are less than a month apart
    year: float = YEAR  # in those days
    controls: np.ndarray | None = None  # (row, term), standardised
    control_terms: ControlTerms | None = None
    course: Course | None = None  # that the recordings share, and that was taken out of `values`
    course_left_in: Found | None = None

    def unstandardised(self) -> np.ndarray:
        """The values before they were centred and scaled."""
        return self.values * self.scale + self.mean[self.recording_of(np.arange(len(self.values)))]

    def recording_of(self, rows: np.ndarray) -> np.ndarray:
        """The recording that each row belongs to, counted from 0."""
        return np.searchsorted(self.starts, rows, "right") - 1

    def complete(self, rows: np.ndarray) -> np.ndarray:
        """Those of `rows` that have no gap, in themselves or in their lags."""
        gaps_before = np.concatenate([[0], np.cumsum(np.isnan(self.values).any(axis=1))])
        return rows[gaps_before[rows + 1] == gaps_before[rows - self.lags]]

    @cached_property
    def filled(self) -> np.ndarray:
        """The values with each gap filled by its recording's last value, or else its centre."""
        if not np.isnan(self.values).any():
            return self.values
        recording = self.recording_of(np.arange(len(self.values)))
        return np.ascontiguousarray(
            pd.DataFrame(self.values).groupby(recording).ffill().fillna(0.0)
        )

    def fingerprint(self) -> str:
        """A hash of everything that a sampler can see."""
        sizes = self.values.shape, self.lags, len(self.rows), self.period, self.inputs, self.panel
        digest = hashlib.sha256(repr(sizes).encode())
        arrays = [self.values, self.rows, self.held_out_rows, self.starts, self.mean, self.scale]
        arrays += [array for array in (self.phase, self.days, self.controls) if array is not None]
        if self.grouping is not None:
            arrays += [self.grouping.unit, self.grouping.group_of_unit]
        for array in arrays:
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()


def build_design(
    recordings: Recordings,
    lags: int,
    *,
    standardize: bool = True,
    holdout: float = 0.0,
    masks: Sequence[np.ndarray] | None = None,
    inputs: Sequence[str] = (),
    groups: RowLabels | None = None,
    differences: int = 0,
    course: Literal["ignore", "find", "take out"] = "ignore",
    has_intercept: bool = False,
) -> Design:
    """Centre each recording on its own, scale all alike, and list the rows to predict.

    The centres and the scale see no held-out row. If some series are `differences` of that order,
    the controls reach as many lags further back. `course` is what to do of one that the recordings
    share.
    """
    values = np.ascontiguousarray(np.concatenate(recordings.arrays, dtype=np.float64))
    lengths = np.array([len(array) for array in recordings.arrays])
    starts = np.cumsum(lengths) - lengths
    controls = recordings.controls and np.concatenate(recordings.controls.arrays)
    fitted, held_out, training = [], [], []
    for index, (start, part) in enumerate(zip(starts, np.split(values, starts[1:]), strict=True)):
        rows, split = _predictable_rows(part, lags), training_rows(len(part), holdout)
        if masks is not None:
            rows = rows[masks[index][rows]]
        if controls is not None:
            rows = rows_with_controls(controls[start : start + len(part)], rows, lags)
        if groups is not None:
            rows = rows[groups.codes[index][rows] >= 0]
        fitted.append(start + rows[rows < split])
        held_out.append(start + rows[rows >= split])
        training.append(part[:split])
    calendar = calendar_of(recordings.times)
    design = Design(
        values,
        lags,
        np.concatenate(fitted),
        np.concatenate(held_out),
        mean=np.zeros((len(starts), values.shape[1])),
        scale=np.ones(values.shape[1]),
        starts=starts,
        period=calendar.period if calendar else None,
        phase=np.concatenate(list(map(calendar.phase, recordings.times))) if calendar else None,
        inputs=tuple(sorted(map(recordings.variables.index, inputs))),
        days=days_of(recordings.times),
        year=year_length(recordings.times[0]),
    )
    _check_rows(design, holdout, masks is not None, controls is not None)
    _refuse_constants(design, recordings.variables)
    if course != "ignore" and len(starts) > 1:
        design = _with_course(design, controls, recordings.times, training, groups, course)
    if recordings.controls and controls is not None:
        columns, reach = recordings.controls.columns, lags + differences
        design = _with_controls(design, controls, columns, training, reach, standardize)
    if groups is not None:
        design = replace(design, grouping=Grouping.of(groups, recordings.labels, design.rows))
    if not standardize:
        return design
    design = _standardised(design, training, recordings.variables)
    if masks is not None and not has_intercept:
        _warn_if_off_centre(design, recordings.variables)
    return design


def _with_course(
    design: Design,
    controls: np.ndarray | None,
    times: Sequence[pd.Index],
    training: list[np.ndarray],
    groups: RowLabels | None,
    what_to_do: str,
) -> Design:
    """Work in place. The controls lose their course too, or their effects would be mistaken."""
    values, variables = design.values, design.values.shape[1]
    columns = values if controls is None else np.hstack([values, controls])
    codes = groups and np.concatenate(groups.codes)
    layout = design.rows, design.lags, design.inputs, design.phase, codes
    found = find_course(columns, variables, times, *layout)
    if found is None or found.is_identical.any() or what_to_do == "find":
        return replace(design, course_left_in=found)
    every = np.arange(len(values))
    recording = design.recording_of(every)
    is_training = every < (design.starts + list(map(len, training)))[recording]
    course, rows = take_out(columns, found.alignment, recording, is_training, design.rows)
    if controls is not None:
        spread = np.fmax.reduce(controls) - np.fmin.reduce(controls)
        values[:], controls[:] = np.hsplit(columns, [variables])
        # Of a control that all recordings share, only rounding errors are left.
        is_left = np.nanstd(controls[rows], axis=0) > 1e-9 * spread
        controls[:, ~is_left] = _centre_of(controls[rows])[~is_left]
    return replace(design, course=course, rows=rows)


def _with_controls(
    design: Design,
    controls: np.ndarray,
    columns: tuple[Control, ...],
    training: list[np.ndarray],
    reach: int,
    by_recording: bool,
) -> Design:
    """They are centred as the series are."""
    spans = zip(design.starts, training, strict=True)
    mean = np.array([_centre_of(controls[start : start + len(part)]) for start, part in spans])
    overall = np.nan_to_num(_centre_of(mean))[None]
    mean = np.where(np.isnan(mean), overall, mean) if by_recording else overall
    recording = design.recording_of(np.arange(len(controls)))
    centred, first = controls - mean[recording * by_recording], design.starts[recording]
    terms = ControlTerms.fit(columns, mean, centred, first, design.rows, reach)
    return replace(design, controls=terms.regressors(centred, first), control_terms=terms)


def _standardised(design: Design, training: list[np.ndarray], variables: Sequence[str]) -> Design:
    """Work in place, since the values can be large. `training` holds views of them."""

    def spread_about(mean: np.ndarray) -> np.ndarray:
        squares, count = np.zeros((2, len(variables)))
        for part, centre in zip(training, mean, strict=True):
            for rows in in_chunks(np.arange(len(part)), len(variables)):
                squares += np.nansum((part[rows] - centre) ** 2, axis=0)
                count += np.count_nonzero(~np.isnan(part[rows]), axis=0)
        return np.sqrt(squares / count)

    mean = np.array([_centre_of(part) for part in training])
    mean = np.where(np.isnan(mean), _centre_of(mean), mean)
    scale = spread_about(mean)
    for name, spread in zip(variables, scale, strict=True):
        if not 0 < spread < np.inf:
            raise InputError(
                f"Column {name!r} cannot be standardised: its spread within recordings is "
                f"{spread:g}. Leave it out, or rescale it if its values are extreme."
            )
    panel = is_panel(len(training), sum(map(len, training)))
    if panel := panel and len(design.complete(design.rows)) >= FEWEST_ROWS:
        mean = _panel_centres(design, training, mean, scale)
        scale = spread_about(mean)
    for part, centre in zip(np.split(design.values, design.starts[1:]), mean, strict=True):
        part -= centre
        part /= scale
    return replace(design, mean=mean, scale=scale, panel=panel)


def _panel_centres(
    design: Design, training: list[np.ndarray], mean: np.ndarray, scale: np.ndarray
) -> np.ndarray:
    rows, overall = design.complete(design.rows), mean.mean(axis=0)
    values = (design.values - overall) / scale
    others = values.copy()
    others[rows] = np.nan
    spans = zip(design.starts, training, strict=True)
    first = np.array([_centre_of(others[start : start + len(part)]) for start, part in spans])
    first = np.where(np.isnan(first), (mean - overall) / scale, first)
    with_present = windows(values, rows + 1, design.lags + 1)
    with threadpool_limits(1, "blas"):  # their number would change the rounding
        return overall + scale * draw_centres(with_present, design.recording_of(rows), first)


def _centre_of(array: np.ndarray) -> np.ndarray:
    """Each column's mean over its observed cells, or NaN if it has none."""
    return np.array([np.nansum(x) / (np.count_nonzero(~np.isnan(x)) or np.nan) for x in array.T])


def windows(values: np.ndarray, rows: np.ndarray, lags: int) -> np.ndarray:
    """The past of each row, with axes (row, lag, variable) and lag 1 first."""
    return values[rows[:, None] - np.arange(1, lags + 1)]


def in_chunks(rows: np.ndarray, cells_per_row: int) -> Iterator[np.ndarray]:
    """Cut `rows` into pieces whose windows take little memory."""
    size = max(_CELLS_AT_ONCE // cells_per_row, 1)
    return (rows[first : first + size] for first in range(0, len(rows), size))


def _predictable_rows(part: np.ndarray, lags: int) -> np.ndarray:
    """Rows with `lags` rows before them. A long run of empty rows acts as a boundary."""
    usable = np.arange(len(part)) >= lags
    empty = np.isnan(part).all(axis=1)
    edges = np.flatnonzero(np.diff(empty, prepend=False, append=False))
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if stop - start > max(10, 2 * lags) or start == 0 or stop == len(part):
            usable[start : stop + lags] = False
    return np.flatnonzero(usable)


def _refuse_constants(design: Design, variables: Sequence[str]) -> None:
    """Of a series that does not vary where it is used, a fit would give back only its prior."""
    values = design.values
    rounding = 1e-11 * (np.fmax.reduce(values) - np.fmin.reduce(values))

    def is_constant(block: np.ndarray, j: Any) -> np.ndarray:
        return ~(np.fmax.reduce(block) - np.fmin.reduce(block) > rounding[j])

    for lag in range(design.lags + 1):
        for j in np.flatnonzero(is_constant(values[design.rows[:50] - lag], ...)):
            if is_constant(values[design.rows - lag, j], j):
                where = f"at lag {lag} of" if lag else "over"
                raise InputError(
                    f"Column {variables[int(j)]!r} is constant or missing {where} the fitted "
                    "rows, so nothing can be learned of its links. Leave it out with the option "
                    "drop (--drop), or fit rows in which it varies."
                )


def _check_rows(design: Design, holdout: float, masked: bool, has_controls: bool) -> None:
    if len(design.rows) < FEWEST_ROWS:
        fixes = ["use fewer lags", "give longer recordings"]
        fixes += ["hold out less"] * (holdout > 0) + ["choose more target rows"] * masked
        fixes += ["fill the gaps in the controls"] * has_controls
        raise InputError(
            f"Too few rows: with lags={design.lags}, {len(design.rows)} of the "
            f"{len(design.values)} rows can be fitted, and at least {FEWEST_ROWS} are needed. "
            f"To fix it, {', or '.join(fixes)}."
        )
    if holdout > 0 and len(design.held_out_rows) == 0:
        raise InputError(f"holdout={holdout} leaves no row to score. Hold out more, or none.")


def _warn_if_off_centre(design: Design, variables: Sequence[str]) -> None:
    """Without an intercept, a season's own mean would be explained by false links."""
    offsets = np.abs(_centre_of(design.values[design.rows]))
    shifted = np.flatnonzero(offsets > max(0.3, 4 / np.sqrt(len(design.rows))))
    if len(shifted):
        warn_of_data(
            f"In the chosen target rows, {', '.join(repr(variables[j]) for j in shifted[:5])} "
            f"lies up to {offsets.max():.1f} SD from its overall mean, which can appear as false "
            "links. Remove the seasonal cycle first (deseasonalize)."
        )
