"""The gated model: one indicator for each pair switches all its terms, linear or not."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pfgcg.models.settings import CHOICES, MODEL_DEFAULTS
from pfgcg_study.methods import _sampling
from pfgcg_study.options import Options, choice, integer
from pfgcg_study.plugins import Cost, Method, Size

if TYPE_CHECKING:
    import xarray as xr

    from pfgcg_study.problem import Problem

_DEFAULTS = MODEL_DEFAULTS["gated"]


def fit(problem: Problem, options: Options) -> xr.DataTree:
    return _sampling.sample(problem, model="gated", **options)


def cost(size: Size, options: Options) -> Cost:
    """Besides its sweeps, it tables the inner products of all terms, up to a limit."""
    count = size.variables
    tabled = min(count * (count / 2 + 4 * size.lags), 11_000)
    sweep = 3e-6 * count**2 * max(count / 40, 1) ** 0.5
    if options["noise"] == "student":  # which weighs the rows anew at each sweep
        tabled, sweep = 0, sweep * (1 + size.rows / 70)
    sweeps = _sampling.chain_cost(size, options, sweep)
    return sweeps._replace(
        seconds=sweeps.seconds + 1e-10 * size.rows * tabled**2,
        memory_mb=sweeps.memory_mb + 8e-6 * (tabled**2 + (options["chains"] + 3) * count**3),
    )


METHOD = Method(
    label="Gated",
    citation="",
    fit=fit,
    options={
        "terms": choice(_DEFAULTS["terms"], "The terms that a link switches.", CHOICES["terms"]),
        "max_parents": integer(_DEFAULTS["max_parents"], "A cap on each target's parents."),
        "noise": choice(_DEFAULTS["noise"], "The distribution of the noise.", CHOICES["noise"]),
        **_sampling.chain_options("gated"),
    },
    sources=_sampling.sampler_sources("gated"),
    cost=cost,
    check=lambda options: _sampling.check_settings("gated", options),
    model="gated",
    refits=True,
)
