"""Gaps, which are drawn one cell at a time, given everything else.

A cell x enters its own equation and those of its children, in each as a' phi(x), where phi holds
its four shapes. So its log density is g' phi - phi' H phi / 2, with H the sum of (precision) a a'.
A group's departures add to the slopes in its rows.
A cell that is only there as a lag has no equation of its own, and a standard normal prior.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import normal, uniform
from pfgcg.models.kernels.jit import Step, compact_kernel
from pfgcg.models.parts.groups.cells import unit_of_rows
from pfgcg.models.regression.gram import forget_products, response_of
from pfgcg.models.regression.part import Arrays, Call, Part
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import ONES, Core
from pfgcg.models.regression.terms import involves


class _Cells(NamedTuple):
    times: np.ndarray  # of the gaps, by variable
    bounds: np.ndarray  # (variable + 1,): where each variable's begin in `times`
    mixing: np.ndarray  # see Shapes
    slopes: np.ndarray  # (target, 1 + lag, shape): a, for one variable
    products: np.ndarray  # (any, 2): the target and place of each product that it is in
    departure: np.ndarray  # (target, cell, unit) of `parts/groups`. Empty without groups
    unit: np.ndarray  # (row,)
    curvature: np.ndarray  # H
    gradient: np.ndarray  # g
    old: np.ndarray  # (shape,): phi before the draw
    new: np.ndarray
    trial: np.ndarray


class Gaps(Part):
    """It has work only if the fitted rows or their lags have gaps."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        is_gap = np.isnan(plan.design.values)[plan.times]
        self.variable, self.time = np.nonzero(is_gap.T)
        if len(self.time):
            plan.changes_variables = plan.reads_residuals = True

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        if not len(self.time):
            return []
        variables, shapes = self.plan.variables, self.plan.layout.shapes
        cells = _Cells(
            times=self.time.copy(),
            bounds=np.searchsorted(self.variable, np.arange(variables + 1)),
            mixing=self.plan.prefit.shapes.mixing,
            slopes=np.zeros((variables, 1 + self.plan.lags, shapes)),
            products=np.zeros((variables**2, 2), np.int64),
            departure=state.get("departure", np.zeros((0, 0, 0))),
            unit=unit_of_rows(self.plan),
            curvature=np.zeros((shapes, shapes)),
            gradient=np.zeros(shapes),
            old=np.zeros(shapes),
            new=np.zeros(shapes),
            trial=np.zeros(shapes),
        )
        return [(draw_gaps, cells)]


@Step
def draw_gaps(core: Core, cells: _Cells) -> None:
    """Draw each cell in turn, and keep the series and the residuals in step."""
    series, variables, lags = core.state.series, len(core.state.size), core.data.lags
    for source in range(variables):
        if cells.bounds[source] == cells.bounds[source + 1]:
            continue
        count = _collect_slopes(core, cells, source)
        for time in cells.times[cells.bounds[source] : cells.bounds[source + 1]]:
            _fold_products(core, cells, count, source, time, 1.0)
            _fold_departures(core, cells, source, time, 1.0, 0.0)
            for a in range(len(cells.old)):
                cells.old[a], cells.gradient[a] = series[1 + a * variables + source, time], 0.0
                for b in range(len(cells.old)):
                    cells.curvature[a, b] = 0.0
            if time < lags or core.data.row_weights[time - lags] == 0:
                cells.curvature[0, 0] = 1.0
            _add_equations(core, cells, time - lags)
            _draw_cell(core.state.rng, cells, cells.mixing[source])
            _put_cell(core, cells, source, time)
            _fold_products(core, cells, count, source, time, -1.0)
            _fold_departures(core, cells, source, time, -1.0, cells.new[0] - cells.old[0])
    forget_products(core)


@compact_kernel
def _collect_slopes(core: Core, cells: _Cells, source: int) -> int:
    """Fill in a source's slopes, list its products, and return their number."""
    state, columns, slopes, count = core.state, core.columns, cells.slopes, 0
    for target in range(len(slopes)):
        for lag in range(slopes.shape[1]):
            for shape in range(slopes.shape[2]):
                slopes[target, lag, shape] = 0.0
        for place in range(1, state.size[target]):
            column = state.terms[target, place]
            shape, variable = divmod(columns.first[column] - 1, len(slopes))
            if columns.second[column] == ONES:
                if variable == source and shape < core.data.shapes:
                    slopes[target, columns.lag[column], shape] += state.coefficients[target, place]
            elif involves(core, column, source):
                cells.products[count, 0], cells.products[count, 1] = target, place
                count += 1
    slopes[source, 0, 0] = -1.0
    return count


@compact_kernel
def _fold_products(
    core: Core, cells: _Cells, count: int, source: int, time: int, sign: float
) -> None:
    """Given its partner's value, a product is a linear term."""
    state, columns = core.state, core.columns
    for k in range(count):
        target, place = cells.products[k, 0], cells.products[k, 1]
        column = state.terms[target, place]
        partner = state.series[1 + columns.source[column] + columns.partner[column] - source, time]
        cells.slopes[target, 1, 0] += sign * state.coefficients[target, place] * partner


@compact_kernel
def _fold_departures(
    core: Core, cells: _Cells, source: int, time: int, sign: float, change: float
) -> None:
    """A departure is taken from its target's response, which so follows a change of the cell."""
    variables, lags = len(cells.departure), core.data.lags
    for target in range(variables):
        response = response_of(core, target)
        for lag in range(max(lags - time, 0), min(lags + 1, len(response) + lags - time)):
            row = time + lag - lags
            slope = cells.departure[target, lag * variables + source, cells.unit[row]]
            cells.slopes[target, lag, 0] += sign * slope
            response[row] -= slope * change


@compact_kernel
def _add_equations(core: Core, cells: _Cells, row: int) -> None:
    state, shapes = core.state, len(cells.old)
    for lag in range(max(-row, 0), min(1 + core.data.lags, state.residual.shape[1] - row)):
        for target in range(len(state.size)):
            slope, size, without = cells.slopes[target, lag], 0.0, 0.0
            for a in range(shapes):
                size += abs(slope[a])
                without += slope[a] * cells.old[a]
            if size == 0:
                continue
            without += state.residual[target, row + lag]
            weight = state.weights[core.data.weight_row[target], row + lag]
            precision = state.precision[target] * weight
            for a in range(shapes):
                cells.gradient[a] += precision * without * slope[a]
                for b in range(shapes):
                    cells.curvature[a, b] += precision * slope[a] * slope[b]


@compact_kernel
def _draw_cell(rng: np.ndarray, cells: _Cells, mixing: np.ndarray) -> None:
    """Propose from the density without curves, which is exact if there are none.

    If there are any, a random-walk proposal follows.
    """
    curvature, new, trial, steepest = cells.curvature, cells.new, cells.trial, 0.0
    for a in range(len(new)):
        new[a] = cells.old[a]
        steepest += curvature[a, a]
    precision, mean = curvature[0, 0], cells.gradient[0] / curvature[0, 0]
    for is_walk in range(2 if steepest > precision else 1):
        if is_walk:
            x, ratio = new[0] + 2 * normal(rng) / math.sqrt(steepest), 0.0
        else:
            x = mean + normal(rng) / math.sqrt(precision)
            ratio = precision / 2 * ((x - mean) ** 2 - (new[0] - mean) ** 2)
        trial[0] = x
        for a in range(1, len(new)):
            trial[a] = mixing[a, 0] + mixing[a, 1] * x + mixing[a, 2] * x * x
            trial[a] += mixing[a, 3] * math.tanh(2 * x) + mixing[a, 4] * math.exp(-x * x)
        for a in range(len(new)):
            slope = cells.gradient[a]
            for b in range(len(new)):
                slope -= curvature[a, b] * (trial[b] + new[b]) / 2
            ratio += slope * (trial[a] - new[a])
        if math.log(uniform(rng)) < ratio:
            for a in range(len(new)):
                new[a] = trial[a]


@compact_kernel
def _put_cell(core: Core, cells: _Cells, source: int, time: int) -> None:
    state, variables, lags = core.state, len(core.state.size), core.data.lags
    if core.data.response[source] != 1 + source and time >= lags:
        response_of(core, source)[time - lags] += cells.new[0] - cells.old[0]
    for a in range(len(cells.new)):
        state.series[1 + a * variables + source, time] = cells.new[a]
        for lag in range(max(lags - time, 0), min(lags + 1, state.series.shape[1] - time)):
            for target in range(variables):
                if cells.slopes[target, lag, a] != 0:
                    change = cells.slopes[target, lag, a] * (cells.new[a] - cells.old[a])
                    state.residual[target, time + lag - lags] -= change
