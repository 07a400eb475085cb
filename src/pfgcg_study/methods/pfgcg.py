"""The paper's model: a linear VAR with a factorised prior on the graph of each lag."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options
from pfgcg_study.plugins import Cost, Size
from pfgcg_study.problem import Problem

if TYPE_CHECKING:
    import xarray as xr


def fit(problem: Problem, options: Options) -> xr.DataTree:
    tree = _sampling.sample(problem, model="pfgcg", **options)
    tree.update({"score": tree["paper_score"], "probability": tree["edge_probability"]})
    return tree


def cost(size: Size, options: Options) -> Cost:
    links = size.lags * size.variables**2
    loadings = size.lags * size.variables * options["factors"]
    return _sampling.chain_cost(size, options, 1e-5 + 2e-8 * links + 2e-8 * loadings)


METHOD = _sampling.sampler_method(
    "pfgcg",
    label="PFGCG",
    citation="Zhao, Kitsios, O'Kane and Bonilla 2024",
    fit=fit,
    tuned=("V",),
    cost=cost,
    refits=True,
)
