"""Series that go round a circle, such as a wind's direction, a phase or a time of day."""

import numpy as np

from pfgcg._util.caution import warn_of_data
from pfgcg_io.recordings import Recordings

# The least value, a full turn, and the unit.
_CIRCLES = (
    (0.0, 360.0, "degrees"),
    (-180.0, 360.0, "degrees"),
    (0.0, 2 * np.pi, "radians"),
    (-np.pi, 2 * np.pi, "radians"),
    (0.0, 24.0, "hours"),
)
_FEWEST_WRAPS = 4


def warn_of_angles(recordings: Recordings) -> None:
    """Name each series that fills the range of an angle, and jumps between its ends."""
    gap = np.full((1, len(recordings.variables)), np.nan)
    values = np.concatenate([part for x in recordings.arrays for part in (x[:20_000], gap)])
    least, most = np.fmin.reduce(values), np.fmax.reduce(values)
    for start, turn, unit in _CIRCLES:
        low, high = (least - start) / turn, (most - start) / turn
        # Eight points of the compass leave an eighth of the circle empty.
        fills = (low > -0.002) & (high < 1.002) & (high - low > 0.85)
        for j in np.flatnonzero(fills):
            if wraps := _wraps(values[:, j], turn, unit):
                warn_of_data(
                    f"{recordings.variables[j]!r} looks like an angle in {unit}: it jumps between "
                    f"the ends of its range, {start:.3g} and {start + turn:.3g}, {wraps:,} times. "
                    "A small turn then counts as a large change the other way, so its effects can "
                    "have the wrong sign. Fit its sine and cosine in its place."
                )


def _wraps(column: np.ndarray, turn: float, unit: str) -> int:
    """How many steps nearly span the range, if they outnumber those of half of it.

    On a line, the longer steps are the rarer. On a circle, half a turn is the longest there is.
    """
    levels = np.unique(column[~np.isnan(column)])
    if len(levels) < 5 or (unit == "radians" and not (levels % 1).any()):
        return 0  # ratings from 0 to 6 fill that range too
    steps = np.abs(np.diff(column)) / turn
    whole, half = int(np.sum(steps > 0.75)), int(np.sum(np.abs(steps - 0.5) < 0.125))
    return whole if whole >= _FEWEST_WRAPS and whole - half > 2 * np.sqrt(half) else 0
