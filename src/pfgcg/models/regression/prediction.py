"""Evaluating fitted terms on new rows: those of each stored draw, or their means."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy import sparse

from pfgcg.models.equations import Equations, Rows
from pfgcg.models.regression.columns import Layout, link_columns
from pfgcg.models.regression.draws import by_place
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


def mean_draw_of_terms(summary: xr.Dataset) -> dict[str, np.ndarray]:
    """The posterior means, laid out as `draws.draw_of_terms` lays out a draw."""
    weights, spread = summary["basis_weight"].values, summary["basis_spread"].values
    _, lags, variables, _ = weights.shape
    slopes, layout = weights[0] / spread, Layout(variables, lags, "all")
    shape, lag, target, source = np.nonzero(weights[1:])
    column = 1 + variables + source * layout.kinds + (shape + 1) * lags + lag
    listed = [(target, column, weights[1:][shape, lag, target, source])]
    if "product_weight" in summary:
        products = summary["product_weight"].values
        if products.ndim == 1:
            target, *pair = (summary[f"product_{axis}"].values for axis in _PRODUCT_AXES)
        else:
            (target, *pair), products = np.nonzero(products), products[products != 0]
        high, low = np.maximum(*pair), np.minimum(*pair)
        listed.append((target, layout.first_product + high * (high - 1) // 2 + low, products))
    target, column, weight = map(np.concatenate, zip(*listed, strict=True))
    intercept = summary["intercept"].values - slopes.sum(axis=0) @ summary["basis_centre"].values
    curves = by_place(target, column, weight, variables, np.bincount(target, minlength=1).max())
    return {"weight": slopes, "intercept": intercept, **curves}


def add_terms(equations: Equations) -> None:
    """The intercept, the slopes, the curves and the products.

    Beyond the range of the data the curves and products are held level, or paths would explode.
    """
    summary, draws = equations.summary, equations.draws
    intercept = draws["intercept"][:, None]
    equations.terms.append(lambda past, rows: intercept)
    equations.add_slopes(draws["weight"])
    count, lags, variables, _ = draws["weight"].shape
    draw, target, place = np.nonzero(draws["curved_term"])
    if not len(draw):
        return
    shapes = Shapes(*(summary[f"basis_{name}"].values for name in Shapes._fields))
    low, high = summary["basis_low"].values, summary["basis_high"].values
    columns = link_columns(Layout(variables, lags, "all"))
    # Each column is evaluated once in a draw, however many targets use it.
    keys = draw * len(columns.lag) + draws["curved_term"][draw, target, place]
    keys, entry = np.unique(keys, return_inverse=True)
    weights = draws["curved_weight"][draw, target, place].astype(float)
    gather = sparse.csr_array(
        (weights, (draw * variables + target, entry)), (count * variables, len(keys))
    )
    draw, used = np.divmod(keys, len(columns.lag))

    def factor(past: np.ndarray, series: np.ndarray) -> np.ndarray:
        shape, j = np.divmod(np.maximum(series - 1, 0), variables)
        x = past[draw, :, columns.lag[used] - 1, j].T.clip(low[j], high[j])
        x = (x - shapes.centre[j]) / shapes.spread[j]
        curved = np.flatnonzero(shape)
        parts = ingredients_of(x[:, curved], shapes.mixing.shape[1])
        x[:, curved] = np.einsum("ipt,ti->pt", parts, shapes.mixing[j[curved], shape[curved]])
        return np.where(series > 0, x, 1.0)

    def curves(past: np.ndarray, rows: Rows) -> np.ndarray:
        terms = factor(past, columns.first[used]) * factor(past, columns.second[used])
        return (gather @ terms.T).reshape(count, variables, -1).transpose(0, 2, 1)

    equations.terms.append(curves)
    equations.is_linear = False
