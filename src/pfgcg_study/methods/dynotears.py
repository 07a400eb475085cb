"""DYNOTEARS: least squares with an l1 penalty, and same-time weights B held acyclic.

h(B) = trace(exp(B * B)) - N is zero just when B has no cycle. An augmented Lagrangian drives it
there, on the schedule of the authors' library `causalnex`, which needs a Python below 3.11.
"""

import numpy as np

from pfgcg_study.methods._handling import TIME_LIMIT
from pfgcg_study.methods._structural import present_and_past, structural_estimate
from pfgcg_study.options import Options, number
from pfgcg_study.plugins import Cost, Method, Size
from pfgcg_study.problem import Estimate, Problem

_ACYCLIC, _LARGEST_RHO = 1e-8, 1e20


def dynotears(columns: np.ndarray, count: int, penalty: float) -> np.ndarray:
    """The weights (target, column). They are the difference of two parts that are not negative."""
    from scipy.linalg import expm
    from scipy.optimize import Bounds, minimize

    gram, own = columns.T @ columns / len(columns), np.eye(count, columns.shape[1])
    bounds = Bounds(0, np.tile(np.where(own, 0, np.inf).ravel(), 2))

    def weights_of(parts: np.ndarray) -> np.ndarray:
        return np.subtract(*parts.reshape(2, count, -1))

    def cyclicity(weights: np.ndarray) -> tuple[float, np.ndarray]:
        paths = expm(weights[:, :count] ** 2)
        return paths.trace() - count, 2 * paths.T * weights[:, :count]

    def objective(parts: np.ndarray, rho: float, alpha: float) -> tuple[float, np.ndarray]:
        weights = weights_of(parts)
        h, h_slope = cyclicity(weights)
        slope = (weights - own) @ gram
        value = np.sum(slope * (weights - own)) / 2 + penalty * parts.sum()
        slope[:, :count] += (rho * h + alpha) * h_slope
        return value + rho * h**2 / 2 + alpha * h, penalty + np.ravel([slope, -slope])

    parts, rho, alpha, h = np.zeros(2 * own.size), 1.0, 0.0, np.inf
    while h > _ACYCLIC and rho < _LARGEST_RHO:
        tried = minimize(objective, parts, (rho, alpha), "L-BFGS-B", jac=True, bounds=bounds).x
        if (reached := cyclicity(weights_of(tried))[0]) > h / 4:
            rho *= 10
        else:
            parts, h, alpha = tried, reached, alpha + rho * reached
    return weights_of(parts)


def fit(problem: Problem, options: Options) -> Estimate:
    count = len(problem.recordings.variables)
    with np.errstate(over="ignore", invalid="ignore"):
        weights = dynotears(present_and_past(problem), count, options["penalty"])
    return structural_estimate(problem, weights, options["threshold"])


def cost(size: Size, options: Options) -> Cost:
    weights = (size.lags + 1) * size.variables**2
    memory = 100 + 1e-3 * weights + 24e-6 * size.rows * weights / size.variables
    return Cost(1 + 5e-3 * weights, memory)


METHOD = Method(
    label="DYNOTEARS",
    citation="Pamfil et al. 2020",
    fit=fit,
    options={
        "penalty": number(0.05, "The l1 penalty on all weights.", minimum=0),
        "threshold": number(0.05, "Larger weights form its graph.", minimum=0),
        "time_limit": TIME_LIMIT,
    },
    cost=cost,
    imports=("scipy.linalg", "scipy.optimize"),
    refits=True,
)
