"""What the move of a pair's same-time links works with."""

from typing import NamedTuple

import numpy as np

from pfgcg.models.parts.noise.levels import Levels
from pfgcg.models.parts.same_time.loops import Loops

OLD, NEW = 0, 1


class Move(NamedTuple):
    """The move's inputs and workspace. Side 0 is the regression of i, and side 1 that of j."""

    levels: Levels
    loops: Loops
    rough_weights: np.ndarray  # (target, row): the prefit's
    mean_weight: np.ndarray  # (target, row): the levels', averaged over the burn-in
    mean_weighted_shift: np.ndarray  # (target, row)
    flips: np.ndarray  # FLIPS
    has_loops: int  # whether the model has any
    tries: np.ndarray  # (i, j)
    pair: np.ndarray  # [i, j]
    lagged_offers: np.ndarray  # (side,): how many
    is_on_loop: np.ndarray  # (old or new, side): that side's link is on, and lies on a loop
    value: np.ndarray  # (old or new, side): its coefficient then
    quadratic: np.ndarray  # (side, without or with the lagged offers, 4): A, P, C and the shape
    relative_size: np.ndarray  # (side,): of the old residuals, over that of the old noise
    size: np.ndarray  # (side,). These five keep the old regressions
    terms: np.ndarray  # (side, place)
    coefficients: np.ndarray  # (side, place)
    precision: np.ndarray  # (side,)
    slab_scale: np.ndarray  # (side,)
