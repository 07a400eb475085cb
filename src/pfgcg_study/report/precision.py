"""How many replicates would bring the main Monte Carlo errors to the study's `precision`."""

from collections.abc import Iterator

import pandas as pd

from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Table
from pfgcg_study.report.results import Results
from pfgcg_study.scoring.errors import Estimated, replicates_for

PLANNED = ("auroc_offdiag", "false_share", "power")  # all on a scale of 0 to 1


def needed(results: Results) -> pd.DataFrame:
    rows = results.means[results.means.score.isin(PLANNED)].dropna(subset="error")
    found = Estimated(rows.replicates, rows.value, rows.error)
    return rows.assign(needed=replicates_for(found, results.study.precision).clip(2).astype(int))


def precision_finding(results: Results) -> Iterator[str]:
    rows, target = needed(results), results.study.precision
    parts = []
    for score in PLANNED:
        if len(own := rows[rows.score == score]):
            label = results.metrics[score].label
            parts.append(f"{label}: up to {own.error.max():.3f}, and {own.needed.max():,}")
    if parts:
        yield (
            f"The standard errors, and the replicates that would bring all to {target:g} or less. "
            f"{'. '.join(parts)}."
        )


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
        "easiest data set to the hardest; the CSV has each. The config's `precision` sets that "
        "size. From few replicates, these numbers are themselves rough."
    )
    yield Table("replicates", "Replicates needed", caption, pd.DataFrame(cells), rows)
