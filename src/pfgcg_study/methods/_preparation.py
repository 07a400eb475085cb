"""What a careful user takes out of the series before a method sees them.

Nothing that is removed is fitted to the held-out rows, whose errors stay in the series' own units.
"""

from dataclasses import replace

import numpy as np

from pfgcg_study.options import Options, flag, integer, option
from pfgcg_study.problem import Problem

SKEWED = 0.5

# In the order in which they act.
PREPARATION = {
    "log_skewed": flag(
        None, f"Take logs of each positive series with a skewness over {SKEWED} that they lessen."
    ),
    "deseasonalize": option(
        None,
        "Remove a cycle of this many rows, or if true the one that suits the dates.",
        type=["boolean", "integer"],
    ),
    "detrend": flag(None, "Remove a straight line from each series."),
    "smooth_trend": integer(None, "Remove all waves longer than this many rows.", minimum=4),
}


def prepared(problem: Problem, handling: Options) -> Problem:
    from pfgcg.data.preprocess import preprocess
    from pfgcg.data.transform import training_rows

    if not handling.keys() & PREPARATION.keys():
        return problem
    recordings, holdout = problem.recordings, problem.holdout
    logged = _gain_by_logs(problem) & handling.get("log_skewed", False)
    arrays = tuple(np.log(x, out=x.astype(float), where=logged) for x in recordings.arrays)
    recordings = replace(recordings, arrays=arrays)
    if steps := {key: handling[key] for key in ("deseasonalize", "detrend") if key in handling}:
        recordings = preprocess(recordings, holdout, **steps)
    if period := handling.get("smooth_trend"):
        parts = ((x, training_rows(len(x), holdout)) for x in recordings.arrays)
        arrays = tuple(x - slow_part(x, training, period) for x, training in parts)
        recordings = replace(recordings, arrays=arrays)

    def unprepared_errors(errors: np.ndarray) -> np.ndarray:
        actual = np.concatenate(problem.recordings.arrays)[problem.forecast_rows]
        return np.where(logged, actual * np.expm1(errors * logged), errors) / problem.design.scale

    return replace(problem, recordings=recordings, unprepared_errors=unprepared_errors)


def slow_part(values: np.ndarray, training: int, period: int) -> np.ndarray:
    """The least-squares fit of the cosines longer than `period`. Past `training` it stays level."""
    time = (np.minimum(np.arange(len(values)), training - 1) + 0.5) / training
    cosines = np.cos(np.pi * np.outer(time, np.arange(1 + 2 * training // period)))
    slow = np.zeros_like(values)
    for column, series in enumerate(values[:training].T):
        seen = np.flatnonzero(~np.isnan(series))
        slow[:, column] = cosines @ np.linalg.lstsq(cosines[seen], series[seen])[0]
    return slow


def _gain_by_logs(problem: Problem) -> np.ndarray:
    """For each series. Its skewness is that of the rows to fit."""
    values = np.concatenate(problem.recordings.arrays)
    is_positive = np.nanmin(values, axis=0) > 0
    fitted = values[problem.design.rows]
    before, after = _skewness(fitted), _skewness(np.log(np.where(is_positive, fitted, np.e)))
    return is_positive & (before > SKEWED) & (np.abs(after) < before)


def _skewness(values: np.ndarray) -> np.ndarray:
    centred = values - np.nanmean(values, axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):  # as for a constant
        return np.nanmean(centred**3, axis=0) / np.nanmean(centred**2, axis=0) ** 1.5
