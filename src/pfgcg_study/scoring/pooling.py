"""Scores pooled over the replicates of a data set, with intervals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import betaincinv, stdtrit

from pfgcg_study.scoring.discoveries import RATE, SHARES

MEANS = ("auroc_offdiag", "auprc_offdiag")
COLUMNS = ["dataset", "method", "rate", "score", "value", "low", "high", "out_of"]


def ratio_interval(above: np.ndarray, below: np.ndarray) -> tuple[float, float, float]:
    """sum(above) / sum(below), and its 95% t interval with each replicate as one observation.

    The standard error is that of a ratio: SD(above - ratio below) / (mean(below) sqrt(n)).
    """
    ratio = above.sum() / below.sum() if below.any() else np.nan
    if np.count_nonzero(below) < 2:
        return ratio, np.nan, np.nan
    error = np.std(above - ratio * below, ddof=1) / (below.mean() * np.sqrt(len(below)))
    half = stdtrit(len(below) - 1, 0.975) * error
    return ratio, max(ratio - half, 0), min(ratio + half, 1)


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
        for score in MEANS:
            if not np.isnan(fit[score]):
                parts[fit["dataset"], fit["method"], RATE, score].append((fit[score], 1))
        for rate, own in counts[index].items():
            for score, (above, below) in SHARES.items():
                if below in own and (rate == RATE or score != "direction"):
                    parts[fit["dataset"], fit["method"], rate, score].append(
                        (own[above], own[below])
                    )
    rows = []
    for key in sorted(parts):
        tops, bottoms = np.transpose(parts[key])
        interval = ratio_interval if key[-1] in MEANS else share_interval
        rows.append((*key, *interval(tops, bottoms), int(bottoms.sum())))
    marks = summary[["replicates", "failed", "unmixed"]]
    return pd.DataFrame(rows, columns=COLUMNS).join(marks, on=["dataset", "method"])
