"""Evaluating fitted terms on new rows: their posterior mean, and each stored draw's own."""

from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from scipy import sparse

from pfgcg.models.regression.columns import Layout, link_columns
from pfgcg.models.regression.shapes import Shapes, ingredients_of
from pfgcg.models.regression.state import Columns, State

_MOST_DENSE = 500  # variables, beyond which N^3 product weights would not fit
_PRODUCT_AXES = ("target", "source", "partner")


def mean_products(states: Sequence[State], columns: Columns, sweeps: int) -> dict[str, tuple]:
    """The products' mean weights: an array by target and both sources, or for many a list."""
    variables, used = len(states[0].size), np.stack([state.product_column for state in states])
    places = np.nonzero(used)
    target, source, partner = places[1], columns.source[used[places]], columns.partner[used[places]]
    weights = np.stack([state.product_sum for state in states])[places] / sweeps
    if variables > _MOST_DENSE:
        listed = zip(_PRODUCT_AXES, (target, source, partner), strict=True)
        found = {f"product_{axis}": ("product", place) for axis, place in listed}
        return found | {"product_weight": ("product", weights)}
    dense = np.zeros((variables,) * 3)
    np.add.at(dense, (target, source, partner), weights / 2)
    np.add.at(dense, (target, partner, source), weights / 2)
    return {"product_weight": (_PRODUCT_AXES, dense)}


def posterior_mean(summary: xr.Dataset, past: np.ndarray) -> np.ndarray:
    """Map `past` (row, lag, source) to the mean of the intercept and all terms (row, target)."""
    shapes = _shapes_of(summary)
    mean = np.tile(summary["intercept"].values, (len(past), 1))
    for lag in range(past.shape[1]):
        weight = summary["basis_weight"].values[:, lag]
        mean += np.tensordot(shapes.evaluate(past[:, lag]), weight, axes=([0, 1], [0, 2]))
    if "product_weight" not in summary:
        return mean
    x, weights = shapes.standardise(past[:, 0]), summary["product_weight"].values
    if weights.ndim == 1:
        target, source, partner = (summary[f"product_{axis}"].values for axis in _PRODUCT_AXES)
    else:
        target, source, partner = np.nonzero(weights)
        weights = weights[target, source, partner]
    for i in np.unique(target):
        own = target == i
        matrix = sparse.csr_array((weights[own], (source[own], partner[own])), (x.shape[1],) * 2)
        mean[:, i] += ((x @ matrix) * x).sum(axis=1)
    return mean


def drawn_mean(summary: xr.Dataset, draws: xr.Dataset) -> Callable[[np.ndarray], np.ndarray]:
    """Return the map from (draw, path, lag, source) to each draw's mean (draw, path, target).

    Beyond the range of the data the curves and products are held level, or paths would explode.
    """
    shapes, (count, lags, variables, _) = _shapes_of(summary), draws["weight"].shape
    slopes = (
        draws["weight"].values.astype(float).transpose(0, 1, 3, 2).reshape(count, -1, variables)
    )
    intercept = draws["intercept"].values[:, None]
    low, high = summary["basis_low"].values, summary["basis_high"].values
    draw, target, place = np.nonzero(draws["curved_term"].values)
    columns = link_columns(Layout(variables, lags, "all" if len(draw) else "linear"))
    used = draws["curved_term"].values[draw, target, place]
    weights = draws["curved_weight"].values[draw, target, place].astype(float)
    cells = draw * variables + target, np.arange(len(draw))
    gather = sparse.csr_array((weights, cells), (count * variables, len(draw)))

    def factor(past: np.ndarray, series: np.ndarray) -> np.ndarray:
        shape, j = np.divmod(np.maximum(series - 1, 0), variables)
        x = past[draw, :, columns.lag[used] - 1, j].T.clip(low[j], high[j])
        parts = ingredients_of((x - shapes.centre[j]) / shapes.spread[j], shapes.mixing.shape[1])
        return np.where(series > 0, np.einsum("ipt,ti->pt", parts, shapes.mixing[j, shape]), 1.0)

    def mean(past: np.ndarray) -> np.ndarray:
        linear = intercept + past.reshape(count, past.shape[1], -1) @ slopes
        terms = factor(past, columns.first[used]) * factor(past, columns.second[used])
        return linear + (gather @ terms.T).reshape(count, variables, -1).transpose(0, 2, 1)

    return mean


def _shapes_of(summary: xr.Dataset) -> Shapes:
    return Shapes(*(summary[f"basis_{name}"].values for name in Shapes._fields))
