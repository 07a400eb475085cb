"""Scores every fit of a study, and writes the tables."""

import shutil
import sys
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg_study._util.digests import digest
from pfgcg_study.config.jobs import FitJob
from pfgcg_study.config.study import Study
from pfgcg_study.files.datafile import read_dataset
from pfgcg_study.files.fitfile import OK, Summary, read_summary
from pfgcg_study.files.recovery import clear_leftovers
from pfgcg_study.planning.plan import Fit, Plan
from pfgcg_study.problem import Links
from pfgcg_study.scoring.discoveries import RATE, RATES, discovery_counts, pairs_of, shares
from pfgcg_study.scoring.metrics import auprc, auroc, graph_metrics
from pfgcg_study.scoring.tables import Row, tables

_RUN = ("seconds", "sweep_seconds", "max_rhat", "iterations", "seed", "chains")
_read_dataset = lru_cache(maxsize=1)(read_dataset)


def score_study(study: Study, *, partial: bool = False) -> None:
    """With `partial`, fits that are absent, damaged or out of date are listed as missing."""
    plan = Plan(study)
    rows, faults = [], []
    _read_dataset.cache_clear()
    # In this order each data set is read once.
    for fit in sorted(plan.fits, key=lambda fit: (fit.dataset, fit.replicate)):
        row = Row(*fit[:4], setting=plan.settings[fit.method][fit.setting].label)
        try:
            row = score_fit(plan, fit, row)
        except InputError as fault:
            faults.append(str(fault))
        # A fit that has no lag stands at each of the data set's.
        lags = [fit.lag] if fit.lag else study.datasets[fit.dataset].method_lags[fit.method]
        rows += [replace(row, lag=lag) for lag in lags]
    refit_files = {}
    for refit in plan.refits:
        try:
            _current(plan.path(refit), plan.refit_jobs(refit))
            refit_files[refit[:4]] = plan.path(refit)
        except InputError as fault:
            faults.append(str(fault))
    report = listed([f"\n{fault}" for fault in dict.fromkeys(faults)]).replace(", \n", "\n")
    if faults and not partial:
        raise InputError(f"Not every fit can be scored.{report}")
    print(report.strip(), file=sys.stderr)

    folder = Path(plan.results, "partial" if partial else "")
    for name, table in tables(rows, refit_files).items():
        with replacing(folder / name) as file:
            table.to_csv(file, index=False)
    with replacing(folder / "study.json") as file:
        file.write_text(study.to_json(indent=2) + "\n")
    if not partial:
        shutil.rmtree(folder / "partial", ignore_errors=True)
        clear_leftovers(plan.results)


def score_fit(plan: Plan, fit: Fit, row: Row) -> Row:
    """Fill in a row that has only its names."""
    summary = _current(plan.path(fit), [plan.fit_job(fit)])
    attrs, data = summary.attrs, _read_dataset(plan.data_path(fit.dataset, fit.replicate))
    cells = {key: attrs.get(key) for key in _RUN}
    cells |= {"mse": summary.mse, "unmixed": not attrs.get("converged", 1), "file": plan.path(fit)}
    row = replace(row, status=attrs["status"], cells=cells)
    return _against_truth(row, summary, data) if row.status == OK and "truth" in data else row


def _against_truth(row: Row, summary: Summary, data: xr.Dataset) -> Row:
    truth, links = data["truth"].to_numpy().astype(bool), links_to_score(summary, data)
    pair_truth = truth | np.asarray(data.get("instant_truth", 0) + data.get("shock_truth", 0), bool)
    stated = any(array is not None for array in summary.pair)
    pairs = summary.pair if stated else pairs_of(summary.any_link())
    counts = {rate: discovery_counts(truth, links, pair_truth, pairs, rate) for rate in RATES}
    assert links.score is not None
    probabilistic = bool(summary.attrs["probabilistic"])
    metrics = graph_metrics(truth, links.score, links.graph, probabilistic=probabilistic)
    by_lag = []
    if "lag_truth" in data and summary.lag_score is not None:
        lags = zip(data["lag_truth"].to_numpy().astype(bool), summary.lag_score, strict=False)
        by_lag = [(auroc(true, score), auprc(true, score)) for true, score in lags]
    cells = row.cells | metrics | shares(counts[RATE])
    return replace(row, cells=cells, by_lag=by_lag, counts=counts)


def links_to_score(summary: Summary, data: xr.Dataset) -> Links:
    """Where the true links have no lag, a link at any lag or within the step counts."""
    return summary.lagged if data["truth"].attrs.get("lagged", 1) else summary.any_link()


def _current(path: str, jobs: list[FitJob]) -> Summary:
    """Read a fit, unless it is left over from other settings."""
    if not Path(path).exists():
        raise InputError(f"The fit file {path} is missing.")
    summary = read_summary(path)
    if summary.attrs.get("job") not in [digest(job) for job in jobs]:
        raise InputError(
            f"The fit file {path} was made with other settings. To rebuild it, delete it and run "
            "the study again."
        )
    return summary
