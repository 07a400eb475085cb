"""Choosing a power transform: a log or a root, for a series whose spread grows with its level."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

_MOST_ROWS = 20_000
_CLEAR_Z = 4.0  # of the rank correlation. Additive series with skewed shocks stay below 3
_LEAST_CORRELATION = 0.1  # so that on a long record a trifling growth takes no log
_ROUNDS = 20  # of reweighting, which bring least squares close to the median regression


def power_transform(parts: Sequence[np.ndarray], lags: int) -> str:
    """Of "none", "root" and "log", the one under which the series' autoregression is likeliest.

    A curve is considered only if the spread grows with the level. Skew alone is no reason: an
    additive system with positive shocks is linear as it stands, and a log would bend it.

    For a curve g, the log likelihood of n rows is -n/2 log(mean squared residual of g(x)) plus the
    sum of log g'(x) (Box and Cox 1964). A curve must gain clearly.

    Args:
        parts: The recordings of a positive series.
        lags: Of its autoregression.
    """
    pieces = [np.lib.stride_tricks.sliding_window_view(x, lags + 1) for x in parts if len(x) > lags]
    pieces = [piece[~np.isnan(piece).any(axis=1)] for piece in pieces]
    if (rows := sum(map(len, pieces))) < 30 + 3 * lags:
        return "none"
    step = -(-rows // _MOST_ROWS)
    owner = np.repeat(np.arange(len(pieces)), list(map(len, pieces)))[::step]
    x = np.concatenate(pieces)[::step]
    if not _spread_grows_with_level(x / np.median(x)):
        return "none"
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


def _spread_grows_with_level(windows: np.ndarray) -> bool:
    """By the rank correlation of the absolute residuals with the fitted values.

    They come from a median regression of each window's last value on the others, which skewed
    shocks and outliers do not tilt.
    """
    now, past = windows[:, -1], np.column_stack([np.ones(len(windows)), windows[:, :-1]])
    weights, floor = np.ones(len(now)), 1e-3 * now.std() + 1e-300
    for _ in range(_ROUNDS):
        fitted = past @ np.linalg.lstsq(past.T * weights @ past, past.T * weights @ now)[0]
        weights = 1 / np.maximum(np.abs(now - fitted), floor)
    ranks = pd.DataFrame({"level": fitted, "spread": np.abs(now - fitted)}).rank()
    correlation = ranks.corr().iloc[0, 1]
    return bool(correlation > max(_CLEAR_Z / np.sqrt(len(now)), _LEAST_CORRELATION))
