"""Pairs by partial correlation, each pointed by the skew of its two series.

If x drives y, both are standardised with correlation r, and x is skewed upward, then

    R = r E[g(x) y - x g(y)]

is positive, and it is negative if y drives x (Hyvärinen and Smith 2013). Their third cumulant has
g(u) = u^2, and their measure that resists outliers has g(u) = log cosh(max(u, 0)).
"""

from dataclasses import replace

import numpy as np

from pfgcg_study._util.p_values import rejected
from pfgcg_study.methods._correlation import association, complete_rows
from pfgcg_study.options import Options, choice, positive
from pfgcg_study.plugins import Method
from pfgcg_study.problem import Estimate, Problem


def direction_statistic(values: np.ndarray, measure: str, bursts: str) -> np.ndarray:
    """R over its standard error, for each (target, source) of `values` (row, variable)."""
    x = (values - values.mean(axis=0)) / values.std(axis=0)
    if bursts == "estimated":
        x = x * np.where(np.mean(x**3, axis=0) < 0, -1, 1)
    elif bursts == "down":
        x = -x
    above = np.maximum(x, 0)
    g = x**2 if measure == "cumulant" else np.logaddexp(above, -above) - np.log(2)
    rows = len(x)
    # The first two moments, over rows, of g(source) target - source g(target).
    mean = (x.T @ g - g.T @ x) / rows
    squares = (x**2).T @ g**2
    variance = (squares + squares.T - 2 * (x * g).T @ (x * g)) / rows - mean**2
    return np.sign(x.T @ x) * mean / np.sqrt(np.maximum(variance, 1e-12) / rows)


def fit(problem: Problem, options: Options) -> Estimate:
    """A pair's partial correlation is shared between its directions, by how clear the rule is."""
    from scipy.special import ndtr

    pairs = association(problem, partial=True)
    assert pairs.pair is not None and pairs.pair.p_value is not None
    statistic = direction_statistic(complete_rows(problem), options["measure"], options["bursts"])
    own = np.eye(len(statistic), dtype=bool)
    tested = np.tri(len(own), k=-1, dtype=bool)
    linked = np.zeros_like(own)
    linked[tested] = rejected(pairs.pair.p_value[tested], options["fdr"])
    return replace(
        pairs,
        score=np.where(own, 1, pairs.score * ndtr(statistic)),
        graph=own | ((linked | linked.T) & (statistic > 0)),
    )


METHOD = Method(
    label="Partial correlation, by skew",
    citation="Hyvarinen and Smith 2013",
    fit=fit,
    options={
        "measure": choice("robust", "The measure of skew.", ["robust", "cumulant"]),
        "bursts": choice(
            "estimated",
            "The way that all series are skewed, if known. Otherwise each one's own skew decides.",
            ["estimated", "up", "down"],
        ),
        "fdr": positive(0.05, "The false discovery rate of its graph's pairs.", exclusiveMaximum=1),
    },
    imports=("scipy.special",),
    uses_lags=False,
    forecasts=False,
)
