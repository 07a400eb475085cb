"""How far to trust each probability and effect, from the chains' batch means.

R-hat and ESS follow Vehtari et al. (2021). They are computed here, for all links at once, because
a link's indicator is summarised while sampling and its draws need not be kept.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

LEVELS = (
    *("edge", "lag", "instant", "link", "shock", "pair", "driven"),
    *("difference", "shock_difference", "group_link"),
)
"""What is diagnosed of the `<level>_probability` that a model has."""

EFFECTS = {
    "coefficient": "lag_probability",
    "instant_coefficient": "instant_probability",
    "shock_correlation": "shock_probability",
    "group_coefficient": "group_lag_probability",
}
"""The effects that are diagnosed, each with the probability that it is not 0."""

_LINKS_AT_ONCE = 50_000
_SIGNIFICANCE = 1e-4  # of the F test that stretches of the chains differ by more than chance
_MOST_CORRELATION = 0.9  # of neighbouring batches. Beyond it the F test takes over
_LEAST_VARIANCE = 1e-4  # an effect that varies by under 1% of the series' size needs no more sweeps


class Diagnostics(NamedTuple):
    mcse: np.ndarray
    ess: np.ndarray
    rhat: np.ndarray


def diagnose(batches: list[np.ndarray], sweeps: int) -> Diagnostics:
    """Diagnose probabilities.

    Args:
        batches: For each chain, the means (batch, ...) of its consecutive batches of sweeps.
        sweeps: How many there are in all.
    """
    count, *shape = batches[0].shape
    flat = [chain.reshape(count, -1) for chain in batches]
    result = np.full((3, flat[0].shape[1]), np.nan)
    half = count // 2
    for first in range(0, result.shape[1] if half > 1 else 0, _LINKS_AT_ONCE):
        some = slice(first, first + _LINKS_AT_ONCE)
        halves = [part[:, some] for chain in flat for part in (chain[:half], chain[-half:])]
        result[:, some] = _diagnose_halves(np.array(halves, np.float64), sweeps)
    return Diagnostics(*result.reshape(3, *shape))


def _diagnose_halves(halves: np.ndarray, sweeps: int) -> Diagnostics:
    """An indicator of mean p has variance p (1 - p), so the halves' means are all R-hat needs."""
    means = halves.mean(axis=1).clip(0, 1)
    within, between = (means * (1 - means)).mean(axis=0), means.var(axis=0, ddof=1)
    error = mean_error(halves.reshape(len(halves) // 2, -1, halves.shape[2]))
    variance = means.mean(axis=0) * (1 - means.mean(axis=0))
    # An error below a thousandth says nothing of the ESS: it may be the rounding of the batches.
    ess = np.divide(variance, error**2, out=np.full_like(error, sweeps), where=error > 1e-3)
    rhat = np.sqrt(1 + between / np.maximum(within, 1 / sweeps))
    return Diagnostics(error, ess.clip(1, sweeps), rhat)


def mean_error(batches: np.ndarray) -> np.ndarray:
    """The Monte Carlo error of the mean of batch means (chain, batch, link).

    The batches are taken as an AR(1) series, so that their variance is inflated by
    (1 + r) / (1 - r). That has little noise of its own, but it misses a slow part under a fast one.
    So wherever whole chains, their halves or their quarters differ significantly, the error is at
    least what those means alone give.
    """
    chains, count, _ = batches.shape
    centred = batches - batches.mean(axis=(0, 1))
    variance = (centred**2).sum(axis=(0, 1)) / (chains * count - 1)
    neighbours = (centred[:, 1:] * centred[:, :-1]).mean(axis=(0, 1))
    r = np.clip(neighbours / (variance + 1e-300), 0, _MOST_CORRELATION)
    squared_error = variance * (1 + r) / (1 - r) / (chains * count)
    for pieces in (1, 2, 4):
        stretches, length = chains * pieces, count // pieces
        if stretches < 2 or length < 2:
            continue
        cut = batches[:, : pieces * length].reshape(stretches, length, -1)
        between, within = cut.mean(axis=1).var(axis=0, ddof=1), cut.var(axis=1, ddof=1).mean(axis=0)
        critical = fdtri(stretches - 1, stretches * (length - 1), 1 - _SIGNIFICANCE)
        differ = length * between > critical * within * _inflation_within(cut)
        squared_error = np.maximum(squared_error, differ * between / stretches)
    return np.sqrt(squared_error)


def _inflation_within(stretches: np.ndarray) -> np.ndarray:
    """(1 + r) / (1 - r), for the autocorrelation r about each stretch's own mean."""
    centred = stretches - stretches.mean(axis=1, keepdims=True)
    neighbours = (centred[:, 1:] * centred[:, :-1]).sum(axis=(0, 1))
    r = np.clip(neighbours / ((centred**2).sum(axis=(0, 1)) + 1e-300), 0, _MOST_CORRELATION)
    return (1 + r) / (1 - r)


def coefficient_rhat(halves: list[np.ndarray], variance: np.ndarray) -> np.ndarray:
    """Split R-hat of effects.

    Args:
        halves: For each chain, the means (half, ...) of its two halves.
        variance: Over all sweeps.
    """
    means = np.concatenate(halves)
    within = np.maximum(variance - means.var(axis=0), _LEAST_VARIANCE)
    return np.sqrt(1 + means.var(axis=0, ddof=1) / within)


def spread_rhat(halves: list[np.ndarray], squares: list[np.ndarray]) -> np.ndarray:
    """Folded split R-hat of effects that are about normal: it sees halves whose SDs differ.

    In a half of SD s, |x - mean| has mean s sqrt(2 / pi) and variance s^2 (1 - 2 / pi).

    Args:
        halves: For each chain, the means (half, ...) of its two halves.
        squares: The same of the squared effects.
    """
    variance = np.maximum(np.concatenate(squares) - np.concatenate(halves) ** 2, _LEAST_VARIANCE)
    between = 2 / np.pi * np.sqrt(variance).var(axis=0, ddof=1)
    return np.sqrt(1 + between / ((1 - 2 / np.pi) * variance.mean(axis=0)))
