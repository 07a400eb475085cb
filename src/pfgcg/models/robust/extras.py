"""The extra columns and their rates: drivers, smooth terms, steps, harmonics and echoes."""

from typing import NamedTuple

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.gated.observed import Observed
from pfgcg.models.robust.state import Model

DRIVER, SMOOTH, STEP, SEASON, ECHO = range(5)
ECHOES = 2
"""How many lags beyond the last a series may remember of itself."""

SLAB_SDS = np.geomspace(0.2, 5, 12)
"""That a group of extras can have, in units of the target's surprise."""

_COSINES, _TRIAL_COSINES, _HARMONICS = 12, 3, 3
_ROWS_A_COSINE = 25


class Extras(NamedTuple):
    """By extra column."""

    sort: np.ndarray
    group: np.ndarray  # those of one group share a slab
    pool: np.ndarray  # those of one pool share a rate
    counts: np.ndarray  # (2, pool): that rate's Beta parameters, off and on


def smooth_terms(design: Design, times: np.ndarray) -> np.ndarray:
    """A trend and slow cosines (term, time): of the whole record, and within recordings."""
    place = (times - times[0] + 0.5) / (times[-1] - times[0] + 1)
    courses = [(place, min(_COSINES, len(times) // _ROWS_A_COSINE))] * (not design.panel)
    if len(design.starts) > 2:
        since = times - design.starts[np.searchsorted(design.starts, times, "right") - 1]
        courses.append(((since + 0.5) / (since.max() + 1), min(_TRIAL_COSINES, since.max() // 4)))
    terms = [np.sqrt(12) * (x - 0.5) for x, _ in courses]
    terms += [
        np.sqrt(2) * np.cos(np.pi * k * x) for x, count in courses for k in range(1, count + 1)
    ]
    return np.reshape(terms, (-1, len(times)))


def harmonics(phase: np.ndarray, count: int) -> np.ndarray:
    """The first `count` of cos, sin, cos of twice the angle and so on, as (term, time)."""
    k = np.arange(count)[:, None]
    return np.sqrt(2) * np.cos(2 * np.pi * (k // 2 + 1) * phase - np.pi / 2 * (k % 2))


def harmonic_count(period: float | None) -> int:
    """No more than a cycle's rows can tell apart."""
    return 0 if period is None else min(2 * _HARMONICS, round(period) - 1)


def echoes(design: Design, observed: Observed) -> np.ndarray:
    """Each series moved back by 1 to ECHOES rows, as (delay and series, time).

    Before its start, a recording repeats its first row.
    """
    first = design.starts[np.searchsorted(design.starts, observed.times, "right") - 1]
    earlier = [np.maximum(observed.times - delay, first) for delay in range(1, ECHOES + 1)]
    return np.vstack([observed.shapes.standardise(design.filled[rows]).T for rows in earlier])


def step_at(position: int, times: int) -> np.ndarray:
    """A step whose later level begins at `position`."""
    return (np.arange(times) >= position) - 0.5


def move_step(model: Model, column: int, rng: np.random.Generator) -> None:
    """Draw a step's position, which is uniform over the rows but the first, given its sizes."""
    terms, lags = model.terms, model.plan.lags
    step, targets = (
        terms.series[model.plan.series[column]],
        np.flatnonzero(model.linear.on[:, column]),
    )
    size = model.linear.effect[targets, column][:, None]
    without = terms.residual[targets] + size * step[lags:]
    # Moving a row from the earlier level to the later one adds this to the log likelihood.
    gain = terms.precision[targets] @ (terms.row_weight[targets] * size * without)
    score = np.cumsum(gain[::-1])[::-1][1:]
    chance = np.cumsum(np.exp(score - score.max()))
    step[:] = step_at(lags + 1 + np.searchsorted(chance, rng.random() * chance[-1]), len(step))
    terms.residual[targets] = without - size * step[lags:]


def draw_extra_priors(model: Model, extras: Extras, rng: np.random.Generator) -> None:
    """Draw each extra's rate from its Beta posterior, and each group's slab among SLAB_SDS."""
    linear, columns = model.linear, slice(-1 - len(extras.sort), -1)
    used, offered = (
        linear.on[:, columns].sum(axis=0),
        (model.plan.rules[:, columns] == 0).sum(axis=0),
    )
    cases = [np.bincount(extras.pool, count) for count in (offered - used, used)]
    off, on = np.log(rng.gamma(extras.counts + cases) + 1e-100)
    linear.extra_odds[columns] = (on - off)[extras.pool]
    squares = ((linear.effect[:, columns].T / model.plan.surprise) ** 2).sum(axis=1)
    counts, totals = (np.bincount(extras.group, x)[:, None] for x in (used, squares))
    score = -counts * np.log(SLAB_SDS) - 0.5 * totals / SLAB_SDS**2
    chosen = np.argmax(score + rng.gumbel(size=score.shape), axis=1)
    linear.extra_variance[columns] = SLAB_SDS[chosen][extras.group] ** 2
