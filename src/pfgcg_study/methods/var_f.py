"""A least-squares VAR with a constant, and a Wald F-test of each pair's coefficients.

It tests all pairs at once, and takes several recordings and gaps. With `freedom: system` it gives
the numbers of statsmodels' `VAR.test_causality`.
"""

from typing import NamedTuple

import numpy as np

from pfgcg_study._util.p_values import rejected
from pfgcg_study.options import Options, choice, positive
from pfgcg_study.plugins import CannotFit, Method
from pfgcg_study.problem import Estimate, Problem


class Tests(NamedTuple):
    statistic: np.ndarray  # (target, source)
    p_value: np.ndarray
    coefficient: np.ndarray  # (lag, target, source)
    t_statistic: np.ndarray
    intercept: np.ndarray


def wald_tests(past: np.ndarray, present: np.ndarray, *, system: bool = False) -> Tests:
    """Regress `present` (row, target) on `past` (row, lag, source).

    F = b' C^-1 b / (L s^2), for a source's L coefficients b in the equation of a target with
    residual variance s^2, where C is their block of (X'X)^-1. Its denominator has that
    equation's degrees of freedom. With `system` it has those of all, and rejects too often.
    """
    from scipy.special import fdtrc

    rows, lags, variables = past.shape
    freedom = rows - lags * variables - 1
    if freedom < 1:
        raise CannotFit(f"too few rows: {rows} for {lags * variables + 1} regressors")
    regressors = np.column_stack([np.ones(rows), past.reshape(rows, -1)])
    left, singular, right = np.linalg.svd(regressors, full_matrices=False)
    if singular[-1] < 1e-12 * singular[0]:
        raise CannotFit("the lagged series are linearly dependent")
    root = right.T / singular  # (X'X)^-1 = root root'
    weights = root @ (left.T @ present)
    variance = np.sum((present - regressors @ weights) ** 2, axis=0) / freedom

    by_source = weights[1:].reshape(lags, variables, variables).swapaxes(0, 1)
    roots = root[1:].reshape(lags, variables, -1).swapaxes(0, 1)
    blocks = roots @ roots.swapaxes(1, 2)
    statistic = (np.sum(by_source * np.linalg.solve(blocks, by_source), axis=1) / variance).T / lags
    errors = np.sqrt(blocks.diagonal(axis1=1, axis2=2)[..., None] * variance)
    return Tests(
        statistic,
        fdtrc(lags, variables * freedom if system else freedom, statistic),
        by_source.transpose(1, 2, 0),
        (by_source / errors).transpose(1, 2, 0),
        weights[0],
    )


def fit(problem: Problem, options: Options) -> Estimate:
    from pfgcg.data.design import windows

    design = problem.design
    rows = design.complete(design.rows)
    past = windows(design.values, rows, design.lags)
    tests = wald_tests(past, design.values[rows], system=options.get("freedom") == "system")
    later = windows(design.filled, problem.forecast_rows, design.lags)
    score = tests.statistic  # p-values underflow, so they cannot rank strong links
    if options["rank_by"] == "coefficient":
        score = (tests.coefficient * design.scale[:, None] / design.scale).max(axis=0)
    return Estimate(
        score=score,
        forecast=np.einsum("rls,lts->rt", later, tests.coefficient) + tests.intercept,
        graph=rejected(tests.p_value, options["fdr"]),
        lag_score=np.abs(tests.t_statistic),
        coefficient=tests.coefficient,
        p_value=tests.p_value,
    )


METHOD = Method(
    label="VAR F-test",
    citation="Granger 1969; Benjamini and Hochberg 1995",
    fit=fit,
    options={
        "fdr": positive(0.05, "The graph's false discovery rate.", exclusiveMaximum=1),
        "rank_by": choice(
            "f", "F, or the largest signed coefficient in the data's units.", ["f", "coefficient"]
        ),
        "freedom": choice(
            "equation",
            "The denominator's degrees of freedom: the target's own, or those of all equations, "
            "as in statsmodels and the paper, which keeps too many links in short records.",
            ["equation", "system"],
        ),
    },
    imports=("scipy.special",),
    refits=True,
)
