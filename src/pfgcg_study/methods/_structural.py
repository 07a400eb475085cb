"""Methods that fit x[t] = B x[t] + sum over lags of A[lag] x[t - lag] + noise, with B acyclic."""

import numpy as np

from pfgcg_study.problem import CannotFit, Estimate, Links, Problem


def present_and_past(problem: Problem) -> np.ndarray:
    """The complete training rows, centred: each series now, then each at lag 1, and so on."""
    from pfgcg.data.design import windows

    design = problem.design
    rows = design.complete(design.rows)
    if len(rows) < 2:
        raise CannotFit(f"too few rows: {len(rows)} have no gap")
    columns = windows(design.values, rows + 1, design.lags + 1).reshape(len(rows), -1)
    return columns - columns.mean(axis=0)


def structural_estimate(problem: Problem, weights: np.ndarray, threshold: float = 0) -> Estimate:
    """From `weights` (target, column of `present_and_past`). Those above `threshold` are links."""
    from pfgcg.data.design import windows

    count = len(weights)
    by_lag = weights.reshape(count, -1, count).swapaxes(0, 1)
    reduced = np.linalg.solve(np.eye(count) - by_lag[0], by_lag[1:])
    later = windows(problem.design.filled, problem.forecast_rows, problem.lags)
    lagged, linked = np.abs(by_lag[1:]).max(axis=0), np.abs(by_lag).max(axis=0)
    return Estimate(
        score=lagged,
        forecast=np.einsum("rls,lts->rt", later, reduced),
        graph=lagged > threshold,
        lag_score=np.abs(by_lag[1:]),
        coefficient=by_lag[1:],
        link=Links(linked, linked > threshold),
    )
