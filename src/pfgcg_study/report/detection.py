"""For planted links with `weight` as a factor: the smallest that each method would find."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from pfgcg_study.config.factors import described
from pfgcg_study.report.grids import with_error
from pfgcg_study.report.items import Table
from pfgcg_study.report.results import Results

ENOUGH_POWER = 0.8


def smallest_links(results: Results, entry: str) -> pd.DataFrame:
    """The least weight from which on the power is enough, or NaN. The scores are at that weight.

    Where no weight is enough, they are at the largest.
    """
    series: dict[str, dict[float, str]] = defaultdict(dict)
    for cell in results.entries[entry]:
        levels = dict(results.study.datasets[cell].levels)
        if results.kind(cell) == "planted" and (weight := levels.pop("weight", 0)):
            series[described(levels)][weight] = cell
    means = {(row.dataset, row.method, row.score): row for row in results.means.itertuples()}
    rows = []
    for others, cells in series.items():
        for method in results.methods:
            tried = [w for w in sorted(cells, reverse=True) if (cells[w], method, "power") in means]
            if not tried or results.method_id(method) == "self_links":
                continue
            smallest = None
            for weight in tried:
                if means[cells[weight], method, "power"].value < ENOUGH_POWER:
                    break
                smallest = weight
            cell = cells[smallest or tried[0]]
            row = {"dataset": cell, "method": method, "others": others, "smallest": smallest}
            for score in ("power", "false_share"):
                if found := means.get((cell, method, score)):
                    row |= {score: found.value, f"{score}_error": found.error}
            rows.append(row | {"least_tried": tried[-1], "most_tried": tried[0]})
    columns = ["dataset", "method", "others", "smallest", "power", "power_error", "false_share"]
    return pd.DataFrame(rows, columns=[*columns, "false_share_error", "least_tried", "most_tried"])


def detection_findings(results: Results, entry: str) -> Iterator[str]:
    table = smallest_links(results, entry)
    if table.others.nunique() > 1:  # The table has them all.
        return
    for row in table.itertuples():
        scores = f"power {with_error(row.power, row.power_error)}"
        if pd.notna(row.false_share):
            scores += f", false share {with_error(row.false_share, row.false_share_error)}"
        start = f"{results.label(row.method)} finds"
        if pd.isna(row.smallest):
            yield (
                f"{start} under {ENOUGH_POWER:.0%} of the links even at the largest weight, "
                f"{row.most_tried:g} ({scores})."
            )
        else:
            least = ", the smallest tried" if row.smallest == row.least_tried else ""
            yield (
                f"{start} at least {ENOUGH_POWER:.0%} of the links from a weight of "
                f"{row.smallest:g}{least} ({scores})."
            )


def detection_table(results: Results, entry: str) -> Iterator[Table]:
    table = smallest_links(results, entry)
    if table.empty:
        return
    cells = {"With": table.others} if table.others.nunique() > 1 else {}
    stubs = len(cells) + 1
    cells |= {
        "Method": table.method.map(results.label),
        "Smallest weight": [
            f"over {row.most_tried:g}" if pd.isna(row.smallest) else f"{row.smallest:g}"
            for row in table.itertuples()
        ],
        "Power": list(map(with_error, table.power, table.power_error)),
        "False share": list(map(with_error, table.false_share, table.false_share_error)),
    }
    caption = (
        f"The smallest weight tried from which on {ENOUGH_POWER:.0%} of the planted links are "
        "kept, and the scores there, ± their Monte Carlo standard error. A weight is in SDs of the "
        "target for one SD of the source. Power counts for little where the false share is high."
    )
    title = "The smallest link that would be found"
    yield Table(f"{entry}/smallest-link", title, caption, pd.DataFrame(cells), table, stubs)
