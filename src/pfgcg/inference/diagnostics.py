"""How far to trust each link probability, from the chains' batch means.

R-hat and ESS follow Vehtari et al. (2021). They are computed here, for all links at once, because
a link's indicator is summarised while sampling and its draws need not be kept.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr

from pfgcg.models.settings import Settings

MOST_RHAT, MOST_MCSE, FEWEST_SWEEPS = 1.05, 0.05, 100
LEVELS = {
    "edge": "link probabilities",
    "lag": "probabilities of single lags",
    "instant": "probabilities of same-time links",
    "link": "probabilities of a link at any time",
    "pair": "probabilities of pairs",
}
"""What is diagnosed of the `<level>_probability` that a model has, besides its coefficients."""

_LINKS_AT_ONCE = 50_000


class Diagnostics(NamedTuple):
    mcse: np.ndarray
    ess: np.ndarray
    rhat: np.ndarray


def diagnose(batches: list[np.ndarray], sweeps: int) -> Diagnostics:
    """Diagnose probabilities from each chain's batch means (batch, ...) of `sweeps` in all."""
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
    error = mean_error(halves)
    variance = means.mean(axis=0) * (1 - means.mean(axis=0))
    ess = np.divide(variance, error**2, out=np.full_like(error, sweeps), where=error > 1e-6)
    rhat = np.sqrt(1 + between / np.maximum(within, 1 / sweeps))
    return Diagnostics(error, ess.clip(1, sweeps), rhat)


def coefficient_rhat(halves: list[np.ndarray], variance: np.ndarray) -> np.ndarray:
    """Split R-hat from the means of each chain's halves, and the variance over all sweeps."""
    means = np.concatenate(halves)
    # An effect that varies by under a hundredth of the series' size needs no more sweeps.
    within = np.maximum(variance - means.var(axis=0), 1e-4)
    return np.sqrt(1 + means.var(axis=0, ddof=1) / within)


def mean_error(chains: np.ndarray) -> np.ndarray:
    """The error of the mean of (chain, step, ...), by Geyer's initial monotone sequence."""
    count, length = chains.shape[:2]
    means = chains.mean(axis=1, keepdims=True)
    centred = chains - means
    between = means[:, 0].var(axis=0, ddof=1)

    def autocovariance(lag: int) -> np.ndarray:
        products = np.einsum("cs...,cs...->...", centred[:, : length - lag], centred[:, lag:])
        return products / (count * length)

    within = autocovariance(0)
    variance = within + between
    offset = between - within / (length - 1)  # what the chains' disagreement adds at every lag
    pair = np.maximum(variance + autocovariance(1) + offset, 0)
    total = 2 * pair - variance
    for lag in range(2, length - 1, 2):
        if not pair.any():
            break
        pair = np.clip(autocovariance(lag) + autocovariance(lag + 1) + 2 * offset, 0, pair)
        total += 2 * pair
    return np.sqrt(np.maximum(total, variance) / (count * length))


def judge(summary: xr.Dataset, settings: Settings) -> dict[str, float | int | str]:
    """The attributes that give the verdict on a summary with its diagnostics."""

    def worst(measure: str, pick: Callable[..., np.ndarray]) -> float:
        names = [f"{level}_{measure}" for level in (*LEVELS, "coefficient")]
        return float(pick([pick(summary[name].values) for name in names if name in summary]))

    rhat, mcse, ess = worst("rhat", np.max), worst("mcse", np.max), worst("ess", np.min)
    kept = settings.iterations - settings.burn_in
    converged = kept >= FEWEST_SWEEPS and rhat <= MOST_RHAT and mcse <= MOST_MCSE
    figures = f"largest R-hat {rhat:.3f}, largest Monte Carlo error {mcse:.3f}, least ESS {ess:.0f}"
    if kept < FEWEST_SWEEPS:
        verdict = (
            f"Not converged: {kept} sweeps after burn-in are too few to judge. "
            f"Raise iterations so that at least {FEWEST_SWEEPS} remain."
        )
    elif converged:
        verdict = f"Converged: the link probabilities and effects are stable ({figures})."
    elif settings.until_converged:
        fix = "Raise max_seconds or burn_in, or give iterations as a number."
        verdict = f"Not converged: {_doubtful(summary)} ({figures}). {fix}"
    else:
        verdict = (
            f"Not converged: {_doubtful(summary)} ({figures}). Raise iterations, or use 'auto'."
        )
    if settings.chains == 1:
        verdict += " With one chain, only its two halves could be compared."
    extremes = {"max_rhat": rhat, "max_mcse": mcse, "min_ess": ess}
    return {"converged": int(converged), **extremes, "verdict": verdict}


def _doubtful(summary: xr.Dataset) -> str:
    for level, what in (LEVELS | {"coefficient": "effects"}).items():
        if (rhat := summary.get(f"{level}_rhat")) is None:
            continue
        error = summary.get(f"{level}_mcse", rhat - 1)
        doubtful = (rhat.values > MOST_RHAT) | (error.values > MOST_MCSE)
        if doubtful.any():
            worst = error[np.unravel_index(np.argmax(error.values * doubtful), error.shape)]
            return (
                f"the chains have not mixed on {doubtful.sum()} of the {doubtful.size} {what}, "
                f"worst from {worst['source'].item()!r} to {worst['target'].item()!r}"
            )
    return "the sampler met numbers that are not finite"
