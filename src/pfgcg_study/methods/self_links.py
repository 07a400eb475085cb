"""The floor for every table: each series drives itself and nothing else."""

import numpy as np

from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Method
from pfgcg_study.problem import Estimate, Problem


def fit(problem: Problem, options: Options) -> Estimate:
    """The forecast is each series' own least-squares autoregression."""
    from pfgcg.data.design import windows

    design = problem.design
    variables = design.values.shape[1]
    forecast = np.empty((len(problem.forecast_rows), variables))
    for index in range(variables):
        series = design.values[:, [index]]
        past, present = windows(series, design.rows, design.lags)[..., 0], series[design.rows, 0]
        seen = ~np.isnan(past.sum(axis=1) + present)
        weights = np.linalg.lstsq(past[seen], present[seen])[0]
        later = windows(design.filled[:, [index]], problem.forecast_rows, design.lags)
        forecast[:, index] = later[..., 0] @ weights
    return Estimate(score=np.eye(variables), forecast=forecast, graph=np.eye(variables, dtype=bool))


METHOD = Method(
    label="Self-links only",
    citation="",
    fit=fit,
    cost=lambda size, options: Cost(0.1, 40e-6 * size.rows * (size.variables + size.lags)),
)
