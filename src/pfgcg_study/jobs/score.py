"""The job that scores every fit of a study, in one process, and writes the tables."""

import argparse
import json
import shutil
import sys
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg.models.settings import listed
from pfgcg_study._util.commands import plain_errors
from pfgcg_study.files.datafile import read_dataset
from pfgcg_study.files.fitfile import OK, Summary, read_summary
from pfgcg_study.files.recovery import clear_leftovers
from pfgcg_study.planning.plan import Fit, Plan, Study, digest
from pfgcg_study.scoring.metrics import auprc, auroc, graph_metrics
from pfgcg_study.scoring.tables import MISSING, tables

Row = dict[str, Any]


def score_study(study: Study, *, partial: bool = False) -> None:
    """With `partial`, fits that are absent, damaged or out of date are listed as missing."""
    plan = Plan(study)
    rows, faults = [], []
    # In this order each data set is read once.
    for fit in sorted(plan.fits, key=lambda fit: (fit.dataset, fit.replicate)):
        try:
            row = score_fit(plan, fit)
        except InputError as fault:
            faults.append(str(fault))
            row = {"status": MISSING}
        rows += _placed(plan, fit, row)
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
        file.write_text(json.dumps(study, indent=2) + "\n")
    if not partial:
        shutil.rmtree(folder / "partial", ignore_errors=True)
        clear_leftovers(plan.results)


def score_fit(plan: Plan, fit: Fit) -> Row:
    summary = _current(plan.path(fit), [plan.fit_job(fit)])
    attrs = summary.attrs
    row = {key: attrs.get(key) for key in ("status", "seconds", "max_rhat", "iterations", "seed")}
    row |= {"mse": summary.mse, "unmixed": not attrs.get("converged", 1), "file": plan.path(fit)}
    truth, lag_truth = _truths(plan.data_path(fit.dataset, fit.replicate))
    if attrs["status"] != OK or summary.score is None or truth is None:
        return row
    probabilistic = bool(attrs["probabilistic"])
    row |= graph_metrics(truth, summary.score, summary.graph, probabilistic=probabilistic)
    if lag_truth is not None and summary.lag_score is not None:
        row["by_lag"] = [
            {"link_lag": lag, "auroc": auroc(links, score), "auprc": auprc(links, score)}
            for lag, (links, score) in enumerate(zip(lag_truth, summary.lag_score, strict=False), 1)
        ]
    return row


def _current(path: str, jobs: list[dict[str, Any]]) -> Summary:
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


def _placed(plan: Plan, fit: Fit, row: Row) -> list[Row]:
    """Name the row. A fit that has no lag stands at each of the data set's."""
    lags = [fit.lag] if fit.lag else plan.study["datasets"][fit.dataset]["method_lags"][fit.method]
    named = fit._asdict() | {"setting": plan.settings[fit.method][fit.setting].label}
    return [named | row | {"lag": lag} for lag in lags]


@lru_cache(maxsize=1)
def _truths(path: str) -> tuple[np.ndarray | None, np.ndarray | None]:
    data = read_dataset(path)
    truth, by_lag = (
        data[name].to_numpy().astype(bool) if name in data else None
        for name in ("truth", "lag_truth")
    )
    return truth, by_lag


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", type=json.loads, required=True)
    parser.add_argument("--partial", action="store_true")
    with plain_errors():
        score_study(**vars(parser.parse_args()))
