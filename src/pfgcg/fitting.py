"""`pfgcg.fit`: series in, posterior out."""

import json
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pfgcg._util.arguments import flag, fraction, whole_number
from pfgcg.data.checks import check_recordings
from pfgcg.data.design import Design, build_design
from pfgcg.data.preprocess import preprocess
from pfgcg.data.reading import read
from pfgcg.data.recordings import Recordings
from pfgcg.data.target_rows import target_masks
from pfgcg.errors import ConvergenceWarning, InputError
from pfgcg.inference.assembly import averages, draws_of, in_data_units, trace_of, with_diagnostics
from pfgcg.inference.chains import Chain, available_cores
from pfgcg.inference.checkpoint import any_seed
from pfgcg.inference.diagnostics import judge
from pfgcg.inference.lag_choice import choose_lags, default_max_lags, describe_choice
from pfgcg.inference.limits import check_size
from pfgcg.inference.prediction import RECENT_WINDOWS, held_out_errors
from pfgcg.inference.sampling import Running, compile_kernels, sample
from pfgcg.models.knowledge import Knowledge, Link
from pfgcg.models.settings import resolve_settings
from pfgcg.results.posterior import Posterior
from pfgcg.results.storage import FORMAT_VERSION
from pfgcg.version import __version__

__all__ = ["compile_kernels", "fit"]


def fit(
    data: Any,
    lags: int | Sequence[int] | Literal["auto"] = 1,
    *,
    model: str = "pfgcg",
    V: int | None = None,
    factors: int | None = None,
    link_update: str | None = None,
    terms: str | None = None,
    max_parents: int | None = None,
    noise: str | None = None,
    row_weights: bool | None = None,
    coupled_pairs: bool | None = None,
    without: str | Sequence[str] | None = None,
    iterations: int | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    chains: int = 2,
    seed: int | None = None,
    standardize: bool = True,
    holdout: float = 0.0,
    max_lags: int | None = None,
    target_rows: Any = None,
    forbid: Sequence[Link] | None = None,
    require: Sequence[Link] | None = None,
    inputs: str | Sequence[str] | None = None,
    transform: str | Mapping[str, str] | None = None,
    detrend: bool = False,
    difference: bool = False,
    deseasonalize: Any = None,
    keep: str = "draws",
    threads: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **model_options: Any,
) -> Posterior:
    """Find which series drive which.

    Args:
        data: A DataFrame, DataArray or array (time, variable), a path, a list of such recordings
            that share one graph, or what `pfgcg.read` returns. NaN marks a gap.
        lags: How many past rows can drive the present, or "auto" to choose by held-out error.
        model: "pfgcg", the paper's linear model, or "gated", which also finds nonlinear links.
        V: pfgcg: the count that switches a link on; higher is sparser. Default 1.
        factors: pfgcg: the most factors that a lag's graph can use. Default 50.
        link_update: pfgcg: "block" (default), "single" or "paper". All have the same posterior.
        terms: gated: "all" (default) or "linear".
        max_parents: gated: the most sources that one target can have.
        noise: gated: "normal" or "student", for heavy tails.
        iterations: All sweeps of one chain. The default depends on the model.
        burn_in: The first sweeps, which are not used. Default: half, or for "gated" a quarter.
        thin: Store every thin-th draw. Probabilities use every sweep whatever it is.
        chains: How many chains to run, from dispersed starts.
        seed: The same seed gives the same draws. Default: a random one, recorded in the result.
        standardize: Centre each recording and scale each variable, as the priors assume.
        holdout: The last fraction of each recording, to be scored and not fitted.
        max_lags: The most lags that lags="auto" tries. Default 8, or fewer for short recordings.
        target_rows: The rows to predict: a boolean mask, one for each recording, or a function
            of the time index. All rows still serve as predictors.
        forbid: Links that cannot exist, as (source, target); "*" is any variable. For pfgcg,
            (source, target, lag) names one lag.
        require: Links that must exist, at some lag or at the one named.
        detrend: Remove each series' straight-line trend first.
        difference: Fit the changes from row to row.
        deseasonalize: Remove the seasonal cycle first: True, or its length in rows.
        keep: "draws"; "summary", to store none; or "conditionals", to add each draw's conditional
            link probabilities (pfgcg).
        threads: How many chains run at once. Default: as many as there are cores.
        checkpoint: A file to save progress in and resume from. It is deleted at the end.
        progress: Show a progress bar. Default: on a terminal or in a notebook.

    Raises:
        InputError: The data or an option cannot be used. The message says why, and what to do.
    """
    given = read(data)
    automatic = isinstance(lags, str) and lags == "auto"
    if max_lags is not None and not automatic:
        raise InputError("max_lags has an effect only with lags='auto'. Leave it out.")
    if automatic and max_lags is None:
        max_lags = default_max_lags([len(array) for array in given.arrays])
    only_lags: list[int] = []
    if isinstance(lags, list | tuple | range | np.ndarray) and np.ndim(lags) == 1 and len(lags):
        only_lags = [whole_number("Each of lags", lag, 1) for lag in lags]
        lags = max(only_lags)
    most = whole_number("max_lags", max_lags, 1) if automatic else whole_number("lags", lags, 1)
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be the path of a file, not {checkpoint!r}.")
    seed = any_seed(checkpoint) if seed is None else seed
    options = {
        **{"model": model, "V": V, "factors": factors, "link_update": link_update},
        **{"terms": terms, "max_parents": max_parents, "noise": noise, "keep": keep},
        **{"row_weights": row_weights, "coupled_pairs": coupled_pairs, "without": without},
        **model_options,
        **{"iterations": iterations, "burn_in": burn_in, "thin": thin, "chains": chains},
    }
    settings = resolve_settings(len(given.variables), lags=most, seed=seed, **options)
    check_size(given, settings)
    knowledge = Knowledge.parse(given.variables, forbid, require, inputs, only_lags)
    knowledge.arrays(settings)  # refuses a conflict before any sampling
    running = Running(
        available_cores() if threads is None else whole_number("threads", threads, 1),
        _is_watched() if progress is None else flag("progress", progress),
        checkpoint,
    )
    steps = {"detrend": detrend, "difference": difference, "deseasonalize": deseasonalize}
    recordings = preprocess(given, **steps, transform=transform)
    check_recordings(recordings)
    layout: dict[str, Any] = {
        "standardize": flag("standardize", standardize),
        "holdout": fraction("holdout", holdout, allow_zero=True),
        "masks": target_masks(target_rows, recordings),
        "inputs": knowledge.inputs,
    }
    design = build_design(recordings, settings.lags, **layout)
    notes, extras = list(recordings.notes), {}
    if automatic:
        chosen, extras["lag_choice_mse"] = choose_lags(design, settings, knowledge, running)
        notes.append(describe_choice(chosen, extras["lag_choice_mse"]))
        settings = resolve_settings(len(given.variables), lags=chosen, seed=seed, **options)
        design = build_design(recordings, chosen, **layout)

    attributes = {
        "standardize": int(standardize),
        "holdout": layout["holdout"],
        "preprocessing": json.dumps(
            {k: np.asarray(v).item() for k, v in (steps | {"transform": transform}).items() if v}
        ),
        "forbid": json.dumps(knowledge.forbid),
        "require": json.dumps(knowledge.require),
    }
    finished = sample(design, settings, knowledge, running)
    posterior = _assemble(finished, design, recordings, attributes, notes)
    posterior.dataset.update(extras)
    return posterior


def _assemble(
    chains: Sequence[Chain],
    design: Design,
    recordings: Recordings,
    attributes: dict[str, Any],
    notes: list[str],
) -> Posterior:
    sampler, settings = chains[0].sampler, chains[0].settings
    summary, trace = averages(chains, recordings.variables), trace_of(chains)
    cautions = sampler.cautions(summary, trace.isel(sweep=slice(settings.burn_in, None)))
    if len(design.held_out_rows):
        attributes["held_out_mse"] = np.nanmean(held_out_errors(settings.model, summary, design))
    summary = in_data_units(with_diagnostics(summary, chains), design, recordings.labels)
    recent = recordings.arrays[-1][-RECENT_WINDOWS * settings.lags :]
    summary["recent"] = ("recent_row", "variable"), recent.copy()
    summary.attrs = {
        "format_version": FORMAT_VERSION,
        "pfgcg_version": __version__,
        **settings.as_attributes(),
        **attributes,
        "rows": len(design.rows),
        "data_hash": design.fingerprint(),
        "seconds": sum(chain.seconds for chain in chains),
        "notes": "\n".join(" ".join(note.splitlines()) for note in notes + cautions),
    }
    if hasattr(sampler, "findings"):
        times = recordings.times[0].append(list(recordings.times[1:]))
        summary.attrs["findings"] = "\n".join(sampler.findings(summary, times))
    summary.attrs |= judge(summary, settings.iterations - settings.burn_in)
    posterior = Posterior(summary, draws_of(chains, summary), trace)
    for message in cautions + [posterior.verdict] * (not posterior.converged):
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return posterior


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
