"""VARLiNGAM: the same-time order comes from a VAR's residuals not being normal.

It follows the defaults of the `lingam` library, which takes neither several recordings nor gaps.
"""

import numpy as np

from pfgcg_study.methods._handling import TIME_LIMIT
from pfgcg_study.methods._structural import present_and_past, structural_estimate
from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Method, Size, regression_cost
from pfgcg_study.problem import CannotFit, Estimate, Problem


def negentropy(values: np.ndarray) -> np.ndarray:
    """Hyvarinen's (1998) approximation, for each standardised column."""
    even = np.mean(np.logaddexp(values, -values), axis=0) - np.log(2) - 0.37457
    odd = np.mean(values * np.exp(-(values**2) / 2), axis=0)
    return 79.047 * even**2 + 7.4129 * odd**2


def causal_order(residuals: np.ndarray) -> list[int]:
    """DirectLiNGAM with pairwise likelihood ratios (Hyvarinen and Smith 2013).

    i rather than j is the cause if i, and j given i, are the less normal pair. The series with
    the least evidence against it comes first, and is then regressed out of the others.
    """
    left, order = list(range(residuals.shape[1])), []
    values = residuals - residuals.mean(axis=0)
    while left:
        values = values / values.std(axis=0)
        correlation = values.T @ values / len(values)
        spread = np.sqrt(np.maximum(1 - correlation**2, 1e-12))
        support = negentropy(values)[:, None] + [
            negentropy((values - values[:, [cause]] * correlation[cause]) / spread[cause])
            for cause in range(len(left))
        ]
        first = int(np.argmin(np.sum(np.minimum(support - support.T, 0) ** 2, axis=1)))
        values = np.delete(values - values[:, [first]] * correlation[first], first, axis=1)
        order.append(left.pop(first))
    return order


def pruned_regression(regressors: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Least squares on the regressors that the adaptive lasso keeps at its best BIC."""
    from sklearn.linear_model import LassoLarsIC

    standard = target / target.std()
    weighted = regressors * np.abs(np.linalg.lstsq(regressors, standard)[0])
    kept = LassoLarsIC(criterion="bic").fit(weighted, standard).coef_ != 0
    weights = np.zeros(regressors.shape[1])
    weights[kept] = np.linalg.lstsq(regressors[:, kept], target)[0]
    return weights


def varlingam(columns: np.ndarray, count: int) -> np.ndarray:
    if len(columns) <= columns.shape[1]:
        raise CannotFit(f"too few rows: {len(columns)} for {columns.shape[1]} regressors")
    if np.linalg.matrix_rank(columns) < columns.shape[1]:
        raise CannotFit("the lagged series are linearly dependent")
    present, past = columns[:, :count], columns[:, count:]
    order = causal_order(present - past @ np.linalg.lstsq(past, present)[0])
    weights = np.zeros((count, columns.shape[1]))
    for place, target in enumerate(order):
        allowed = [*order[:place], *range(count, columns.shape[1])]
        weights[target, allowed] = pruned_regression(columns[:, allowed], present[:, target])
    return weights


def fit(problem: Problem, options: Options) -> Estimate:
    weights = varlingam(present_and_past(problem), len(problem.recordings.variables))
    return structural_estimate(problem, weights)


def cost(size: Size, options: Options) -> Cost:
    one = regression_cost(size, options)
    seconds = 2 + 3 * size.variables * (one.seconds - 0.5) + 2e-8 * size.rows * size.variables**3
    return Cost(seconds, 100 + 2 * one.memory_mb)


METHOD = Method(
    label="VARLiNGAM",
    citation="Hyvarinen, Zhang, Shimizu and Hoyer 2010",
    fit=fit,
    options={"time_limit": TIME_LIMIT},
    cost=cost,
    imports=("sklearn.linear_model",),
    refits=True,
)
