"""Monte Carlo standard errors (Morris, White and Crowther 2019), with a replicate as the unit.

Every score is a ratio of sums over replicates, R = sum(above) / sum(below). A mean is the case in
which each `below` is 1. To first order R is the mean of each replicate's own contribution,
R + (above - R below) / mean(below), so its error and paired differences are those of a mean.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit


class Estimated(NamedTuple):
    replicates: int
    value: float
    error: float

    @property
    def margin(self) -> float:
        """Half the width of the 95% t interval."""
        return stdtrit(self.replicates - 1, 0.975) * self.error if self.replicates > 1 else np.nan


def contributions(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    if not below.any():
        return np.full(len(below), np.nan)
    ratio = above.sum() / below.sum()
    return ratio + (above - ratio * below) / below.mean()


def mean_of(values: np.ndarray) -> Estimated:
    count = len(values)
    error = values.std(ddof=1) / np.sqrt(count) if count > 1 else np.nan
    return Estimated(count, values.mean() if count else np.nan, error)


def ratio_of(above: np.ndarray, below: np.ndarray) -> Estimated:
    """Over the replicates in which `above` is a number."""
    known = ~np.isnan(above)
    found = mean_of(contributions(above[known], below[known]))
    return found if np.count_nonzero(below[known]) > 1 else found._replace(error=np.nan)


def difference_of(first: np.ndarray, second: np.ndarray) -> Estimated:
    """Each is (above or below, replicate). Only the replicates that both have count."""
    both = ~np.isnan(first[0] + second[0])
    found = mean_of(contributions(*first[:, both]) - contributions(*second[:, both]))
    informative = min(np.count_nonzero(one[1, both]) for one in (first, second))
    return found if informative > 1 else found._replace(error=np.nan)


def replicates_for(found: Estimated, error: float) -> float:
    """How many replicates would bring the standard error down to `error`."""
    return np.ceil(found.replicates * (found.error / error) ** 2)
