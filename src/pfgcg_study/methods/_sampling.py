"""What the methods that run `pfgcg.fit` have in common."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pfgcg.errors import InputError
from pfgcg.models import MODELS
from pfgcg.models.base import Option
from pfgcg.models.settings import Settings, resolve_settings
from pfgcg_study._util.digests import as_list
from pfgcg_study.options import Options, Schema, choice, flag, integer, option, positive
from pfgcg_study.plugins import Cost, Method, Size
from pfgcg_study.problem import CannotFit, Problem

if TYPE_CHECKING:
    import xarray as xr

    from pfgcg.results.posterior import Posterior

_BUDGET_SECONDS = 60.0


def sampler_method(model: str, *, model_options: bool = True, **declared: Any) -> Method:
    """A method with the options that the model declares, and those of its chains."""
    about = MODELS[model]
    own = about.options if model_options else {}
    iterations, chains = "All sweeps of one chain, or `auto`.", "Chains from dispersed starts."
    if about.runs_until_converged:
        iterations += " By default the fit runs until it has converged, within a budget of work."
        chains += " By default 2, and more if they find different explanations."
    running = {
        "iterations": option(
            None if about.runs_until_converged else about.iterations,
            iterations,
            type=["integer", "string"],
            minimum=1,
            pattern="^auto$",
        ),
        "max_seconds": positive(
            None, "The budget of a fit that runs until converged. A seed then no longer fixes it."
        ),
        "burn_in": integer(
            None, f"Sweeps dropped from the start. By default {about.burn_in_share:.0%}.", minimum=0
        ),
        "thin": integer(None, "Sweeps between stored draws. By default as in `pfgcg.fit`."),
        "chains": integer(None if about.runs_until_converged else Settings.chains, chains),
    }
    declared.setdefault("fit", lambda problem, options: sample(problem, model=model, **options))
    return Method(
        options={name: _schema(one) for name, one in own.items()} | running,
        lists=tuple(name for name, one in own.items() if one.kind is tuple),
        # The sampler is loaded by name. Its imports lead to its kernels.
        sources=(about.sampler_path.partition(":")[0].replace(".", "/") + ".py",),
        check=lambda options: _check(model, **options),
        model=model,
        **declared,
    )


def _check(model: str, max_seconds: float | None = None, **options: Any) -> None:
    if not resolve_settings(1, model=model, **options).until_converged and max_seconds:
        raise InputError("max_seconds has an effect only with `iterations: auto`. Leave it out.")


def _schema(declared: Option) -> Schema:
    if declared.kind is tuple:
        return choice(None, f"{declared.help} A list is one setting.", declared.choices)
    if declared.kind is str:
        return choice(declared.default, declared.help, declared.choices)
    if declared.kind is bool:
        return flag(declared.default, declared.help)
    if declared.choices:
        words = {"type": ["integer", "string"], "pattern": f"^({'|'.join(declared.choices)})$"}
        return option(declared.default, declared.help, minimum=declared.least, **words)
    return integer(declared.default, declared.help, declared.least)


def sample(problem: Problem, **options: Any) -> xr.DataTree:
    """The posterior's tree, whose scores are the link probabilities until the caller says else."""
    from pfgcg.data.transform import Transform
    from pfgcg.fitting import fit
    from pfgcg.inference.checkpoint import Checkpoint

    if not problem.keep_draws and options.get("thin"):
        # It would have set the length too, which must not depend on whether draws are kept.
        options["iterations"] = options.get("iterations") or MODELS[options["model"]].iterations
        options["thin"] = None
    if "require" not in options:  # as it is for a method whose links are all on
        options |= _what_is_known(problem, options)
    is_grouped = MODELS[options["model"]].groups and problem.recordings.groups is not None
    recordings = problem.recordings if is_grouped else replace(problem.recordings, groups=None)
    if not MODELS[options["model"]].controls:
        recordings = replace(recordings, controls=None)
    if recordings.controls and problem.unprepared_errors:
        raise CannotFit("its preparation would change the series and not the controls")
    if problem.checkpoint:
        Checkpoint(problem.checkpoint, "")  # A fault here fails the job: it is not the data's.
    try:
        posterior = fit(
            recordings,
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
    tree.update({"score": posterior.edge_probability, "lag_score": posterior.lag_probability})
    if "shock_probability" in posterior.dataset:  # which ranks as half a link each way
        link = posterior.link_probability
        tree.update({"link_score": link + (1 - link) * posterior.shock_probability / 2})
    tree.attrs |= {"probabilistic": 1, "sweep_seconds": tree.attrs["seconds"]}
    # Unlike other methods', the fit's own error is of any logs that it took, is scaled without any
    # shared course, and leaves out inputs and the rows of no group or with gaps in the controls.
    transform = Transform.from_summary(posterior.dataset)
    other_units = transform.changes_units or problem.unprepared_errors is not None
    other_units |= "course" in posterior.dataset or recordings.controls is not None
    if problem.holdout and (other_units or "inputs" in options or is_grouped):
        tree.attrs["held_out_mse"] = problem.held_out_mse(_forecast(posterior, problem))
    return tree


def _what_is_known(problem: Problem, options: Options) -> Options:
    """The data set's knowledge, less that of same-time links if the model has none."""
    model, known = MODELS[options["model"]], dict(problem.knowledge)
    if not model.inputs or "instant" in as_list(options.get("without")):
        lagged = (key for key in known if key != "order")
        known = {key: [link for link in known[key] if link[2:] != [0]] for key in lagged}
    if problem.inputs and model.inputs:
        known["inputs"] = problem.inputs
    elif problem.inputs:  # they then act by their past alone
        known["forbid"] = [*known.get("forbid", ()), *(("*", name) for name in problem.inputs)]
    return known


def _forecast(posterior: Posterior, problem: Problem) -> np.ndarray:
    """The held-out rows in the units of all other methods, each with its group's effects."""
    whole, design, rows = problem.recordings, problem.design, problem.forecast_rows
    parts = [
        replace(whole, arrays=(array,), times=(times,), labels=(label,), groups=None)
        for array, times, label in zip(whole.arrays, whole.times, whole.labels, strict=True)
    ]
    if whole.controls:
        own = (whole.controls._replace(arrays=(array,)) for array in whole.controls.arrays)
        parts = [replace(part, controls=next(own)) for part in parts]

    def predict(group: str | None) -> np.ndarray:
        tables = [posterior.predict(part, units="data", group=group) for part in parts]
        return np.concatenate(tables)[rows]

    if whole.groups is None or "group" not in posterior.dataset.dims:
        predicted = predict(None)
    else:
        labels = np.concatenate(whole.groups)[rows]
        predicted = np.empty((len(rows), len(whole.variables)))
        for group in set(labels):
            predicted[labels == group] = predict(group)[labels == group]
    return (predicted - design.mean[design.recording_of(rows)]) / design.scale


def chain_cost(size: Size, options: Options, sweep_seconds: float, model: str = "pfgcg") -> Cost:
    """Add what any sampler spends on its statistics and draws to the cost of its sweeps."""
    keys = ("iterations", "burn_in", "thin", "chains")
    settings = resolve_settings(
        size.variables, model=model, lags=size.lags, **{key: options[key] for key in keys}
    )
    columns = size.variables * (size.lags + 1)
    sweeps = settings.chains * settings.iterations
    seconds = sweeps * sweep_seconds
    if settings.until_converged:  # most fits double twice, if their budget allows
        seconds = max(seconds, min(3 * seconds, _BUDGET_SECONDS), options.get("max_seconds") or 0)
    draws_mb = 1e-6 * settings.draws * settings.bytes_per_draw(size.variables)
    working_mb = 1e-6 * (40 * size.rows * size.variables + 16 * columns**2)
    chain_mb = 200e-6 * size.lags * size.variables**2
    return Cost(
        seconds=seconds + 2e-10 * size.rows * columns**2 + 0.03 * draws_mb,
        memory_mb=working_mb + settings.chains * chain_mb + 3 * draws_mb,
        draws_mb=0.04 * draws_mb + 1e-5 * sweeps,  # most links are off, which compresses well
        threads=settings.chains,
    )
