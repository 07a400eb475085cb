"""Drawing the gaps, one cell at a time, given everything else.

A cell x enters its own equation and those of its children, in each as a' phi(x), where phi holds
its four shapes. So its log density is g' phi - phi' H phi / 2, with H the sum of (precision) a a'.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.gated.columns import KIND, LAG, PARTNER, SOURCE
from pfgcg.models.gated.state import State
from pfgcg.models.kernels.generator import normal, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel, kernel


class Gaps(NamedTuple):
    """Where the gaps are, and what is needed to evaluate a value there."""

    times: np.ndarray  # of the gaps, by variable
    bounds: np.ndarray  # (variable + 1,): where each variable's begin in `times`
    mixing: np.ndarray  # see Shapes
    columns: np.ndarray


@kernel
def draw_gaps(gaps: Gaps, state: State, dense: np.ndarray) -> None:
    """Update `series` and `residual`. `dense` (target, 1 + L, source) adds slopes to the terms'.

    A cell that is only there as a lag has no equation of its own, and a standard normal prior.
    """
    series, residual, rng = state.series, state.residual, state.rng[0]
    variables, shapes = gaps.mixing.shape[:2]
    lags = series.shape[1] - residual.shape[1]
    slopes = np.zeros((variables, lags + 1, shapes))
    products = np.zeros((state.terms.size, 2), dtype=np.int64)
    room = np.zeros((shapes + 4, shapes))
    curvature, pull, old, new, trial = room[:shapes], room[-4], room[-3], room[-2], room[-1]
    for source in range(variables):
        if gaps.bounds[source] == gaps.bounds[source + 1]:
            continue
        count = _collect(gaps.columns, state, dense, source, slopes, products)
        for time in gaps.times[gaps.bounds[source] : gaps.bounds[source + 1]]:
            _fold_products(gaps.columns, state, products[:count], source, time, 1.0, slopes)
            for a in range(shapes):
                old[a], pull[a] = series[1 + a * variables + source, time], 0.0
                for b in range(shapes):
                    curvature[a, b] = 0.0
            if time < lags or state.row_weight[source, time - lags] == 0:
                curvature[0, 0] = 1.0
            _add_equations(state, slopes, time - lags, old, curvature, pull)
            _draw_cell(rng, gaps.mixing[source], curvature, pull, old, new, trial)
            for a in range(shapes):
                series[1 + a * variables + source, time] = new[a]
                for lag in range(max(lags - time, 0), min(lags + 1, series.shape[1] - time)):
                    for target in range(variables):
                        change = slopes[target, lag, a] * (new[a] - old[a])
                        if change != 0:
                            residual[target, time + lag - lags] -= change
            _fold_products(gaps.columns, state, products[:count], source, time, -1.0, slopes)


@inlined
def _collect(
    columns: np.ndarray,
    state: State,
    dense: np.ndarray,
    source: int,
    slopes: np.ndarray,
    products: np.ndarray,
) -> int:
    """Find a source's a (target, lag, shape), and list the (target, place) of its products."""
    lags, count = slopes.shape[1] - 1, 0
    for target in range(len(slopes)):
        for lag in range(lags + 1):
            for shape in range(slopes.shape[2]):
                slopes[target, lag, shape] = (
                    dense[target, lag, source] if shape == 0 < len(dense) else 0.0
                )
        for place in range(1, state.size[target]):
            fields = columns[state.terms[target, place]]
            if fields[SOURCE] == fields[PARTNER] == source:
                slopes[target, fields[LAG], fields[KIND] // lags] += state.weights[target, place]
            elif fields[SOURCE] == source or fields[PARTNER] == source:
                products[count, 0], products[count, 1] = target, place
                count += 1
    slopes[source, 0, 0] = -1.0
    return count


@inlined
def _fold_products(
    columns: np.ndarray,
    state: State,
    products: np.ndarray,
    source: int,
    time: int,
    sign: float,
    slopes: np.ndarray,
) -> None:
    """Given its partner's value, a product is a linear term."""
    for k in range(len(products)):
        target, place = products[k, 0], products[k, 1]
        fields = columns[state.terms[target, place]]
        partner = state.series[1 + fields[SOURCE] + fields[PARTNER] - source, time]
        slopes[target, 1, 0] += sign * state.weights[target, place] * partner


@inlined
def _add_equations(
    state: State,
    slopes: np.ndarray,
    row: int,
    old: np.ndarray,
    curvature: np.ndarray,
    pull: np.ndarray,
) -> None:
    for lag in range(max(-row, 0), min(slopes.shape[1], state.residual.shape[1] - row)):
        for target in range(len(slopes)):
            slope, size, without = slopes[target, lag], 0.0, 0.0
            for a in range(len(old)):
                size += abs(slope[a])
                without += slope[a] * old[a]
            if size == 0:
                continue
            without += state.residual[target, row + lag]
            precision = state.precision[target] * state.row_weight[target, row + lag]
            for a in range(len(old)):
                pull[a] += precision * without * slope[a]
                for b in range(len(old)):
                    curvature[a, b] += precision * slope[a] * slope[b]


@inner_kernel
def _draw_cell(
    rng: np.ndarray,
    mixing: np.ndarray,
    curvature: np.ndarray,
    pull: np.ndarray,
    old: np.ndarray,
    new: np.ndarray,
    trial: np.ndarray,
) -> None:
    """Propose from the density without curves, which is exact if there are none; then a step."""
    steepest = 0.0
    for a in range(len(old)):
        new[a] = old[a]
        steepest += curvature[a, a]
    precision, mean = curvature[0, 0], pull[0] / curvature[0, 0]
    for is_step in range(1 + (steepest > precision)):
        x = (
            new[0] + 2 * normal(rng) / math.sqrt(steepest)
            if is_step
            else mean + normal(rng) / math.sqrt(precision)
        )
        trial[0] = x
        for a in range(1, len(old)):
            trial[a] = mixing[a, 0] + mixing[a, 1] * x + mixing[a, 2] * x * x
            trial[a] += mixing[a, 3] * math.tanh(2 * x) + mixing[a, 4] * math.exp(-x * x)
        ratio = 0.0 if is_step else 0.5 * precision * ((x - mean) ** 2 - (new[0] - mean) ** 2)
        for a in range(len(old)):
            slope = pull[a]
            for b in range(len(old)):
                slope -= 0.5 * curvature[a, b] * (trial[b] + new[b])
            ratio += slope * (trial[a] - new[a])
        if math.log(uniform(rng)) < ratio:
            for a in range(len(old)):
                new[a] = trial[a]
