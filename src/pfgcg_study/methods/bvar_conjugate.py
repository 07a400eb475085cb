"""PFGCG's Gibbs sampler with every link on: a Bayesian VAR with a precision for each weight."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Size
from pfgcg_study.problem import Problem

if TYPE_CHECKING:
    import xarray as xr


def fit(problem: Problem, options: Options) -> xr.DataTree:
    """A pair's score is its largest absolute posterior mean weight, on standardised series."""
    every_link = [("*", "*", lag) for lag in range(1, problem.lags + 1)]
    # The factors cannot move a link that is required, so one is enough.
    tree = _sampling.sample(problem, model="pfgcg", require=every_link, factors=1, **options)
    scale = problem.design.scale
    strength = abs(tree.dataset["coefficient"] * (scale / scale[:, None]))
    tree["lag_score"] = strength.drop_attrs()
    tree["score"] = strength.max("lag").drop_attrs()
    tree.attrs["probabilistic"] = 0
    return tree


def cost(size: Size, options: Options) -> Cost:
    links = size.lags * size.variables**2
    sweep = 1e-5 + links * (5e-8 + 1e-9 * size.lags * size.variables)
    sparse = _sampling.chain_cost(size, options, sweep)
    return sparse._replace(draws_mb=13 * sparse.draws_mb)


METHOD = _sampling.sampler_method(
    "pfgcg",
    model_options=False,
    label="BVAR (conjugate)",
    citation="Zhao, Kitsios, O'Kane and Bonilla 2024",
    fit=fit,
    cost=cost,
)
