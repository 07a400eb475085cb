"""A warning that differences lose the links between series that wander together."""

import numpy as np

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.checks.stationarity import centred, dickey_fuller
from pfgcg.data.recordings import Recordings
from pfgcg.data.transform import Transform

_MOST_CELLS = 2_000_000
_MOST_TOGETHER = 6


def warn_if_cointegrated(given: Recordings, transform: Transform) -> None:
    """Engle and Granger's test on each pair of differenced series that wander, then on all."""
    longest = max(given.arrays, key=len)[:20_000]
    differenced = np.flatnonzero(transform.orders > 0)
    if len(differenced) < 2 or len(longest) < 40:
        return
    with np.errstate(all="ignore"):
        levels = transform.curved(longest)[:, differenced]
        wandering = dickey_fuller(centred(levels, np.nanstd(levels, axis=0)))[0] > -0.3
        levels, names = levels[:, wandering], np.array(given.variables)[differenced[wandering]]
        pairs = np.argwhere(~np.eye(len(names), dtype=bool))
        groups = list(pairs[: _MOST_CELLS // len(levels)])
        if 2 < len(names) <= _MOST_TOGETHER:
            groups += [np.roll(np.arange(len(names)), -first) for first in range(len(names))]
        for group in groups:
            # MacKinnon's 1% point for so many series, and more for the number of tests.
            bar = 3.9 + 0.35 * (len(group) - 2) + 0.3 * np.log(len(groups))
            spread = _spread(levels[:, group])
            if np.mean(spread[np.isfinite(spread)] ** 2) < 0.7 and dickey_fuller(spread)[1] < -bar:
                together = names[np.sort(group)].tolist()
                warn_of_data(
                    f"The levels of {quoted(together)} wander together (they are cointegrated), "
                    "and their differences lose the links that hold them so. Fit these in levels, "
                    f"as with transform={{{together[0]!r}: 'none', ...}} (--transform NAME none)."
                )
                return


def _spread(levels: np.ndarray) -> np.ndarray:
    """What least squares on the other columns leaves of the first, as a column in its SDs."""
    seen = ~np.isnan(levels).any(axis=1)
    if seen.sum() < 40:
        return np.ones((1, 1))
    levels = (levels - levels[seen].mean(axis=0)) / (levels[seen].std(axis=0) + 1e-300)
    return levels[:, :1] - levels[:, 1:] @ np.linalg.lstsq(levels[seen, 1:], levels[seen, :1])[0]
