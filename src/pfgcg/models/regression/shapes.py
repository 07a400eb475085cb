"""The functions of one variable through which it can act: a line and three curves."""

from typing import NamedTuple

import numpy as np

SHAPES = ("linear", "square", "saturating", "bump")
_LEAST_SPREAD = 1e-6  # of a curve, once the simpler shapes are taken out of it


class Shapes(NamedTuple):
    """Each variable's shapes, which are orthonormal over the data that they were fitted to.

    A curve so holds only what the simpler shapes cannot express, and the weight of the linear
    shape stays the slope of the best straight line.
    """

    centre: np.ndarray  # (variable,)
    spread: np.ndarray  # (variable,)
    mixing: np.ndarray  # (variable, shape, ingredient); all zero for a curve that adds nothing

    def standardise(self, values: np.ndarray) -> np.ndarray:
        """The linear shape of `values`, whose last axis is the variable."""
        return (values - self.centre) / self.spread

    def evaluate(self, values: np.ndarray) -> np.ndarray:
        """Map `values` (time, variable) to (shape, variable, time)."""
        variables, shapes, _ = self.mixing.shape
        result = np.empty((shapes, variables, len(values)))
        for j in range(variables):
            x = (values[:, j] - self.centre[j]) / self.spread[j]
            result[:, j] = self.mixing[j] @ ingredients_of(x, shapes)
        return result


def fit_shapes(values: np.ndarray, rows: np.ndarray, count: int) -> Shapes:
    """Find each variable's first `count` shapes by Gram-Schmidt over `values[rows]`, gaps aside."""
    variables = values.shape[1]
    centre, spread = np.zeros(variables), np.ones(variables)
    mixing = np.zeros((variables, count + 1, count + 1))
    mixing[:, 0, 0] = mixing[:, 1, 1] = 1
    for j in range(variables):
        x = values[rows, j]
        x = x[~np.isnan(x)] if not np.isnan(x).all() else np.zeros(1)
        centre[j], spread[j] = x.mean(), x.std() if np.ptp(x) > 0 else 1.0
        ingredients = ingredients_of((x - centre[j]) / spread[j], count)
        moments = ingredients @ ingredients.T / len(x)
        for shape in range(2, count + 1):
            simpler = mixing[j, :shape]
            recipe = np.eye(count + 1)[shape] - (simpler @ moments[shape]) @ simpler
            variance = recipe @ moments @ recipe
            if variance > _LEAST_SPREAD**2 * moments[shape, shape]:
                mixing[j, shape] = recipe / np.sqrt(variance)
    return Shapes(centre, spread, np.ascontiguousarray(mixing[:, 1:]))


def ingredients_of(x: np.ndarray, shapes: int) -> np.ndarray:
    """What the shapes of standardised `x` are mixed from, along a new first axis."""
    curves = [x * x, np.tanh(2 * x), np.exp(-x * x)] if shapes > 1 else []
    return np.stack([np.ones_like(x), x, *curves])
