"""The background: many weak coefficients, from which a link must stand out.

Two fifths or more of each lag's coefficients are weak. With fewer, a lag's true links could all
pass as weak, and no coefficient near 0 would speak against it. In units of the two series'
surprises, a weak one is normal with variance width[lag]^2 * level[target, same-time or lagged].
The level is inverse gamma. The log of a width has density exp(-width / USUAL), so it takes many
weak effects, and the rows to show them, to widen it.
"""

from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.robust.state import Model

NARROWEST, USUAL, LEVEL_DEGREES, LEAST_SHARE = 1e-3, 0.01, 6.0, 0.4


class Background(NamedTuple):
    width: np.ndarray  # (1 + L,)
    level: np.ndarray  # (target, 2)


def first_background(variables: int, lags: int) -> Background:
    return Background(np.full(lags + 1, USUAL), np.ones((variables, 2)))


def update_background(
    model: Model, state: Background, rng: np.random.Generator, sweep: int
) -> None:
    """Draw the shares, levels and widths given the coefficients, and rescale those of one lag."""
    linear, lags, surprise = model.linear, model.plan.lags, model.plan.surprise
    shape, linked = (len(surprise), lags + 1, len(surprise)), slice((lags + 1) * len(surprise))
    kind = np.minimum(np.arange(lags + 1), 1)
    present = model.plan.rules[:, linked].reshape(shape) != FORBIDDEN
    # By its own small surprise, the whole effect of an unusually slow source would count as weak.
    units = (surprise[:, None, None] / np.maximum(surprise, np.median(surprise))) ** 2
    totals = (linear.background[:, linked].reshape(shape) ** 2 / units).sum(axis=2)
    counts = linear.weak[:, linked].reshape(shape).sum(axis=2)
    weak, by_kind = counts.sum(axis=0), np.eye(2)[kind]

    share = rng.beta(1 + weak, 1 + present.sum(axis=(0, 2)) - weak)
    np.copyto(linear.weak_share, share, where=share > LEAST_SHARE)
    drawn = rng.chisquare(LEVEL_DEGREES + counts @ by_kind)
    state.level[:] = (LEVEL_DEGREES + totals / state.width**2 @ by_kind) / drawn
    drawn = rng.chisquare(np.maximum(weak, 1))
    width = np.sqrt((totals / state.level[:, kind]).sum(axis=0) / drawn)
    is_likely = width - state.width < USUAL * rng.exponential(size=len(width))
    np.copyto(state.width, width, where=is_likely & (width > NARROWEST))
    _rescale(model, state, rng, sweep % (lags + 1))
    variance = present * units * (state.width**2 * state.level[:, kind])[..., None]
    linear.weak_variance[:, linked] = variance.reshape(len(surprise), -1)


def _rescale(model: Model, state: Background, rng: np.random.Generator, lag: int) -> None:
    """Move a width together with its coefficients, which is quicker where the data say little."""
    terms, linear, variables = model.terms, model.linear, len(model.plan.surprise)
    coefficients = linear.background[:, lag * variables : (lag + 1) * variables]
    first = model.plan.lags - lag
    sources = terms.series[model.plan.series[lag * variables] :][:variables]
    part = coefficients @ sources[:, first : first + terms.residual.shape[1]]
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
