"""From the scores of single fits to a study's tables. Only held-out error selects among fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

import pandas as pd

from pfgcg_study.files.columns import COLUMNS, COUNTS, KEYS, LAG_METRICS, METRICS
from pfgcg_study.files.status import MISSING, OK
from pfgcg_study.scoring.pooling import pooled

_WHO = ["dataset", "method", "variant"]  # whose replicates are summarised together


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
    #: Which of the data set's `seeds` it has, from 0. Only the first can be selected.
    repeat: int = 0
    #: With `select: false`, what sets it apart from the method's other fits.
    variant: str = ""


def tables(
    rows: list[Row], refit_files: Mapping[tuple, str], own_metrics: Sequence[str] = ()
) -> dict[str, pd.DataFrame]:
    """The tables by file name. `refit_files` is keyed by data set, method, replicate and lag."""
    rows = sorted(rows, key=attrgetter(*KEYS, "repeat"))
    fits = pd.DataFrame(
        [{"unmixed": False} | vars(row) | row.cells for row in rows],
        columns=[*COLUMNS, *own_metrics],
    )
    fits = fits.astype(
        dict.fromkeys([*METRICS, *own_metrics, "max_rhat"], float)
        | dict.fromkeys(["iterations", "seed", "chains", *COUNTS.values()], "Int64")
    )
    fits["selected"] = lowest_error(fits, [*_WHO, "replicate", "lag"])
    fits["best_lag"] = lowest_error(fits, [*_WHO, "replicate"])
    choices = fits[["dataset", "method", "replicate", "lag"]].itertuples(index=False, name=None)
    fits["refit_file"] = pd.Series([refit_files.get(key) for key in choices]).where(fits.selected)

    lags = pd.DataFrame(
        [(at, lag, *both) for at, row in enumerate(rows) for lag, both in enumerate(row.by_lag, 1)],
        columns=["fit", "link_lag", "auroc", "auprc"],
    ).set_index("fit")
    fits[LAG_METRICS] = lags[["auroc", "auprc"]].astype(float).groupby("fit").mean()

    metrics = [*METRICS, *LAG_METRICS, *own_metrics]
    best = summary(fits, "best_lag", _WHO, metrics)
    chosen = fits[fits.best_lag].groupby(_WHO).lag
    best.insert(0, "lags", chosen.agg(lambda lags: " ".join(map(str, lags))))
    by_lag = summary(fits, "selected", [*_WHO, "lag"], metrics)
    of_lags = fits[[*KEYS, "selected", "repeat", "variant"]].join(lags, how="inner")
    return {
        "metrics.csv": fits,
        "summary.csv": by_lag.reset_index(["dataset", "method", "lag"]).pipe(_variant_last),
        "summary_best_lag.csv": best.reset_index(["dataset", "method"]).pipe(_variant_last),
        "lag_metrics.csv": of_lags[[*KEYS, "selected", *lags, "repeat", "variant"]],
        "pooled.csv": pooled(fits[fits.best_lag], [row.counts for row in rows], best),
    }


def lowest_error(fits: pd.DataFrame, within: list[str]) -> pd.Series:
    """Mark the fit with the lowest held-out MSE in each group. A tie goes to the first."""
    ranked = fits[(fits.status == OK) & (fits.repeat == 0)].sort_values("mse", kind="stable")
    return pd.Series(fits.index.isin(ranked.drop_duplicates(within).index), fits.index)


def summary(fits: pd.DataFrame, mark: str, by: list[str], metrics: list[str]) -> pd.DataFrame:
    """Means, SDs and standard errors over the marked fits. A group with none keeps its row."""
    asked = fits.groupby(by).replicate.nunique()
    marked = fits[fits[mark]].groupby(by)
    fitted = marked.size().reindex(asked.index, fill_value=0)
    columns = {
        "replicates": fitted,
        "failed": asked - fitted,
        "unmixed": marked.unmixed.sum().reindex(asked.index, fill_value=0),
    }
    for metric in metrics:
        columns[f"{metric}_mean"] = marked[metric].mean()
        columns[f"{metric}_sd"] = marked[metric].std(ddof=0)
    columns |= {f"{metric}_se": marked[metric].sem() for metric in metrics}
    return pd.DataFrame(columns, index=asked.index)


def _variant_last(table: pd.DataFrame) -> pd.DataFrame:
    """The columns before it keep the places that they have always had."""
    return table.assign(variant=table.index).reset_index(drop=True)
