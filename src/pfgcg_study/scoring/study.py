"""Gathers the scores of a study's pieces, and writes the tables."""

import shutil
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from pfgcg._util.atomic import replacing
from pfgcg._util.text import spreadsheet_table
from pfgcg_study.config.study import Study
from pfgcg_study.files.recovery import clear_leftovers
from pfgcg_study.planning.ledger import Ledger
from pfgcg_study.planning.plan import Plan
from pfgcg_study.scoring.levels import with_levels
from pfgcg_study.scoring.links import links_table
from pfgcg_study.scoring.own_metrics import columns_of
from pfgcg_study.scoring.piece import Piece, refuse_faults, score_piece, told
from pfgcg_study.scoring.tables import tables


def score_study(study: Study, *, partial: bool = False, code: str = "") -> None:
    """With `partial`, fits that are absent, damaged or out of date are listed as missing.

    Stored pieces are used if they are current and were scored by `code`. The rest is scored here.
    """
    plan, rows, links, faults = Plan(study), [], [], []
    refit_files: dict[tuple, str] = {}
    versions: Counter[tuple[str, ...]] = Counter()
    for (dataset, replicate), piece in zip(plan.pieces, _pieces(plan, code), strict=True):
        rows += piece.rows
        links += piece.links
        faults += piece.faults
        refit_files |= {(dataset, m, replicate, lag): path for m, lag, path in piece.refits}
        versions.update({(m, library, version): n for m, library, version, n in piece.versions})
    if not partial:
        refuse_faults(faults)
    print(told(faults).strip(), file=sys.stderr)

    made = tables(rows, refit_files, columns_of(study.metrics))
    made["links.csv"] = links_table(links)
    made = {name: with_levels(table, study) for name, table in made.items()}
    made["versions.csv"] = pd.DataFrame(
        [(*key, fits) for key, fits in sorted(versions.items())],
        columns=["method", "library", "version", "fits"],
    )
    folder = Path(plan.results, "partial" if partial else "")
    for name, table in made.items():
        with replacing(folder / name) as file:
            spreadsheet_table(table).to_csv(file, index=False)
    with replacing(folder / "study.json") as file:
        file.write_text(study.to_json(indent=2) + "\n")
    if not partial:
        shutil.rmtree(folder / "partial", ignore_errors=True)
        clear_leftovers(plan.results)


def _pieces(plan: Plan, code: str) -> Iterator[Piece]:
    for dataset, replicate in plan.pieces:
        ledger = Ledger(plan)  # one each, so that its memory does not grow with the study
        is_current = code and ledger.piece_is_current(dataset, replicate, code)
        stored = Piece.read(plan.piece_path(dataset, replicate)) if is_current else None
        yield stored or score_piece(ledger, dataset, replicate)[0]
