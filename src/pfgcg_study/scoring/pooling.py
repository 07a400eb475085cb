"""Scores pooled over the replicates of a data set, with intervals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from pfgcg_study.scoring.discoveries import RATE, SHARES
from pfgcg_study.scoring.errors import ratio_of

MEANS = ("auroc_offdiag", "auprc_offdiag")
COLUMNS = ["dataset", "method", "rate", "score", "value", "low", "high", "out_of", "se"]


def ratio_interval(above: np.ndarray, below: np.ndarray) -> tuple[float, float, float]:
    """sum(above) / sum(below), and its 95% t interval with each replicate as one observation."""
    found = ratio_of(above, below)
    low, high = np.clip([found.value - found.margin, found.value + found.margin], 0, 1)
    return found.value, low, high


def share_interval(above: np.ndarray, below: np.ndarray) -> tuple[float, float, float]:
    """The same for counts, widened to hold their exact binomial interval.

    Replicates that happen to agree, as when none keeps a false link, would otherwise look certain.
    """
    share, low, high = ratio_interval(above, below)
    hits, misses = above.sum(), below.sum() - above.sum()
    least = betaincinv(hits, misses + 1, 0.025) if hits else 0
    most = betaincinv(hits + 1, misses, 0.975) if misses else 1
    return share, np.minimum(low, least), np.maximum(high, most)


def pooled(
    chosen: pd.DataFrame,
    counts: Sequence[Mapping[float, Mapping[str, float]]],
    summary: pd.DataFrame,
) -> pd.DataFrame:
    """A row for each data set, method, rate and score. `chosen` has the index of `counts`."""
    parts = defaultdict(list)
    for index, fit in zip(chosen.index, chosen.to_dict("records"), strict=True):
        who = fit["dataset"], fit["method"], fit["variant"]
        for score in MEANS:
            if not np.isnan(fit[score]):
                parts[*who, RATE, score].append((fit[score], 1))
        for rate, own in counts[index].items():
            for score, (above, below) in SHARES.items():
                if below in own and (rate == RATE or score != "direction"):
                    parts[*who, rate, score].append((own[above], own[below]))
    rows = []
    for dataset, method, variant, rate, score in sorted(parts):
        tops, bottoms = np.array(parts[dataset, method, variant, rate, score], float).T
        interval = ratio_interval if score in (*MEANS, "f1") else share_interval
        numbers = *interval(tops, bottoms), int(bottoms.sum()), ratio_of(tops, bottoms).error
        rows.append((dataset, method, rate, score, *numbers, variant))
    table = pd.DataFrame(rows, columns=[*COLUMNS, "variant"])
    table = table.join(summary[["replicates", "failed", "unmixed"]], on=summary.index.names)
    return table[[*table.columns.drop(["se", "variant"]), "se", "variant"]]
