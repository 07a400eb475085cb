"""Warnings about series that wander, trend, follow the seasons, or are no series at all."""

from collections.abc import Set
from statistics import NormalDist

import numpy as np
import pandas as pd

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.baseline import Baseline
from pfgcg.data.calendar import days_a_row
from pfgcg.errors import InputError
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings
from pfgcg_io.series.markers import counts_evenly


def centred(block: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Columns of order 1 with mean 0, whatever their units and offsets."""
    block = (block - np.fmin.reduce(block)) / spread
    return block - np.nansum(block, axis=0) / np.maximum((~np.isnan(block)).sum(axis=0), 1)


def warn_if_not_stationary(recordings: Recordings, spread: np.ndarray, modelled: Set[str]) -> None:
    """Name the series that most recordings show to wander, to trend or to follow the seasons.

    Where the "level" or the "cycle" is `modelled`, a trend or a season is no cause for a warning.
    """
    names = np.array(recordings.variables, dtype=object)
    judged = [k for k, array in enumerate(recordings.arrays) if len(array) >= 20]
    judged = sorted(judged, key=lambda k: -len(recordings.arrays[k]))[:20]
    if not judged:
        return
    votes = np.zeros((6, len(names)))
    for k in judged:
        array = recordings.arrays[k]
        width = max(2_000_000 // len(array), 1)
        for first in range(0, len(names), width):
            part = slice(first, first + width)
            block = centred(array[:, part], spread[part])
            with np.errstate(all="ignore"):
                votes[1, part] += _has_unit_root(
                    _detrended(block) if "level" in modelled else block
                )
                votes[2, part] += _trend_share(block) > 0.4
                if "cycle" not in modelled:
                    votes[3, part] += _seasonal_share(block, recordings.times[k]) > 0.5
                    votes[5, part] += _follows_the_week(block, recordings.times[k])
        for j in np.flatnonzero(votes[1] + votes[2]):
            votes[0, j] += counts_evenly(array[:, j])
            votes[4, j] += _labels_blocks(array[:, j])
    counts, wanders, trends, cycles, labels, weekly = votes > len(judged) / 2
    wanders, trends = wanders & ~labels, trends & ~labels
    if labels.any():
        warn_of_data(
            f"{quoted(names[labels])} is constant over long blocks of rows, but is fitted as a "
            f"series. If it tells recordings apart, use {spelled('recording', names[labels][0])}."
        )
    if counts.any():
        warn_of_data(
            f"{quoted(names[counts])} counts evenly, like a time or an index, but is fitted as "
            f"a series. Name it with {spelled('time', names[counts][0])}, or drop it."
        )
    if (wanders := wanders & ~counts).any():
        warn_of_data(
            f"A unit root or a strong trend cannot be ruled out in {quoted(names[wanders])}. "
            "Series that wander give false links. Consider fitting their changes with "
            f"{spelled('difference', True)}, or {spelled('detrend', True)} for a straight trend. "
            "But differences lose the links between series that wander together."
        )
    if (trends := trends & ~wanders & ~counts).any() and "level" not in modelled:
        warn_of_data(
            f"There is a strong trend in {quoted(names[trends])}, which can give false links. "
            f"Consider {spelled('detrend', True)} or {spelled('difference', True)}."
        )
    if weekly.any():
        week = max(_rows_a_week(recordings.times[k]) for k in judged)
        warn_of_data(
            f"There is a weekly cycle in {quoted(names[weekly])}, which can give false links. "
            f"Model 'robust' fits it. With another, consider {spelled('deseasonalize', week)}."
        )
    elif cycles.any():
        warn_of_data(
            f"There is a strong seasonal cycle in {quoted(names[cycles])}, which can give false "
            f"links. Consider {spelled('deseasonalize', True)}."
        )


def _labels_blocks(column: np.ndarray) -> bool:
    """Whether the column is whole numbers, each of which fills one run of rows."""
    runs = 1 + np.count_nonzero(np.diff(column))
    return bool(
        5 * runs <= len(column) and runs == len(np.unique(column)) and not (column % 1).any()
    )


def _has_unit_root(block: np.ndarray) -> np.ndarray:
    """A persistent series is flagged unless the test rejects a unit root.

    The bar runs from the 10% point to the 0.1% point as the slope nears 0, so that few random
    walks slip through.
    """
    slope, statistic = dickey_fuller(block)
    return (slope > -0.15) & (statistic > np.interp(slope, [-0.15, -0.04], [-2.57, -4.1]))


def dickey_fuller(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slope a of dx_t = c + a x_(t-1) + b dx_(t-1), and its t statistic, by column."""
    change = np.diff(block, axis=0)
    terms = np.stack([change[1:], block[1:-1], change[:-1]])
    seen = ~np.isnan(terms).any(axis=0)
    count = seen.sum(axis=0)
    terms[:, ~seen] = 0.0
    sums = terms.sum(axis=1)
    (yy, xy, zy), (_, xx, xz), (_, _, zz) = (
        np.einsum("atj,btj->abj", terms, terms) - sums[:, None] * sums / count
    )
    xx, xy, yy = xx - xz**2 / zz, xy - xz * zy / zz, yy - zy**2 / zz
    slope = xy / xx
    statistic = slope / np.sqrt((yy - slope * xy) / (count - 3) / xx)
    return slope, np.where(count >= 15, statistic, np.nan)


def _detrended(block: np.ndarray) -> np.ndarray:
    line = np.linspace(-1, 1, len(block))
    return block - np.outer(line, line @ np.nan_to_num(block) / (line**2 @ ~np.isnan(block)))


def _trend_share(block: np.ndarray) -> np.ndarray:
    """The share of each column's variance that a straight line explains."""
    seen = ~np.isnan(block)
    values, line = np.nan_to_num(block), np.linspace(-1, 1, len(block))
    line_squares = line**2 @ seen - (line @ seen) ** 2 / seen.sum(axis=0)
    share = (line @ values) ** 2 / (line_squares * (values**2).sum(axis=0))
    return np.where(seen.sum(axis=0) >= 15, share, 0.0)


def _seasonal_share(block: np.ndarray, times: pd.Index) -> np.ndarray:
    """The share of each column's variance that its calendar explains, beyond chance."""
    block, times = block[:100_000], times[:100_000]
    try:
        cycle = Baseline.fit([block], [times], [len(block)], line=False, period=True)
    except InputError:
        return np.zeros(block.shape[1])
    count = (~np.isnan(block)).sum(axis=0)
    freedom = count - len(cycle.season) - (cycle.weight.shape[1] - 1)
    left = np.nansum((block - cycle.at(cycle.place_of_fitted(times))) ** 2, axis=0)
    share = 1 - (left / freedom) / (np.nansum(block**2, axis=0) / count)
    return np.where(freedom >= 20, share, 0.0)


def _rows_a_week(times: pd.Index) -> int:
    """Or 0, if the rows are no whole part of a day."""
    if not hasattr(times, "month"):
        return 0
    a_day = 1 / days_a_row(times)
    return 7 * round(a_day) if abs(a_day - round(a_day)) < 0.01 * a_day else 0


def _follows_the_week(block: np.ndarray, times: pd.Index) -> np.ndarray:
    """Whether the day of the week explains a twentieth of what the time of day leaves, and surely.

    The series are first freed of their autocorrelation, as Cochrane and Orcutt (1949) do.
    """
    week = _rows_a_week(times)
    if not week or len(block) <= 3 * week:
        return np.zeros(block.shape[1], bool)

    def left_by(period: int, table: pd.DataFrame) -> pd.DataFrame:
        return table - table.groupby(table.index % period).transform("mean")

    table = pd.DataFrame(block[:100_000])
    left = left_by(week, table)
    table -= table.shift() * (left * left.shift()).sum() / (left**2).sum()
    daily, weekly = ((left_by(period, table) ** 2).sum() for period in (week // 7, week))
    extra, freedom = week - week // 7, table.count() - week
    ratio = np.asarray((daily / weekly - 1) * freedom / extra)
    # Paulson's (1942) normal deviate of an F statistic
    above, below, root = 2 / (9 * extra), 2 / (9 * np.asarray(freedom)), np.cbrt(ratio)
    deviate = ((1 - below) * root - (1 - above)) / np.sqrt(below * root**2 + above)
    is_sure = deviate > -NormalDist().inv_cdf(1e-3 / block.shape[1])
    return is_sure & np.asarray((ratio - 1) * extra / table.count() > 0.05)
