"""What the robust model's kernels are given, besides the gated model's own arrays.

The linear columns are each source at lags 0 to L (lag * N + source), then the extras (drivers at
each lag, slow terms, steps and harmonics), then the intercept. A column's coefficient is its
effect, which is 0 unless it is on, plus its background, which is 0 unless it is weak.
"""

from typing import NamedTuple

import numpy as np

from pfgcg.models.gated.pairs import Pairs
from pfgcg.models.gated.prior import Prior
from pfgcg.models.gated.state import State

# While a target's block is drawn: the rows of Scratch.numbers and of Scratch.places.
BEFORE, SLOPE, FLOOR, DRAWN, WEIGHTS = range(5)
LISTED, WAS_ON, WAS_WEAK, ORDER, PLACE = range(5)


class Plan(NamedTuple):
    """What is fixed during a fit."""

    series: np.ndarray  # (column,): its row of State.series
    lag: np.ndarray  # (column,)
    unit: np.ndarray  # (column,): those of one source or one driver are visited together
    rules: np.ndarray  # (target, column)
    surprise: np.ndarray  # (variable,): the SD that its own past leaves
    lean: np.ndarray  # (target, source): the log prior factor of a one-way same-time link
    row_weights: np.ndarray  # (row,)
    prior: Prior
    lags: int
    rows: int
    rotation: int
    max_parents: int


class Linear(NamedTuple):
    """The state of the linear columns."""

    on: np.ndarray  # (target, column), as are the next six
    effect: np.ndarray
    background: np.ndarray
    weak: np.ndarray  # whether it has a background
    weak_variance: np.ndarray  # of that background, or 0 if it can have none
    chance: np.ndarray  # of being on, given the rest when it was last visited
    interest: np.ndarray  # that chance, averaged over the burn-in
    weak_share: np.ndarray  # (1 + L,): the prior probability of a background
    overlap: np.ndarray  # (2, target, source): the same of lagged and same-time, and of both ways
    curved: np.ndarray  # (target, 1 + L, source): how many curves and products, in all and by lag
    curved_count: np.ndarray  # (target,)
    parents: np.ndarray  # (target,): lagged ones
    inverse: np.ndarray  # (I - B)^-1, for the same-time coefficients B
    instant_rates: np.ndarray
    instant_slab: np.ndarray  # its mean size, SD and share of positive signs
    extra_odds: np.ndarray  # (column,): an extra's log prior odds
    extra_variance: np.ndarray  # (column,)


class Noise(NamedTuple):
    """The state of the noise, beyond State.precision and State.row_weight."""

    shape: np.ndarray  # (target, parameter), see noise.py
    centre: np.ndarray  # (parameter,): their prior mean
    spread: np.ndarray  # (parameter,): their prior SD; 0 holds one at its centre
    shift: np.ndarray  # (target, row): the noise's mean given its level. State.residual lacks it
    outlier: np.ndarray  # (target, row)
    usual_weight: np.ndarray  # (target, row): averaged over the burn-in, for proposals
    usual_shift: np.ndarray  # (target, row): the same of weight times shift


class Block(NamedTuple):
    """A normal posterior of some columns' coefficients. See block.py."""

    columns: np.ndarray
    moments: np.ndarray  # their covariance, with the mean as one more row and column
    prior: np.ndarray  # (2, place): mean and variance
    gathered: np.ndarray  # (place, row of a chunk)
    spare: np.ndarray  # (place,)


class Scratch(NamedTuple):
    """Nothing here outlasts a move."""

    block: Block
    fitted: np.ndarray  # (2, place, place)
    numbers: np.ndarray  # (any, column)
    places: np.ndarray  # (any, column)
    rows: np.ndarray  # (any, row)
    filters: np.ndarray  # (2, row, level)


class Model(NamedTuple):
    """All of it, as one argument."""

    rng: np.ndarray
    plan: Plan
    terms: State
    linear: Linear
    noise: Noise
    lagged: Pairs
    instant: Pairs
    scratch: Scratch
