"""The generalised Bernoulli-Poisson link: G = 1 if M >= V, where M ~ Poisson(q)."""

import math

import numpy as np

from pfgcg.models.kernels.elementary import exp, polynomial
from pfgcg.models.kernels.jit import lean_kernel

MOST_ODDS = 1e150
_LARGEST_VECTORISED_V = 8  # beyond it, e^q - S cancels badly near q = 1


def tail_series(threshold: int) -> tuple[float, ...]:
    """Coefficients V! / (V + n)! of q^n, highest first: enough for q < 1 in float64."""
    ratios = 1 / np.arange(threshold + 1.0, threshold + 18)
    return (*np.cumprod(ratios)[::-1].tolist(), 1.0)


@lean_kernel
def prior_odds(
    rates: np.ndarray, threshold: int, series: tuple[float, ...], odds: np.ndarray, head: np.ndarray
) -> None:
    """odds = P(M >= V) / P(M < V) = (e^q - S) / S, and head = S = sum over v < V of q^v / v!."""
    for n in range(len(rates)):
        head[n], odds[n] = 1.0, rates[n]
    for v in range(1, threshold):
        step = 1 / (v + 1)
        for n in range(len(rates)):
            head[n] += odds[n]
            odds[n] *= rates[n] * step  # holds q^v / v! until the end
    if threshold > _LARGEST_VECTORISED_V:
        for n in range(len(rates)):
            odds[n] = min(_odds_for_any_threshold(rates[n], threshold), MOST_ODDS)
        return
    for n in range(len(rates)):
        q = rates[n]
        small = odds[n] * polynomial(q, series)
        large = exp(min(q, 600.0)) - head[n]
        ratio = (small if q < 1 else large) / head[n]
        odds[n] = min(ratio, MOST_ODDS) if q < 600 else MOST_ODDS


@lean_kernel
def _odds_for_any_threshold(rate: float, threshold: int) -> float:
    """The same odds, with every mass taken relative to that of V - 1."""
    below = 1.0
    for v in range(1, threshold):
        below = 1 + below * v / rate
    if rate >= threshold:
        log_head = (threshold - 1) * math.log(rate) - math.lgamma(threshold) + math.log(below)
        return math.expm1(rate - log_head)
    above, term, v = 0.0, rate / threshold, threshold
    while term > 1e-17 * above:
        above += term
        v += 1
        term *= rate / v
    return above / below
