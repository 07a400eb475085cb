"""Series whose rows were made from their neighbours: by interpolation, running means or filters.

Such a row holds some of its own future, so it seems to foretell the series that drive it.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.checks.rounding import rounding_unit
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings

_MOST_ROWS = 20_000
_SHORTEST, _LONGEST, _MOST_SEGMENTS = 64, 2048, 8  # rows of a segment of the spectrum
_WIDEST = 31  # rows of a running mean
_ORDER = 3  # of the autoregression that a running mean is taken of
_LEAST_EVIDENCE = 4.0  # a log likelihood ratio, for up to five series
_UNPREDICTED = 0.01  # the share of a filtered series' variance that its past leaves, at most
_STEEPEST = 1000  # the fall in power over a factor of 2.5 in frequency; twice summed noise has 40


class _Spectrum(NamedTuple):
    power: np.ndarray  # at each frequency round the circle
    rows: int  # that it was estimated from

    @property
    def unpredicted(self) -> float:
        """The share of the variance that the past leaves, by Kolmogorov's formula."""
        return float(np.exp(np.log(self.power + 1e-300).mean()) / self.power.mean())


def warn_if_smoothed(recordings: Recordings) -> None:
    """Name each such series once, by the most specific sign that it shows."""
    straight, held, smooth = [], [], []
    averaged: dict[int, list[str]] = {}
    for j, name in enumerate(recordings.variables):
        column = _joined(recordings, j)
        if _is_interpolated(column):
            straight.append(name)
        elif _is_held(column):
            held.append(name)
        elif (spectrum := _spectrum(column)) is None:
            continue
        elif _is_filtered(spectrum):
            smooth.append(name)
        elif width := _running_mean_width(spectrum, len(recordings.variables)):
            averaged.setdefault(width, []).append(name)
    as_gaps = "Give the values that were measured, and leave the other rows empty"
    coarser = f"bring all series to a longer step with {spelled('resample', ...)}"
    if straight:
        warn_of_data(
            f"Many rows of {quoted(straight)} lie on straight lines, as interpolated values do. "
            f"They hold a part of the future, which can reverse a link. {as_gaps}, or {coarser}."
        )
    if held:
        warn_of_data(
            f"The values of {quoted(held)} are repeated for a fixed number of rows, as if filled "
            f"in from a longer step. That can shift or reverse a link. {as_gaps}, or {coarser}."
        )
    if averaged:
        which = " and ".join(f"{quoted(names)} ({width} rows)" for width, names in averaged.items())
        warn_of_data(
            f"There are signs of a running mean or sum in {which}. Overlapping means smear a link "
            "over several lags, and can hide or reverse its direction. Give the series as it was "
            f"before the averaging, or {coarser}, at least as long as the mean."
        )
    if smooth:
        warn_of_data(
            f"There is almost no change from row to row in {quoted(smooth)} that the neighbouring "
            "rows do not foretell, as after smoothing, a low-pass filter or a spline. That gives "
            f"sure but false links. Give the series as measured, or {coarser}."
        )


def _joined(recordings: Recordings, variable: int) -> np.ndarray:
    """A series' first rows in all recordings, with a gap after each."""
    parts, rows = [], 0
    for array in recordings.arrays:
        parts += [array[: _MOST_ROWS - rows, variable], np.array([np.nan])]
        if (rows := rows + len(array)) >= _MOST_ROWS:
            break
    return np.concatenate(parts)


def _is_interpolated(column: np.ndarray) -> bool:
    """Whether far more rows lie on the sloping line through their neighbours than lie near it."""
    levels = np.unique(column[~np.isnan(column)])
    if len(levels) < 10:
        return False
    unit = rounding_unit(column)
    if len(levels) < 0.6 * np.count_nonzero(~np.isnan(column)):  # they may be halves, say
        unit = max(unit, float(np.median(np.diff(levels))))
    slope, bend = np.abs(np.diff(column)[1:]), np.abs(np.diff(column, 2))
    bend = bend[(slope > 2.5 * unit) & ~np.isnan(bend)]  # a level stretch may be a dry spell
    on_line, near_line = bend <= 1.5 * unit, (bend > 1.5 * unit) & (bend <= 4.5 * unit)
    count = np.count_nonzero(on_line)
    if count < max(10, 0.1 * len(bend)) or len(bend) - count < 5:  # a counter has no corners
        return False
    # By chance there would be twice as many near the line as on it.
    return bool(count > 3 * near_line.sum() + 8)


def _is_held(column: np.ndarray) -> bool:
    """Whether many different values each last for about the same number of rows, above one."""
    spans = np.diff(np.flatnonzero(np.abs(np.diff(column)) > 0))
    if len(spans) < 12 or (usual := np.median(spans)) < 2:
        return False
    is_regular = np.mean(np.abs(spans - usual) <= 0.1 * usual) > 0.8
    # A planned input, such as blocks of a task, has few levels.
    return bool(is_regular and len(np.unique(column)) > min(len(spans) / 2, 20) + 1)


def _spectrum(column: np.ndarray) -> _Spectrum | None:
    """Welch's estimate, from the longest stretches without gaps."""
    edges = np.flatnonzero(np.isnan(np.concatenate([[np.nan], column])))
    stretches = [column[a : b - 1] for a, b in pairwise(edges)]
    length = min(max(map(len, stretches)), _LONGEST)
    if length < _SHORTEST:
        return None
    segments = np.array(
        [x[k : k + length] for x in stretches for k in range(0, len(x) - length + 1, length)]
    )[:_MOST_SEGMENTS]
    segments = segments - segments.mean(axis=1, keepdims=True)
    changes = np.diff(segments, axis=1)
    # A few spikes or steps have a smooth spectrum with zeros of its own, and a line has none.
    if np.mean(changes != 0) < 0.3 or np.ptp(changes) <= 4 * rounding_unit(column):
        return None
    tapered = segments / np.abs(segments).max() * np.hanning(length)
    power = (np.abs(np.fft.fft(tapered)) ** 2).mean(axis=0)
    return None if _is_periodic(power) else _Spectrum(power, segments.size)


def _is_periodic(power: np.ndarray) -> bool:
    """Whether a cycle is nearly all there is. The troughs between its peaks would mislead."""
    taper = np.abs(np.fft.fft(np.hanning(len(power)))) ** 2
    covariances, overlaps = np.fft.ifft([power, taper]).real[:, : len(power) // 3]
    correlations = covariances / overlaps * overlaps[0] / covariances[0]
    has_fallen = np.minimum.accumulate(correlations) < 0.5
    return bool((correlations[has_fallen] > 0.95).any())


def _is_filtered(spectrum: _Spectrum) -> bool:
    """Whether a series is all but predictable, and its power falls off a cliff in some octave."""
    power, top = spectrum.power, len(spectrum.power) // 2
    if spectrum.unpredicted > _UNPREDICTED:
        return False
    end = 2 * top // 3 - 6
    while end >= 10:
        above = power[3 * end // 2 : min(max(9 * end // 4, 3 * end // 2 + 16), top + 1)]
        if np.median(power[end // 2 : end + 1]) > _STEEPEST * np.median(above):
            return True
        end = int(end / 1.2)
    return False


def _running_mean_width(spectrum: _Spectrum, variables: int) -> int:
    """The rows of a running mean, or 0.

    A mean of k rows has no power at the frequencies j / k, which no autoregression can match. So
    Whittle's likelihood of such a mean of a short autoregression is set against that of a plain
    one with k more lags.
    """
    if spectrum.unpredicted < 1e-5:  # beyond the precision of the autoregressions
        return 0
    power = spectrum.power
    widths, gains = _gains(len(power))
    plain = _log_innovation_variances(power, _ORDER + widths[-1])[_ORDER + widths]
    averaged = _log_innovation_variances(power / gains, _ORDER)[:, -1] + np.log(gains).mean(axis=1)
    evidence = (plain - averaged) * spectrum.rows / 4  # the taper leaves half of the rows' worth
    least = _LEAST_EVIDENCE + np.log(max(variables / 5, 1))
    is_clear = (evidence > least) & (plain - averaged > 0.05)
    return int(widths[is_clear][averaged[is_clear].argmin()]) if is_clear.any() else 0


def _log_innovation_variances(power: np.ndarray, order: int) -> np.ndarray:
    """Of the autoregressions with 0 to `order` lags, by the Yule-Walker equations."""
    lags = np.arange(order + 1)
    covariances = np.fft.ifft(power).real[..., np.abs(lags[:, None] - lags)]
    covariances *= 1 + 1e-10 * np.eye(order + 1)  # keeps a very smooth series' matrix definite
    return 2 * np.log(np.linalg.cholesky(covariances).diagonal(axis1=-2, axis2=-1))


@lru_cache(maxsize=4)
def _gains(length: int) -> tuple[np.ndarray, np.ndarray]:
    """The widths that a segment can show, and the power (width, frequency) that each sum passes."""
    widths = np.arange(2, min(_WIDEST, length // 8) + 1)
    gains = np.abs(np.fft.fft(np.arange(length) < widths[:, None])) ** 2
    # The taper spreads each frequency over its neighbours, and rounding fills the zeros a little.
    tapered = (4 * gains + np.roll(gains, 1, axis=1) + np.roll(gains, -1, axis=1)) / 6
    return widths, tapered + 0.003
