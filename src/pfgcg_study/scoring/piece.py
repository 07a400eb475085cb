"""Scores the fits to one replicate of a data set."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.errors import InputError
from pfgcg_study.files.columns import COUNTS
from pfgcg_study.files.datafile import read_dataset
from pfgcg_study.files.fitfile import Summary, read_summary
from pfgcg_study.files.piece import Heading, read_scores, stamp, write_piece
from pfgcg_study.files.record import Origin, versions_of
from pfgcg_study.files.status import OK
from pfgcg_study.planning.ledger import ABSENT, Ledger
from pfgcg_study.planning.plan import Fit, Plan
from pfgcg_study.scoring.discoveries import RATE, RATES, discovery_counts, pairs_of, shares
from pfgcg_study.scoring.links import link_columns, links_to_score
from pfgcg_study.scoring.metrics import auprc, auroc, graph_metrics
from pfgcg_study.scoring.own_metrics import own_scores
from pfgcg_study.scoring.tables import Row

_RUN = ("seconds", "sweep_seconds", "max_rhat", "iterations", "seed", "chains")
_REBUILD = "To rebuild it, delete it and run the study again."


@dataclass
class Piece:
    rows: list[Row] = field(default_factory=list)
    #: Each refit's method, lag and path.
    refits: list[tuple[str, int, str]] = field(default_factory=list)
    #: For each fit to a user's own data, its columns of links.csv.
    links: list[dict[str, Any]] = field(default_factory=list)
    #: A method, a library, its version, and the number of fits.
    versions: list[tuple[str, str, str, int]] = field(default_factory=list)
    #: Why some files could not be scored. A piece that has any is not stored.
    faults: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: str) -> Self | None:
        if (stored := read_scores(path)) is None:
            return None
        rows = [Row(**row | {"counts": dict(row["counts"])}) for row in stored.pop("rows")]
        return cls(rows, **stored)

    def write(self, path: str, heading: Heading) -> None:
        rows = [vars(row) | {"counts": list(row.counts.items())} for row in self.rows]
        write_piece(path, heading, vars(self) | {"rows": rows})


def store_piece(plan: Plan, dataset: str, replicate: int, code: str) -> None:
    piece, files = score_piece(Ledger(plan), dataset, replicate)
    refuse_faults(piece.faults)
    heading = Heading(plan.piece_key(dataset, replicate, code), files)
    piece.write(plan.piece_path(dataset, replicate), heading)


def refuse_faults(faults: list[str]) -> None:
    if faults:
        raise InputError(f"Not every fit can be scored.{told(faults)}")


def told(faults: list[str]) -> str:
    return listed([f"\n{fault}" for fault in dict.fromkeys(faults)]).replace(", \n", "\n")


def score_piece(ledger: Ledger, dataset: str, replicate: int) -> tuple[Piece, dict[str, Any]]:
    """Also returns the stamp and the origin of each file that was read."""
    plan, piece = ledger.plan, Piece()
    files: dict[str, Any] = {}
    versions: Counter[tuple[str, str, str]] = Counter()
    data_path = plan.data_path(dataset, replicate)
    try:
        data = _read_data(ledger, dataset, replicate, files)
    except InputError as fault:
        data = None
        piece.faults.append(str(fault))
    for fit in plan.fits_to(dataset, replicate):
        path, summary = plan.path(fit), None
        try:
            if data is not None:
                summary = _read_fit(ledger, fit, files[data_path][1], files)
                versions.update((fit.method, *one) for one in versions_of(summary.attrs).items())
        except InputError as fault:
            piece.faults.append(str(fault))
        if not fit.setting:
            if summary and summary.attrs["status"] == OK:
                piece.refits.append((fit.method, fit.lag, path))
            continue
        label = plan.settings[fit.method][fit.setting].label
        row = Row(*fit[:4], label, repeat=fit.repeat, variant=plan.variant(fit))
        if summary and data is not None:
            row = _scored(plan, row, path, summary, data)
            if row.status == OK and plan.lists_links(dataset, has_truth="truth" in data):
                piece.links.append(link_columns(row, summary, data))
        # A fit that has no lag stands at each of the data set's.
        lags = [fit.lag] if fit.lag else plan.study.datasets[dataset].method_lags[fit.method]
        piece.rows += [replace(row, lag=lag) for lag in lags]
    piece.versions = [(*key, fits) for key, fits in versions.items()]
    _refuse_blind_choice(plan, piece.rows)
    return piece, files


def _read_data(ledger: Ledger, dataset: str, replicate: int, files: dict[str, Any]) -> xr.Dataset:
    path = ledger.plan.data_path(dataset, replicate)
    if not (before := stamp(path)):
        raise InputError(f"The data set {path} {ABSENT}.")
    data = read_dataset(path)
    origin = Origin.of(data.attrs)
    if fault := ledger.judge_data(dataset, replicate, origin):
        raise InputError(f"The data set {path} {fault}. {_REBUILD}")
    files[path] = before, origin
    return data


def _read_fit(ledger: Ledger, fit: Fit, data: Origin, files: dict[str, Any]) -> Summary:
    path = ledger.plan.path(fit)
    if not (before := stamp(path)):
        raise InputError(f"The fit file {path} {ABSENT}.")
    summary = read_summary(path)
    origin = Origin.of(summary.attrs)
    if fault := ledger.judge_fit(fit, origin, data):
        raise InputError(f"The fit file {path} {fault}. {_REBUILD}")
    files[path] = before, origin
    return summary


def _scored(plan: Plan, row: Row, path: str, summary: Summary, data: xr.Dataset) -> Row:
    attrs = summary.attrs
    cells = {key: attrs.get(key) for key in _RUN}
    cells |= {"mse": summary.mse, "unmixed": not attrs.get("converged", 1), "file": path}
    row = replace(row, status=attrs["status"], cells=cells)
    if row.status != OK:
        return row
    cells |= own_scores(plan.study.metrics, Path(path), summary, data)
    return _against_truth(row, summary, data) if "truth" in data else row


def _against_truth(row: Row, summary: Summary, data: xr.Dataset) -> Row:
    truth, links = data["truth"].to_numpy().astype(bool), links_to_score(summary, data)
    pair_truth = truth | np.asarray(data.get("instant_truth", 0) + data.get("shock_truth", 0), bool)
    stated = any(array is not None for array in summary.pair)
    pairs = summary.pair if stated else pairs_of(summary.any_link())
    counts = {rate: discovery_counts(truth, links, pair_truth, pairs, rate) for rate in RATES}
    assert links.score is not None
    is_probability = bool(summary.attrs["probabilistic"])
    probability = None if is_probability else links.probability
    metrics = graph_metrics(
        truth, links.score, links.graph, probabilistic=is_probability, probability=probability
    )
    by_lag = []
    if "lag_truth" in data and summary.lag_score is not None:
        lags = zip(data["lag_truth"].to_numpy().astype(bool), summary.lag_score, strict=False)
        by_lag = [(auroc(true, score), auprc(true, score)) for true, score in lags]
    cells = row.cells | metrics | shares(counts[RATE])
    cells["probabilistic"] = links.probability is not None
    cells |= {column: counts[RATE].get(count) for count, column in COUNTS.items()}
    return replace(row, cells=cells, by_lag=by_lag, counts=counts)


def _refuse_blind_choice(plan: Plan, rows: list[Row]) -> None:
    """Among fits with no held-out error, the first would pass for the best."""
    blind = {
        (row.method, row.cells["file"])
        for row in rows
        if row.status == OK and not (row.repeat or row.variant) and np.isnan(row.cells["mse"])
    }
    for method, fits in Counter(method for method, _ in blind).items():
        if fits > 1:
            raise plan.study.methods[method].refusal_to_choose(method)
