"""A method of your own: ridge regression of each series on the recent past of all."""

import numpy as np

from pfgcg_study.api import Estimate, Method, positive

# Every job reads this file, so import anything heavier than NumPy inside `fit`.


def fit(problem, options):
    values, train_rows = problem.series()  # standardised, (time, variable)
    lags, count = problem.lags, values.shape[1]
    past = np.hstack([values[lags - lag : -lag] for lag in range(1, lags + 1)])
    x, y = past[: train_rows - lags], values[lags:train_rows]
    weights = np.linalg.solve(x.T @ x + options["penalty"] * np.eye(lags * count), x.T @ y)
    coefficient = weights.reshape(lags, count, count).swapaxes(1, 2)  # (lag, target, source)
    score = abs(coefficient).max(axis=0)
    return Estimate(
        score=score,  # ranks the links
        forecast=past[train_rows - lags :] @ weights,  # of the held-out rows, or None
        graph=score > 2.5 / np.sqrt(len(x)),  # the links that it keeps
        coefficient=coefficient,
    )


OPTIONS = {"penalty": positive(1.0, "The weight of the l2 penalty.")}
METHOD = Method(label="Ridge", citation="", fit=fit, options=OPTIONS)
