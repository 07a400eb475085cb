"""What the methods that run `pfgcg.fit` have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pfgcg.errors import InputError
from pfgcg.models.settings import MODEL_DEFAULTS, Settings, resolve_settings
from pfgcg_study.options import Options, Schema, integer
from pfgcg_study.plugins import CannotFit, Cost, Size

if TYPE_CHECKING:
    import xarray as xr

    from pfgcg_study.problem import Problem


def sampler_sources(folder: str) -> tuple[str, ...]:
    """The code behind a fit of the model in src/pfgcg/models/<folder>."""
    return (
        "pfgcg/fitting.py",
        "pfgcg/data/*.py",
        "pfgcg/inference/**/*.py",
        "pfgcg/results/posterior.py",
        "pfgcg/results/storage.py",
        "pfgcg/models/kernels/*.py",
        "pfgcg/models/*.py",
        f"pfgcg/models/{folder}/**/*.py",
        "pfgcg_study/methods/_sampling.py",
    )


def chain_options(model: str) -> dict[str, Schema]:
    return {
        "iterations": integer(MODEL_DEFAULTS[model]["iterations"], "All sweeps of one chain."),
        "burn_in": integer(
            None,
            "Sweeps dropped from the start. By default half, or for gated a quarter.",
            minimum=0,
        ),
        "thin": integer(None, "Sweeps between stored draws. By default as in `pfgcg.fit`."),
        "chains": integer(Settings.chains, "Chains from dispersed starts."),
    }


def check_settings(model: str, options: Options) -> None:
    resolve_settings(1, model=model, **options)


def sample(problem: Problem, **options: Any) -> xr.DataTree:
    """The posterior's tree, whose scores are the link probabilities until the caller says else."""
    import pfgcg
    from pfgcg.inference.checkpoint import Checkpoint

    if not problem.keep_draws:
        options["thin"] = None
    if problem.checkpoint:
        Checkpoint(problem.checkpoint, "")  # A fault here fails the job: it is not the data's.
    try:
        posterior = pfgcg.fit(
            problem.recordings,
            problem.lags,
            holdout=problem.holdout,
            seed=problem.seed,
            threads=problem.threads,
            checkpoint=problem.checkpoint,
            keep="draws" if problem.keep_draws else "summary",
            **options,
        )
    except InputError as refusal:
        if "PFGCG_MAX_GB" in str(refusal):
            raise  # The job fails, so that it runs again once the limit is raised.
        raise CannotFit(str(refusal)) from refusal
    tree = posterior.to_tree()
    tree["score"] = posterior.edge_probability
    tree["lag_score"] = posterior.lag_probability
    tree.attrs["probabilistic"] = 1
    return tree


def chain_cost(size: Size, options: Options, sweep_seconds: float) -> Cost:
    """Add what any sampler spends on its statistics and draws to the cost of its sweeps."""
    keys = ("iterations", "burn_in", "thin", "chains")
    settings = resolve_settings(
        size.variables, lags=size.lags, **{key: options[key] for key in keys}
    )
    columns = size.variables * (size.lags + 1)
    sweeps = settings.chains * settings.iterations
    draws_mb = 1e-6 * settings.draws * settings.bytes_per_draw(size.variables)
    working_mb = 1e-6 * (40 * size.rows * size.variables + 16 * columns**2)
    chain_mb = 200e-6 * size.lags * size.variables**2
    return Cost(
        seconds=sweeps * sweep_seconds + 2e-10 * size.rows * columns**2 + 0.03 * draws_mb,
        memory_mb=working_mb + settings.chains * chain_mb + 3 * draws_mb,
        draws_mb=0.04 * draws_mb + 1e-5 * sweeps,  # most links are off, which compresses well
        threads=settings.chains,
    )
