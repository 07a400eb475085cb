"""Finding the positive series that their log or root would straighten."""

from collections.abc import Sequence

import numpy as np

_MOST_ROWS = 20_000


def straightener(parts: Sequence[np.ndarray], lags: int) -> str:
    """Of "none", "root" and "log", the one under which the series' autoregression is likeliest.

    `parts` are a positive series' recordings. For a curve g, the log likelihood of n rows is
    -n/2 log(mean squared residual of g(x)) + the sum of log g'(x). A curve must gain clearly.
    """
    pieces = [np.lib.stride_tricks.sliding_window_view(x, lags + 1) for x in parts if len(x) > lags]
    pieces = [piece[~np.isnan(piece).any(axis=1)] for piece in pieces]
    if (rows := sum(map(len, pieces))) < 30 + 3 * lags:
        return "none"
    step = -(-rows // _MOST_ROWS)
    owner = np.repeat(np.arange(len(pieces)), list(map(len, pieces)))[::step]
    x = np.concatenate(pieces)[::step]
    # The few most extreme values are pulled in, so that outliers do not decide.
    ordered, spared = np.sort(x[:, -1]), max(3, len(x) // 200)
    x = x.clip(ordered[spared], ordered[-1 - spared]) / np.median(ordered)

    def likelihood(curved: np.ndarray, slope: np.ndarray) -> float:
        means = [np.bincount(owner, c) / np.bincount(owner).clip(1) for c in curved.T]
        curved = curved - np.column_stack(means)[owner]
        now, past = curved[:, -1], curved[:, :-1]
        left = now - past @ np.linalg.lstsq(past, now)[0]
        return -len(x) / 2 * np.log(np.mean(left**2) + 1e-20) + np.log(slope[:, -1]).sum()

    scores = {
        "none": likelihood(x, np.ones_like(x)) + max(5, 0.01 * len(x)),
        "root": likelihood(np.sqrt(x), 0.5 / np.sqrt(x)),
        "log": likelihood(np.log(x), 1 / x),
    }
    return max(scores, key=scores.__getitem__)
