"""The step of the groups: each cell's tree is drawn in turn, and then the rates of their gates.

A *cell* is one slope of one target: number lag * N + source, and last the intercept. The core sees
only the shared slopes, and a response from which the departures have been taken.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import gamma, uniform
from pfgcg.models.kernels.jit import Step, compact_kernel, inner_kernel, summing_kernel
from pfgcg.models.parts.groups.tree import A, B, Tree, draw_downward, draw_shared, draw_variation
from pfgcg.models.regression.exchange import can_go, log_prior_odds
from pfgcg.models.regression.gram import forget_products, response_of, rows_of
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.term_prior import relative_variance
from pfgcg.models.regression.terms import add_term, drop_term, place_of

LAGGED, OWN_PAST, SAME_TIME, LEVEL = KINDS = range(4)
"""The kinds of cell, each with its own rates."""

NO_KIND = -1  # of a cell that the rules forbid
GROUP, LONE = 0, 1  # the columns of `log_odds`

_LEAST_VISIT = 0.1  # the probability that a sweep draws a cell which has shown nothing
_EAGERNESS = 4.0  # that probability over the share of the burn-in in which the cell was in use
_WORK_OF_A_UNIT = 1500  # in one cell's draw, as multiplications


class Cells(NamedTuple):
    """What is fixed of the cells and their prior."""

    column: np.ndarray  # (cell,): of the shared term
    kind: np.ndarray  # (target, cell)
    unit_variance: np.ndarray  # (target, cell): the square of a slope of one innovation SD
    runs: np.ndarray  # (run, 3): the first row, the end and the unit of each unbroken stretch
    departure_sd: float
    rate_counts: np.ndarray  # the Beta parameters of on and off
    variation_sds: np.ndarray  # (choice,)
    variation_counts: np.ndarray  # (choice,)
    group_patterns: np.ndarray  # (count,): the log prior of one pattern, given that it is not empty
    lone_patterns: np.ndarray  # (count,)


class Departures(NamedTuple):
    """A chain's state."""

    departure: np.ndarray  # (target, cell, unit): from the shared slope, the group's included
    group_departure: np.ndarray  # (target, cell, group). A closed gate is 0
    is_lone: np.ndarray  # (target, cell, unit)
    variation: np.ndarray  # (target, cell): its choice of the subjects' SD
    departure_log_odds: np.ndarray  # (kind, 2): that any group departs, and any subject
    variation_log_prior: np.ndarray  # (kind, choice), up to a constant
    cell_in_use: np.ndarray  # (target, cell): its share of the burn-in with a term or a gate on


class Update(NamedTuple):
    cells: Cells
    state: Departures
    tree: Tree
    counts: np.ndarray  # (kind, 3 + choice): workspace


@Step
def update_groups(core: Core, update: Update) -> None:
    """A cell is drawn if a group departs from it, and else with a probability q.

    The burn-in learns q. As in the pair draw, the state with no departure has its weight multiplied
    by q, which keeps the draw exact.
    """
    cells, in_use, sweep = update.cells, update.state.cell_in_use, core.state.sweep[0]
    for target in range(len(cells.kind)):
        for cell in range(len(cells.column)):
            if cells.kind[target, cell] == NO_KIND:
                continue
            visit = min(max(_EAGERNESS * in_use[target, cell], _LEAST_VISIT), 1.0)
            departs = has_any(update.state.group_departure[target, cell])
            if departs or uniform(core.state.rng) < visit:
                update.tree.group_log_prior[0] = math.log(visit)
                _draw_cell(core, update, target, cell)
            if sweep < core.schedule.burn_in:
                is_on = departs or place_of(core, target, cells.column[cell]) >= 0
                is_on |= has_any(update.state.is_lone[target, cell])
                in_use[target, cell] += 2 / (sweep + 2) * (is_on - in_use[target, cell])
    draw_rates(core, update)
    forget_products(core)


@compact_kernel
def has_any(values: np.ndarray) -> bool:
    """Whether any is not 0."""
    for value in values:  # noqa: SIM110, as numba compiles no generator
        if value != 0:
            return True
    return False


@compact_kernel
def _draw_cell(core: Core, update: Update, target: int, cell: int) -> None:
    state, tree, column = core.state, update.tree, update.cells.column[cell]
    place = place_of(core, target, column)
    before = state.coefficients[target, place] if place >= 0 else 0.0
    load_tree(update, target, cell)
    _fill_likelihoods(core, update, target, cell, before)

    variance = state.slab_scale[target] * relative_variance(core, target, column)
    choice = draw_variation(state.rng, tree, variance if place >= 0 else 0.0)
    if place >= 0 and not can_go(core, target, column):
        _, shared = draw_shared(state.rng, tree, variance, -np.inf, 0.0)
        state.coefficients[target, place] = shared
    else:
        if place >= 0:
            drop_term(core, target, place)
        odds = log_prior_odds(core, target, column)
        is_on, shared = draw_shared(state.rng, tree, variance, 0.0, odds)
        if is_on:
            add_term(core, target, column, shared)
    draw_downward(state.rng, tree, shared, choice)

    _change_rows(core, update, target, cell, shared - before)
    store_tree(update, target, cell, choice)
    state.work_done[0] += 4 * len(core.data.row_weights) + _WORK_OF_A_UNIT * len(tree.unit_values)


@compact_kernel
def store_tree(update: Update, target: int, cell: int, choice: int) -> None:
    """Keep what was drawn."""
    own, tree = update.state, update.tree
    own.variation[target, cell] = choice
    for group, value in enumerate(tree.group_values):
        own.group_departure[target, cell, group] = value
    for unit, value in enumerate(tree.unit_values):
        own.departure[target, cell, unit] = value
        own.is_lone[target, cell, unit] = tree.lone_gates[unit]


@compact_kernel
def load_tree(update: Update, target: int, cell: int) -> None:
    """Its prior and its gates."""
    cells, own, tree = update.cells, update.state, update.tree
    kind, unit_variance = cells.kind[target, cell], cells.unit_variance[target, cell]
    tree.departure_variance[0] = cells.departure_sd**2 * unit_variance
    for choice, sd in enumerate(cells.variation_sds):
        tree.variation_variances[choice] = sd**2 * unit_variance
        tree.variation_log_prior[choice] = own.variation_log_prior[kind, choice]
    for group in range(len(tree.group_gates)):
        tree.group_gates[group] = own.group_departure[target, cell, group] != 0
        odds = own.departure_log_odds[kind, GROUP]
        tree.group_log_prior[1 + group] = odds + cells.group_patterns[1 + group]
    for unit in range(len(tree.lone_gates)):
        tree.lone_gates[unit] = own.is_lone[target, cell, unit]
        odds = own.departure_log_odds[kind, LONE]
        tree.lone_log_prior[1 + unit] = odds + cells.lone_patterns[1 + unit]


@summing_kernel
def _fill_likelihoods(core: Core, update: Update, target: int, cell: int, shared: float) -> None:
    column, of_units = update.cells.column[cell], update.tree.of_units
    x = rows_of(core, core.columns.first[column], core.columns.lag[column])
    weights, residual = (
        core.state.weights[core.data.weight_row[target]],
        core.state.residual[target],
    )
    precision = core.work.power[0] * core.state.precision[target]
    for unit in range(of_units.shape[1]):
        of_units[A, unit] = of_units[B, unit] = 0.0
    for run in update.cells.runs:
        unit, square, with_residual = run[2], 0.0, 0.0
        for t in range(np.uint64(run[0]), np.uint64(run[1])):
            square += weights[t] * x[t] * x[t]
            with_residual += weights[t] * x[t] * residual[t]
        slope = shared + update.state.departure[target, cell, unit]
        of_units[A, unit] += precision * square
        of_units[B, unit] += precision * (with_residual + slope * square)


@inner_kernel
def _change_rows(core: Core, update: Update, target: int, cell: int, shared_change: float) -> None:
    """Bring the response and the residuals in step with the new slopes."""
    column = update.cells.column[cell]
    x = rows_of(core, core.columns.first[column], core.columns.lag[column])
    response, residual = response_of(core, target), core.state.residual[target]
    for run in update.cells.runs:
        change = update.tree.unit_values[run[2]] - update.state.departure[target, cell, run[2]]
        if change != 0 or shared_change != 0:
            for t in range(np.uint64(run[0]), np.uint64(run[1])):
                response[t] -= change * x[t]
                residual[t] -= (change + shared_change) * x[t]


@compact_kernel
def draw_rates(core: Core, update: Update) -> None:
    """Beta and Dirichlet draws, from how many cells of each kind are in each state."""
    cells, own, counts, rng = update.cells, update.state, update.counts, core.state.rng
    total, first_choice = 2, 3  # the columns of `counts` after GROUP and LONE
    for kind in range(len(counts)):
        for state in range(counts.shape[1]):
            counts[kind, state] = 0
    for target in range(len(cells.kind)):
        for cell, kind in enumerate(cells.kind[target]):
            if kind != NO_KIND:
                counts[kind, GROUP] += has_any(own.group_departure[target, cell])
                counts[kind, LONE] += has_any(own.is_lone[target, cell])
                counts[kind, total] += 1
                counts[kind, first_choice + own.variation[target, cell]] += 1
    for kind in range(len(counts)):
        for level in (GROUP, LONE):
            on = gamma(rng, cells.rate_counts[0] + counts[kind, level])
            off = gamma(rng, cells.rate_counts[1] + counts[kind, total] - counts[kind, level])
            own.departure_log_odds[kind, level] = math.log(on / off)
        for choice, prior in enumerate(cells.variation_counts):
            draw = gamma(rng, prior + counts[kind, first_choice + choice])
            own.variation_log_prior[kind, choice] = math.log(draw)
