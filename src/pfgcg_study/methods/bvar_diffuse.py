"""A Bayesian VAR with a constant, under Jeffreys' prior p(A, S) ~ |S|^(-(N + 1) / 2).

With n rows and k regressors, S | data is inverse-Wishart with n - k degrees of freedom, and
A | S, data is matrix-normal around least squares. The posterior exists only if n - k >= N.
"""

import numpy as np

from pfgcg_study.options import Options
from pfgcg_study.plugins import CannotFit, Method
from pfgcg_study.problem import Estimate, Problem


def fit(problem: Problem, options: Options) -> Estimate:
    from pfgcg.data.design import windows

    design = problem.design
    rows, variables = design.complete(design.rows), design.values.shape[1]
    columns = design.lags * variables + 1
    if len(rows) < columns + variables:
        raise CannotFit(
            f"too few rows: {len(rows)}, and the posterior is improper below {columns + variables}"
        )
    past = windows(design.values, rows, design.lags).reshape(len(rows), -1)
    regressors = np.column_stack([np.ones(len(rows)), past])
    mean, _, rank, _ = np.linalg.lstsq(regressors, design.values[rows])
    if rank < columns:
        raise CannotFit("the lagged series are linearly dependent")
    coefficient = mean[1:].reshape(design.lags, variables, variables).swapaxes(1, 2)
    later = windows(design.filled, problem.forecast_rows, design.lags)
    return Estimate(
        score=np.abs(coefficient).max(axis=0),
        forecast=mean[0] + np.einsum("rls,lts->rt", later, coefficient),
        lag_score=np.abs(coefficient),
        coefficient=coefficient,
    )


METHOD = Method(label="BVAR (diffuse)", citation="Litterman 1986", fit=fit, refits=True)
