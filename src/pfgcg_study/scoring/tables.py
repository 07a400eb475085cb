"""From the scores of single fits to a study's tables. Only held-out error selects among fits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import pandas as pd

from pfgcg_study.files.fitfile import OK
from pfgcg_study.scoring.discoveries import SHARES
from pfgcg_study.scoring.pooling import pooled

MISSING = "missing"
KEYS = ["dataset", "replicate", "method", "lag", "setting"]
METRICS = [
    *("auroc", "auprc", "auroc_offdiag", "auprc_offdiag", "shd", "shd_median_graph"),
    *("ce", "brier", "mse", "seconds"),
]
LAG_METRICS = ["lag_auroc", "lag_auprc"]
COLUMNS = [
    *(*KEYS, "selected", "status", *METRICS, "best_lag", "unmixed", "max_rhat", *LAG_METRICS),
    *("iterations", "seed", "file", "refit_file", *SHARES, "sweep_seconds", "chains"),
]


@dataclass(frozen=True)
class Row:
    """One scored fit."""

    dataset: str
    method: str
    replicate: int
    lag: int
    setting: str
    status: str = MISSING
    #: Its other columns of metrics.csv.
    cells: dict[str, Any] = field(default_factory=dict)
    #: The AUROC and AUPRC of each lag's own graph, from lag 1.
    by_lag: list[tuple[float, float]] = field(default_factory=list)
    #: By false discovery rate, the counts behind its shares.
    counts: dict[float, dict[str, float]] = field(default_factory=dict)


def tables(rows: list[Row], refit_files: Mapping[tuple, str]) -> dict[str, pd.DataFrame]:
    """The tables by file name. `refit_files` is keyed by data set, method, replicate and lag."""
    rows = sorted(rows, key=attrgetter(*KEYS))
    fits = pd.DataFrame(
        [{"unmixed": False} | vars(row) | row.cells for row in rows], columns=COLUMNS
    )
    fits = fits.astype(
        dict.fromkeys([*METRICS, "max_rhat"], float)
        | dict.fromkeys(["iterations", "seed", "chains"], "Int64")
    )
    fits["selected"] = lowest_error(fits, ["dataset", "replicate", "method", "lag"])
    fits["best_lag"] = lowest_error(fits, ["dataset", "replicate", "method"])
    choices = fits[["dataset", "method", "replicate", "lag"]].itertuples(index=False, name=None)
    fits["refit_file"] = pd.Series([refit_files.get(key) for key in choices]).where(fits.selected)

    lags = pd.DataFrame(
        [(at, lag, *both) for at, row in enumerate(rows) for lag, both in enumerate(row.by_lag, 1)],
        columns=["fit", "link_lag", "auroc", "auprc"],
    ).set_index("fit")
    fits[LAG_METRICS] = lags[["auroc", "auprc"]].astype(float).groupby("fit").mean()

    best = summary(fits, "best_lag", ["dataset", "method"])
    chosen = fits[fits.best_lag].groupby(["dataset", "method"]).lag
    best.insert(0, "lags", chosen.agg(lambda lags: " ".join(map(str, lags))))
    return {
        "metrics.csv": fits,
        "summary.csv": summary(fits, "selected", ["dataset", "method", "lag"]).reset_index(),
        "summary_best_lag.csv": best.reset_index(),
        "lag_metrics.csv": fits[[*KEYS, "selected"]].join(lags, how="inner"),
        "pooled.csv": pooled(fits[fits.best_lag], [row.counts for row in rows], best),
    }


def lowest_error(fits: pd.DataFrame, within: list[str]) -> pd.Series:
    """Mark the fit with the lowest held-out MSE in each group. A tie goes to the first."""
    ranked = fits[fits.status == OK].sort_values("mse", kind="stable")
    return pd.Series(fits.index.isin(ranked.drop_duplicates(within).index), fits.index)


def summary(fits: pd.DataFrame, mark: str, by: list[str]) -> pd.DataFrame:
    """Means and SDs over the replicates' marked fits. A group with none keeps its row."""
    asked = fits.groupby(by).replicate.nunique()
    marked = fits[fits[mark]].groupby(by)
    fitted = marked.size().reindex(asked.index, fill_value=0)
    columns = {
        "replicates": fitted,
        "failed": asked - fitted,
        "unmixed": marked.unmixed.sum().reindex(asked.index, fill_value=0),
    }
    for metric in METRICS + LAG_METRICS:
        columns[f"{metric}_mean"] = marked[metric].mean()
        columns[f"{metric}_sd"] = marked[metric].std(ddof=0)
    return pd.DataFrame(columns, index=asked.index)
