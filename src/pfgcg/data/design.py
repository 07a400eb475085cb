"""From recordings to what a sampler sees: standardised values, and which rows to predict."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pfgcg._util.caution import warn_of_data
from pfgcg.data.calendar import cycle_of
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError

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

    def unstandardised(self) -> np.ndarray:
        """The values before they were centred and scaled."""
        lengths = np.diff(self.starts, append=len(self.values))
        return self.values * self.scale + np.repeat(self.mean, lengths, axis=0)

    def complete(self, rows: np.ndarray) -> np.ndarray:
        """Those of `rows` that have no gap, in themselves or in their lags."""
        gaps_before = np.concatenate([[0], np.cumsum(np.isnan(self.values).any(axis=1))])
        return rows[gaps_before[rows + 1] == gaps_before[rows - self.lags]]

    @cached_property
    def filled(self) -> np.ndarray:
        """The values with each gap filled by its recording's last value, or else its centre."""
        if not np.isnan(self.values).any():
            return self.values
        recording = np.searchsorted(self.starts, np.arange(len(self.values)), "right")
        return np.ascontiguousarray(
            pd.DataFrame(self.values).groupby(recording).ffill().fillna(0.0)
        )

    def fingerprint(self) -> str:
        """A hash of everything that a sampler can see."""
        sizes = self.values.shape, self.lags, len(self.rows), self.period, self.inputs, self.panel
        digest = hashlib.sha256(repr(sizes).encode())
        arrays = [self.values, self.rows, self.held_out_rows, self.starts, self.mean, self.scale]
        for array in arrays + ([] if self.phase is None else [self.phase]):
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
) -> Design:
    """Centre each recording on its own, scale all alike, and list the rows to predict."""
    values = np.concatenate(recordings.arrays, dtype=np.float64)
    values = np.ascontiguousarray(values)
    ends = np.cumsum([len(array) for array in recordings.arrays])
    parts = np.split(values, ends[:-1])
    mean, scale = np.zeros((len(parts), values.shape[1])), np.ones(values.shape[1])
    if standardize:
        for index, part in enumerate(parts):
            mean[index] = centre_of(part)
            part -= mean[index]
        scale = np.array([np.sqrt(np.nanmean(column**2)) for column in values.T])
        _refuse_constants(scale, recordings.variables)
        values /= scale

    fitted, held_out = [], []
    for index, (part, end) in enumerate(zip(parts, ends, strict=True)):
        rows = _predictable_rows(part, lags)
        if masks is not None:
            rows = rows[masks[index][rows]]
        split = int(len(part) * (1 - holdout) + 1e-9)
        fitted.append(rows[rows < split] + end - len(part))
        held_out.append(rows[rows >= split] + end - len(part))
    period, phase = cycle_of(recordings.times)
    design = Design(
        values,
        lags,
        np.concatenate(fitted),
        np.concatenate(held_out),
        mean,
        scale,
        starts=np.concatenate([[0], ends[:-1]]),
        period=period,
        phase=phase,
        inputs=tuple(sorted(map(recordings.variables.index, inputs))),
    )
    _check_rows(design, holdout, masks is not None)
    if masks is not None and standardize:
        _warn_if_off_centre(design, recordings.variables)
    return design


def centre_of(array: np.ndarray) -> np.ndarray:
    """Each column's mean over its observed cells, or 0 if it has none."""
    return np.array([np.nansum(x) / max(np.count_nonzero(~np.isnan(x)), 1) for x in array.T])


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


def _refuse_constants(scale: np.ndarray, variables: Sequence[str]) -> None:
    for name, spread in zip(variables, scale, strict=True):
        if not 0 < spread < np.inf:
            raise InputError(
                f"Column {name!r} cannot be standardised: its spread within recordings is "
                f"{spread:g}. Leave it out, or rescale it if its values are extreme."
            )


def _check_rows(design: Design, holdout: float, masked: bool) -> None:
    if len(design.rows) < FEWEST_ROWS:
        fixes = ["use fewer lags", "give longer recordings"]
        fixes += ["hold out less"] * (holdout > 0) + ["choose more target rows"] * masked
        raise InputError(
            f"Too few rows: with lags={design.lags}, {len(design.rows)} of the "
            f"{len(design.values)} rows can be fitted, and at least {FEWEST_ROWS} are needed. "
            f"To fix it, {', or '.join(fixes)}."
        )
    if holdout > 0 and len(design.held_out_rows) == 0:
        raise InputError(f"holdout={holdout} leaves no row to score. Hold out more, or none.")


def _warn_if_off_centre(design: Design, variables: Sequence[str]) -> None:
    """The models have no intercept, so a season's own mean would be explained by false links."""
    offsets = np.abs(centre_of(design.values[design.rows]))
    shifted = np.flatnonzero(offsets > max(0.3, 4 / np.sqrt(len(design.rows))))
    if len(shifted):
        warn_of_data(
            f"In the chosen target rows, {', '.join(repr(variables[j]) for j in shifted[:5])} "
            f"lies up to {offsets.max():.1f} SD from its overall mean, which can appear as false "
            "links. Remove the seasonal cycle first (deseasonalize)."
        )
