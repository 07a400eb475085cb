"""How many replicates would bring the main Monte Carlo errors to the study's `precision`."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Table
from pfgcg_study.report.results import Results
from pfgcg_study.scoring.errors import Estimated, replicates_for

# All on a scale of 0 to 1.
PLANNED = {"auroc_offdiag": "AUROC", "false_share": "the false share", "power": "power"}


def needed(results: Results) -> pd.DataFrame:
    rows = results.means[results.means.score.isin(list(PLANNED))].dropna(subset="error")
    found = Estimated(rows.replicates, rows.value, rows.error)
    counts = np.maximum(replicates_for(found, results.study.precision), 2)
    return rows.assign(needed=counts.astype(int))


def precision_finding(results: Results) -> Iterator[str]:
    rows, target = needed(results), results.study.precision
    parts = []
    for score, noun in PLANNED.items():
        if len(own := rows[rows.score == score]):
            parts.append((f"{own.error.max():.3f} for {noun}", f"{own.needed.max():,}"))
    if parts:
        errors, counts = map(_in_a_row, zip(*parts, strict=True))
        yield (
            f"The largest standard error is {errors}. To bring {'these' if parts[1:] else 'it'} "
            f"to {target:g} would take {counts} replicates."
        )


def _in_a_row(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def precision_table(results: Results) -> Iterator[Table]:
    rows = needed(results)
    if rows.empty:
        return
    methods = results.methods_in(rows)
    cells = {"Method": list(map(results.label, methods))}
    for score in PLANNED:
        by_method = rows[rows.score == score].groupby("method").needed
        spans = {m: sorted({one.min(), one.max()}) for m, one in by_method}
        texts = [" to ".join(map("{:,}".format, spans.get(m, ()))) or NONE for m in methods]
        cells[results.metrics[score].label] = texts
    target = results.study.precision
    caption = (
        f"The replicates that would give a Monte Carlo standard error of {target:g}, from the "
        "easiest data set to the hardest; the CSV has each. The config's key 'precision' sets that "
        "size. From few replicates, these numbers are themselves rough."
    )
    yield Table("replicates", "Replicates needed", caption, pd.DataFrame(cells), rows)
