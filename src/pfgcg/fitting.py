"""`pfgcg.fit`: series in, posterior out."""

import inspect
import json
import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from pfgcg._util.arguments import flag, fraction, positive, unknown, whole_number
from pfgcg.checks.course import warn_of_course
from pfgcg.checks.pooling import links_of_one_recording
from pfgcg.checks.residuals import check_residuals
from pfgcg.checks.series import check_series
from pfgcg.data.controls import check_controls
from pfgcg.data.design import Design
from pfgcg.data.groups import RowLabels, read_with_groups, row_labels
from pfgcg.data.panel import PANEL_NOTE
from pfgcg.data.preparation import Preparation
from pfgcg.data.recordings import Recordings
from pfgcg.data.target_rows import target_masks
from pfgcg.errors import ConvergenceWarning, InputError, KeywordError, MisfitWarning
from pfgcg.inference.assembly import averages, draws_of, trace_of, with_data, with_diagnostics
from pfgcg.inference.chains import Chain, available_cores
from pfgcg.inference.checkpoint import any_seed
from pfgcg.inference.lag_choice import LagChoice, choose_lags, lags_asked
from pfgcg.inference.limits import check_size
from pfgcg.inference.prediction import held_out_errors
from pfgcg.inference.sampling import Running, compile_kernels, sample
from pfgcg.inference.units import with_units
from pfgcg.inference.verdict import judge
from pfgcg.models import MODELS, models_that, options_of_all
from pfgcg.models.knowledge import Knowledge, Link
from pfgcg.models.settings import Settings, resolve_settings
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
    same_time: str | None = None,
    drivers: int | None = None,
    bursts: str | None = None,
    effective_rows: int | Literal["auto"] | None = None,
    iterations: int | Literal["auto"] | None = None,
    max_seconds: float | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    chains: int | None = None,
    seed: int | None = None,
    standardize: bool = True,
    holdout: float = 0.0,
    max_lags: int | None = None,
    target_rows: Any = None,
    forbid: Sequence[Link] | None = None,
    require: Sequence[Link] | None = None,
    inputs: str | Sequence[str] | None = None,
    controls: str | Sequence[str] | None = None,
    order: Sequence[str] | None = None,
    groups: Any = None,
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
        lags: How many past rows can drive the present; a list of the only lags that can, as
            [1, 12]; or "auto" to choose by held-out error.
        model: "pfgcg", the paper's linear model; "gated", which also finds nonlinear links; or
            "robust", which adds shared shocks, same-time links, hidden drivers and other
            departures of real data.
        V: pfgcg: the count that switches a link on; higher is sparser. Default 1.
        factors: pfgcg: the most factors that a lag's graph can use. Default 50.
        link_update: pfgcg: "block" (default), "single" or "paper". All have the same posterior.
        terms: gated, robust: "all" (default) or "linear".
        max_parents: gated, robust: the most sources that one target can have.
        noise: gated, robust: "normal" or "student", for heavy tails.
        row_weights: gated, robust: give less weight to rows far from the bulk of the data.
        coupled_pairs: gated, robust: give pairs that move together a prior of their own.
        without: robust: the parts to switch off, such as ["drivers", "instant"].
        same_time: robust: what series share within a step. "shocks" have no direction, "links"
            have one, and "loops" are links that may form stable loops. The default, "auto", fits
            links where `order`, `bursts`, a required lag 0 or clear evidence points to them, and
            else shocks.
        drivers: robust: how many hidden drivers there are. By default a driver is admitted only on
            clear evidence.
        bursts: robust: "up" or "down", if every series is known to burst that way, as fMRI's do
            upward. It tells the direction of links. By default nothing is assumed.
        effective_rows: gated, robust: weigh the data as if they had only this many rows, so that
            on a long record the model's small flaws do not become sure links. "auto" chooses
            the number from the size of the small effects between all series.
        iterations: All sweeps of one chain, or "auto" to go on doubling until the chains have
            converged or the budget is spent. That is the default of gated and robust, unless `thin`
            is given. Their budget is counted in work, so that a seed fixes the draws.
        max_seconds: A budget in seconds for running until converged. For pfgcg, default 600.
        burn_in: The first sweeps, which are not used. The default depends on the model.
        thin: Store every thin-th draw. Probabilities use every sweep whatever it is.
        chains: How many chains to run, from dispersed starts. Default 2, to which gated and robust
            add while they run until converged, if the chains find different explanations.
        seed: The same seed gives the same draws. Default: a random one, recorded in the result.
        standardize: Centre each recording and scale each variable, as the priors assume.
        holdout: The last fraction of each recording, to be scored and not fitted.
        max_lags: The most lags that lags="auto" tries. Default 8, or fewer for short recordings.
        target_rows: The rows to predict: a boolean mask, one for each recording, or a function
            of the time index. All rows still serve as predictors.
        forbid: Links that cannot exist, as (source, target); "*" is any variable.
            (source, target, lag) names one lag, which for robust can be 0, the same step.
        require: Links that must exist, at some lag or at the one named.
        inputs: robust: series from outside, which nothing drives and which act within a step too.
        controls: gated, robust: columns of numbers or of labels to adjust for, now and at the
            lags. They are no part of the graph.
        order: robust: some or all series, such that none drives an earlier one within the step.
        groups: gated, robust: let the effects differ between "season"s, between each "recording"
            and the rest, or between groups that are given by a column's name, by a label for each
            recording or each row, or by dates to split at. See `Posterior.differences`.
        transform: A kind for all series or by name, as {"gdp": "log-difference"}: "none", "log",
            "root", "difference", "second-difference", "log-difference", "log-second-difference".
        detrend: Remove each series' straight-line trend first.
        difference: Fit the changes from row to row, of each series that `transform` leaves out.
        deseasonalize: Remove the seasonal cycle first: True, or its length in rows.
        keep: "draws"; "summary", to store none; or "conditionals", to add each draw's conditional
            link probabilities (pfgcg).
        threads: How many chains run at once. Default: as many as there are cores.
        checkpoint: A file to save progress in and resume from. It is deleted at the end.
        progress: Show a progress bar. Default: on a terminal or in a notebook.
        **model_options: Any other option that the model declares.

    Raises:
        InputError: The data or an option cannot be used. The message says why, and what to do.
    """
    for name in model_options.keys() - options_of_all():
        raise KeywordError(unknown("keyword", name, list(inspect.signature(fit).parameters)[:-1]))
    given = read_with_groups(data, groups, controls=controls)
    options = model_options | {
        **{"model": model, "V": V, "factors": factors, "link_update": link_update},
        **{"terms": terms, "max_parents": max_parents, "noise": noise, "without": without},
        **{"row_weights": row_weights, "coupled_pairs": coupled_pairs, "same_time": same_time},
        **{"drivers": drivers, "bursts": bursts, "effective_rows": effective_rows},
        **{"iterations": iterations, "burn_in": burn_in, "thin": thin, "chains": chains},
        **{"keep": keep, "seed": any_seed(checkpoint) if seed is None else seed},
    }
    most_lags, only_lags = lags_asked(lags, max_lags, [len(array) for array in given.arrays])
    options["lags_are_listed"] = bool(only_lags)
    settings = resolve_settings(len(given.variables), lags=most_lags, **options)
    running = _running(threads, progress, checkpoint, max_seconds, settings)
    masks = target_masks(target_rows, given)
    labels = _row_labels(groups, given, masks, settings)
    check_size(given, settings, labels)
    knowledge = Knowledge.parse(given.variables, forbid, require, inputs, only_lags, order)
    knowledge.arrays(settings)  # refuses a conflict before any sampling

    steps: dict[str, Any] = {
        "detrend": detrend,
        "difference": difference,
        "deseasonalize": deseasonalize,
    }
    steps["transform"] = transform
    preparation = _prepare(given, steps, settings, knowledge, standardize, holdout, masks, labels)
    design = preparation.design(settings.lags)

    if design.course_left_in:
        warn_of_course(design.course_left_in, given.variables)

    compile_kernels(settings.model, announce=progress is not False)
    choice = None
    if isinstance(lags, str):
        choice = choose_lags(preparation, design, settings, knowledge, running)
        settings = resolve_settings(len(given.variables), lags=choice.lags, **options)
        design = preparation.design(choice.lags)
    finished = sample(design, settings, knowledge, running)
    posterior = _assemble(finished, design, preparation, choice)
    posterior.dataset.attrs |= {
        "preprocessing": json.dumps({k: v for k, v in steps.items() if v}, default=_plain),
        "forbid": json.dumps(knowledge.forbid),
        "require": json.dumps(knowledge.require),
        "inputs": json.dumps(knowledge.inputs),
        "order": json.dumps(knowledge.order),
        "only_lags": json.dumps(knowledge.only_lags),
    }
    return posterior


def _running(
    threads: Any, progress: Any, checkpoint: Any, max_seconds: Any, settings: Settings
) -> Running:
    if not isinstance(checkpoint, str | os.PathLike | None):
        raise InputError(f"checkpoint must be the path of a file, not {checkpoint!r}.")
    if max_seconds is not None and not settings.until_converged:
        raise InputError("max_seconds has an effect only with iterations='auto'. Leave it out.")
    watched = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    return Running(
        available_cores() if threads is None else whole_number("threads", threads, 1),
        watched if progress is None else flag("progress", progress),
        checkpoint,
        None if max_seconds is None else positive("max_seconds", max_seconds),
    )


def _row_labels(
    groups: Any, given: Recordings, masks: list[np.ndarray] | None, settings: Settings
) -> RowLabels | None:
    is_grouped = groups is not None or given.groups is not None
    if is_grouped and not MODELS[settings.model].groups:
        able = models_that(lambda other: other.groups)
        raise InputError(f"groups is an option of model {able}, not {settings.model!r}.")
    return row_labels(groups, given, masks) if is_grouped else None


def _prepare(
    given: Recordings,
    steps: dict[str, Any],
    settings: Settings,
    knowledge: Knowledge,
    standardize: Any,
    holdout: Any,
    masks: list[np.ndarray] | None,
    groups: RowLabels | None,
) -> Preparation:
    """Fit the transform, and check the series that it gives."""
    modelled = MODELS[settings.model].allows_for(settings)
    if given.controls:
        if not MODELS[settings.model].controls:
            able = models_that(lambda other: other.controls)
            raise InputError(f"controls is an option of model {able}, not {settings.model!r}.")
        check_controls(given.controls, steps)
    if MODELS[settings.model].chooses_powers(settings):
        targets = [name for name in given.variables if name not in knowledge.inputs]
        steps = steps | {"choose_power": targets, "lags": settings.lags}
    preparation = Preparation(
        given,
        steps,
        flag("standardize", standardize),
        fraction("holdout", holdout, allow_zero=True),
        masks,
        knowledge.inputs,
        groups,
        modelled,
    )
    check_series(given, preparation.treated, preparation.transform, modelled)
    return preparation


def _assemble(
    chains: Sequence[Chain], design: Design, preparation: Preparation, choice: LagChoice | None
) -> Posterior:
    """Summarise the chains, judge them, and warn of what is doubtful."""
    sampler, settings, treated = chains[0].sampler, chains[0].settings, preparation.treated
    summary, trace = averages(chains, treated.variables), trace_of(chains)
    cautions = sampler.cautions(summary, trace.isel(sweep=slice(settings.burn_in, None)))
    misfits = check_residuals(settings, summary, design)
    misfits += links_of_one_recording(summary, design, treated.labels)
    attributes: dict[str, Any] = {"format_version": FORMAT_VERSION, "pfgcg_version": __version__}
    if len(design.held_out_rows):
        attributes["held_out_mse"] = np.nanmean(held_out_errors(summary, design))
    notes = [*treated.notes, *[PANEL_NOTE] * design.panel]
    if treated.controls and any(np.isnan(array).any() for array in treated.controls.arrays):
        notes.append("Rows whose controls have a gap, now or at a lag, were not fitted.")
    summary = with_diagnostics(summary, chains).assign_attrs(attributes)
    summary = with_data(summary, design, preparation)
    if choice:
        summary["lag_choice_mse"] = choice.errors
        notes.append(str(choice))
    if hasattr(sampler, "findings"):
        times = treated.times[0].append(list(treated.times[1:]))
        summary.attrs["findings"] = _lines(sampler.findings(summary, times))
    summary.attrs["notes"] = _lines(notes + misfits + cautions)
    summary.attrs["seconds"] = sum(chain.seconds for chain in chains)
    summary.attrs |= judge(summary, settings)
    draws, model = draws_of(chains, summary), settings.model
    posterior = Posterior(
        with_units(summary, model), draws and with_units(draws, model), with_units(trace, model)
    )
    for message in misfits:
        warnings.warn(message, MisfitWarning, stacklevel=3)
    for message in cautions + [posterior.verdict] * (not posterior.converged):
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return posterior


def _lines(notes: Sequence[str]) -> str:
    return "\n".join(" ".join(note.splitlines()) for note in notes)


def _plain(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else value.item()
