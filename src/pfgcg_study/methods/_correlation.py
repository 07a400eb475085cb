"""Same-time association, which has no lag and no direction."""

import numpy as np

from pfgcg_study.problem import CannotFit, Estimate, Links, Problem


def complete_rows(problem: Problem) -> np.ndarray:
    """The training rows that have no gap."""
    values = problem.design.values[problem.design.rows]
    return values[~np.isnan(values).any(axis=1)]


def association(problem: Problem, *, partial: bool) -> Estimate:
    """Absolute correlations, each given all other series if `partial`, and their t-tests."""
    from scipy.special import betainc

    values = complete_rows(problem)
    freedom = len(values) - (values.shape[1] if partial else 2)
    if freedom < 1:
        raise CannotFit(f"too few rows: {len(values)} for {values.shape[1]} series")
    matrix = np.atleast_2d(np.corrcoef(values.T))
    if partial:
        if not np.isfinite(matrix).all() or np.linalg.cond(matrix) > 1e12:
            raise CannotFit("the series are linearly dependent")
        precision = np.linalg.inv(matrix)
        matrix = precision / np.sqrt(np.outer(precision.diagonal(), precision.diagonal()))
    score = np.minimum(np.abs(matrix + matrix.T) / 2, 1)  # Rounding must not suggest a direction.
    return Estimate(score, None, pair=Links(p_value=betainc(freedom / 2, 0.5, 1 - score**2)))
