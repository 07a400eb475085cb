"""The paper's model: a linear VAR with a factorised prior on the graph of each lag."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pfgcg.models.settings import CHOICES, MODEL_DEFAULTS
from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options, choice, integer
from pfgcg_study.plugins import Cost, Method, Size

if TYPE_CHECKING:
    import xarray as xr

    from pfgcg_study.problem import Problem

_DEFAULTS = MODEL_DEFAULTS["pfgcg"]


def fit(problem: Problem, options: Options) -> xr.DataTree:
    tree = _sampling.sample(problem, model="pfgcg", **options)
    tree["score"] = tree["paper_score"]
    return tree


def cost(size: Size, options: Options) -> Cost:
    links = size.lags * size.variables**2
    loadings = size.lags * size.variables * options["factors"]
    return _sampling.chain_cost(size, options, 1e-5 + 2e-8 * links + 2e-8 * loadings)


METHOD = Method(
    label="PFGCG",
    citation="Zhao, Kitsios, O'Kane and Bonilla 2024",
    fit=fit,
    options={
        "V": integer(_DEFAULTS["V"], "The count at which a link turns on. More is sparser."),
        "factors": integer(_DEFAULTS["factors"], "The most factors of a lag's graph, K."),
        "link_update": choice(
            _DEFAULTS["link_update"], "How links are drawn.", CHOICES["link_update"]
        ),
        **_sampling.chain_options("pfgcg"),
    },
    tuned=("V",),
    sources=_sampling.sampler_sources("factorised"),
    cost=cost,
    check=lambda options: _sampling.check_settings("pfgcg", options),
    model="pfgcg",
    refits=True,
)
