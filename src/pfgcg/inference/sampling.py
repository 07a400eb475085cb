"""Sampling one design with one set of settings: compiling, resuming, and showing progress."""

import hashlib
import inspect
import os
import sys
import time
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from pfgcg.data.design import Design
from pfgcg.data.groups import Grouping
from pfgcg.inference.chains import Chain, new_chains, run_chains
from pfgcg.inference.checkpoint import Checkpoint
from pfgcg.inference.progress import Progress
from pfgcg.inference.stopping import Budget, next_stage
from pfgcg.models import MODELS
from pfgcg.models.kernels.jit import first_compile, source_hash
from pfgcg.models.knowledge import Knowledge
from pfgcg.models.settings import Settings, resolve_settings
from pfgcg.version import __version__

_loaded: set[str] = set()


@dataclass(frozen=True)
class Running:
    """How a fit is run. None of it changes the draws, though `max_seconds` may end them."""

    threads: int
    progress: bool
    checkpoint: str | os.PathLike[str] | None = None
    max_seconds: float | None = None


def sample(
    design: Design, settings: Settings, knowledge: Knowledge, running: Running, label: str = ""
) -> list[Chain]:
    """Run all chains to their end."""
    rules, checkpoint = knowledge.arrays(settings), None
    if running.checkpoint is not None:
        checkpoint = Checkpoint(running.checkpoint, _fingerprint(design, settings, rules))
    progress = Progress((label or "Sampling") if running.progress else None, running.max_seconds)

    # BLAS threads would fight the chains', and their number would change the rounding.
    with closing(progress), threadpool_limits(1, "blas"):
        before, kind = time.thread_time(), MODELS[settings.model].sampler()
        sampler = kind(design, settings, *rules, on_sweeps=progress.add_pilot_sweeps)
        chains = new_chains(sampler, settings, design.values.shape[1])
        if checkpoint:
            checkpoint.restore(chains)
        chains[0].add_seconds(time.thread_time() - before)
        budget = Budget(settings, running.max_seconds, progress.began, chains)

        def between_rounds() -> None:
            progress.update(chains)
            if checkpoint:
                checkpoint.save_if_due(chains)

        try:
            progress.begin_stage(chains, is_first=True)
            run_chains(chains, running.threads, between_rounds)
            while settings.until_converged and (grow := next_stage(chains, budget)):
                saving, checkpoint = checkpoint, None  # half-grown chains must not be saved
                grow(chains)
                checkpoint = saving
                progress.begin_stage(chains, is_first=False)
                run_chains(chains, running.threads, between_rounds)
        except KeyboardInterrupt:
            if checkpoint:
                checkpoint.save(chains)
            raise
    if checkpoint:
        checkpoint.remove()
    return chains


def compile_kernels(model: str, announce: bool = False) -> None:
    """Load a model's kernels, compiling them into the cache if this is their first use."""
    if model in _loaded:
        return
    with first_compile(_sampler_file(model)) as is_first:
        if is_first and announce:
            print(
                "Compiling the sampler. This happens once, and takes about a minute.",
                file=sys.stderr,
                flush=True,
            )
        # Later processes load only the steps that their own fit has.
        for options in MODELS[model].compiled_with if is_first else [{}]:
            _run_two_sweeps(model, options)
        if is_first and MODELS[model].groups:
            halves = Grouping(
                ("a", "b"), ("0",), np.repeat([0, 1], 15), *np.array([[0, 1], [0, 0]])
            )
            _run_two_sweeps(model, {}, halves)
    _loaded.add(model)


def _run_two_sweeps(model: str, options: Mapping[str, Any], groups: Grouping | None = None) -> None:
    values = np.random.default_rng(0).standard_normal((30, 2))
    if options:
        values[5, 0], values[9, 1] = np.nan, 50  # a gap and an outlier have steps of their own
    design = Design(values, 1, np.arange(1, 28), np.arange(28, 30), np.zeros((1, 2)), np.ones(2))
    design = replace(design, grouping=groups)
    settings = resolve_settings(2, model=model, iterations=2, chains=1, **options)
    sampler = MODELS[model].sampler()(design, settings, np.zeros((2, 2), np.int8))
    new_chains(sampler, settings, 2)[0].run_for(np.inf)


def _sampler_file(model: str) -> Path:
    return Path(inspect.getfile(MODELS[model].sampler()))


def _fingerprint(design: Design, settings: Settings, rules: tuple[np.ndarray, ...]) -> str:
    code = __version__, source_hash(_sampler_file(settings.model))
    digest = hashlib.sha256(repr((design.fingerprint(), settings, code)).encode())
    for rule in rules:
        digest.update(rule.tobytes())
    return digest.hexdigest()
