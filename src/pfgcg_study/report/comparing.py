"""Each score's mean over replicates, and which method leads by more than chance."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from pfgcg_study.files.columns import COUNTS
from pfgcg_study.scoring.discoveries import SHARES, derived_counts
from pfgcg_study.scoring.errors import difference_of

#: The scores that are pooled from counts. Any other is the mean of a column of metrics.csv.
POOLED = ("false_share", "power", "f1", "false_positive_rate")

Samples = dict[str, np.ndarray]  # by method: (above or below, replicate), NaN with no result


def terms(fits: pd.DataFrame, score: str) -> np.ndarray:
    """(above or below, fit), as in `scoring.errors`."""
    if score not in POOLED:
        return np.array([fits[score].to_numpy(float), np.ones(len(fits))])
    counts = {count: fits[column].to_numpy(float) for count, column in COUNTS.items()}
    counts |= derived_counts(counts)
    return np.array([counts[name] for name in SHARES[score]])


def samples(fits: pd.DataFrame, score: str, methods: Iterable[str]) -> Samples:
    """From at most one fit for each data set, method and replicate.

    Several data sets are added up within each replicate, since they share its seed. A replicate
    then counts only for a method that has a result on all of them.
    """
    values, names = terms(fits, score), fits.method.to_numpy()
    replicate, replicates = pd.factorize(fits.replicate)
    cells, found = fits.dataset.nunique(), {}
    for method in methods:
        own = (names == method) & ~np.isnan(values[0])
        sums = [np.bincount(replicate[own], row[own], len(replicates)) for row in values]
        is_complete = np.bincount(replicate[own], minlength=len(replicates)) == cells
        if is_complete.any() and sums[1][is_complete].any():
            found[method] = np.where(is_complete, sums, np.nan)
    return found


def leader(found: Mapping[str, np.ndarray], *, higher_is_better: bool) -> str | None:
    """The method whose paired 95% interval puts it ahead of every other, if there is one."""
    sign = 1 if higher_is_better else -1

    def is_ahead(one: str, other: str) -> bool:
        lead = difference_of(found[one], found[other])
        return sign * lead.value > lead.margin + 1e-12  # which rounding alone cannot reach

    ahead = (one for one in found if all(is_ahead(one, other) for other in found if other != one))
    return next(ahead, None) if len(found) > 1 else None
