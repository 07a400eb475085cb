"""The core's share of a stored draw, in the design's units."""

import numpy as np

from pfgcg.models.regression.state import NOBODY, ONES, Core


def draw_of_terms(core: Core, places: int) -> dict[str, np.ndarray]:
    """The lags at which each link has a term, the slopes, the curves and the noise.

    Args:
        core: The chain.
        places: How many of each target's curves and products to keep, the largest first.
    """
    state, columns, centre, spread = core.state, core.columns, core.data.centre, core.data.spread
    variables = len(spread)
    target, place = np.nonzero(np.arange(state.size.max()) < state.size[:, None])
    column = state.terms[target, place]
    weight = state.coefficients[target, place] * spread[target]
    lag, series = columns.lag[column] - 1, columns.first[column] - 1

    graph = np.zeros((core.data.lags, variables, variables), np.int8)
    in_link = (columns.source[column] != NOBODY) & (lag >= 0)
    for source in (columns.source, columns.partner):
        graph[lag[in_link], target[in_link], source[column[in_link]]] = 1

    is_slope = (columns.second[column] == ONES) & (series < variables) & (lag >= 0)
    slopes = np.zeros(graph.shape, np.float32)
    cells = lag[is_slope], target[is_slope], series[is_slope]
    np.add.at(slopes, cells, weight[is_slope] / spread[series[is_slope]])

    is_curved = in_link & ~is_slope
    curves = by_place(target[is_curved], column[is_curved], weight[is_curved], variables, places)
    return {
        "graph": graph,
        "weight": slopes,
        "noise_precision": state.precision / spread**2,
        "intercept": centre + spread * state.coefficients[:, 0] - slopes.sum(axis=0) @ centre,
        "curved_term": curves["curved_term"],
        "curved_weight": curves["curved_weight"].astype(np.float32),
    }


def by_place(
    target: np.ndarray, column: np.ndarray, weight: np.ndarray, variables: int, places: int
) -> dict[str, np.ndarray]:
    """A list of curves and products as (target, place), each target's largest first."""
    order = np.lexsort((-np.abs(weight), target))
    rank = np.arange(len(order)) - np.searchsorted(target[order], target[order])
    order, rank = order[rank < places], rank[rank < places]
    terms, weights = np.zeros((variables, places), np.int32), np.zeros((variables, places))
    terms[target[order], rank], weights[target[order], rank] = column[order], weight[order]
    return {"curved_term": terms, "curved_weight": weights}
