"""The background: small coefficients on every source, from which a link must stand out.

In units of the two series' surprises, a coefficient is normal with variance
width[lag]^2 * level[target, same-time or lagged] * local[target, lag, source]. Both factors are
inverse gamma, so the tails are heavy. The log of a width has density exp(-width / USUAL), so only
many rows can widen it.
"""

from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.robust.state import Model

NARROWEST, USUAL = 1e-3, 0.005
LEVEL_DEGREES, LOCAL_DEGREES = 4.0, 4.0


class Background(NamedTuple):
    """The local factors are not kept: they are in Linear.background_variance."""

    width: np.ndarray  # (1 + L,)
    level: np.ndarray  # (target, 2)


def first_background(variables: int, lags: int) -> Background:
    return Background(np.full(lags + 1, USUAL), np.ones((variables, 2)))


def update_background(
    model: Model, state: Background, rng: np.random.Generator, sweep: int
) -> None:
    """Draw the factors and widths given the coefficients, and rescale those of one lag."""
    lags, surprise = model.plan.lags, model.plan.surprise
    shape, linked = (len(surprise), lags + 1, len(surprise)), slice((lags + 1) * len(surprise))
    kind = np.minimum(np.arange(lags + 1), 1)
    present = model.plan.rules[:, linked].reshape(shape) != FORBIDDEN
    units = (surprise[:, None] / surprise)[:, None] ** 2
    squares = model.linear.background[:, linked].reshape(shape) ** 2 / units

    scale = (state.width**2 * state.level[:, kind])[..., None]
    local = (LOCAL_DEGREES + squares / scale) / rng.chisquare(LOCAL_DEGREES + 1, shape)
    totals, counts = (squares / local).sum(axis=2), present.sum(axis=2)
    by_kind = np.eye(2)[kind]
    drawn = rng.chisquare(LEVEL_DEGREES + counts @ by_kind)
    state.level[:] = (LEVEL_DEGREES + totals / state.width**2 @ by_kind) / drawn
    drawn = rng.chisquare(np.maximum(counts.sum(axis=0), 1))
    width = np.sqrt((totals / state.level[:, kind]).sum(axis=0) / drawn)
    is_likely = width - state.width < USUAL * rng.exponential(size=len(width))
    np.copyto(state.width, width, where=is_likely & (width > NARROWEST))
    _rescale(model, state, rng, sweep % (lags + 1))
    variance = present * units * local * (state.width**2 * state.level[:, kind])[..., None]
    model.linear.background_variance[:, linked] = variance.reshape(len(surprise), -1)


def _rescale(model: Model, state: Background, rng: np.random.Generator, lag: int) -> None:
    """Move a width together with its coefficients, which is quicker where the data say little."""
    terms, linear, variables = model.terms, model.linear, len(model.plan.surprise)
    coefficients = linear.background[:, lag * variables : (lag + 1) * variables]
    first = model.plan.lags - lag
    part = coefficients @ terms.series[1 : 1 + variables, first : first + terms.residual.shape[1]]
    weighted = part * terms.row_weight
    pull = terms.precision @ np.einsum("it,it->i", weighted, terms.residual)
    curvature = terms.precision @ np.einsum("it,it->i", weighted, part)
    through = linear.inverse @ coefficients if lag == 0 else np.zeros((0, 0))

    factor, score = 1.0, 0.0
    for step in np.array([1, 0.3, 0.1, 0.03]) * rng.standard_normal(4):
        change = factor * np.exp(step) - 1
        if state.width[lag] * (1 + change) <= NARROWEST:
            continue
        sign, volume = (
            np.linalg.slogdet(np.eye(len(through)) - change * through) if lag == 0 else (1, 0)
        )
        trial = change * pull - 0.5 * change**2 * curvature + model.plan.rows * volume
        trial -= change * state.width[lag] / USUAL
        if sign > 0 and trial - score > -rng.exponential():
            factor, score = 1 + change, trial
    state.width[lag] *= factor
    coefficients *= factor
    terms.residual[:] -= (factor - 1) * part
