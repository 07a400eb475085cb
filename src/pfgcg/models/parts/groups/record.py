"""The sums of the groups' effects, and of which groups and subjects have each link.

A departure can also cancel a shared slope. It is then taken to have done so if it leaves under half
of that slope, and less than an effect worth reporting.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.jit import Step, compact_kernel, inlined
from pfgcg.models.parts.groups.update import Cells, Departures
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.terms import place_of


class GroupSums(NamedTuple):
    cells: Cells
    state: Departures
    group_of_unit: np.ndarray
    least_effect: float  # in innovation SDs
    shared: np.ndarray  # (delay,): workspace for one link's shared slopes
    difference_probability: np.ndarray  # (target, source)
    difference_by_delay: np.ndarray  # (delay, target, source)
    group_link_probability: np.ndarray  # (group, target, source)
    group_edge_probability: np.ndarray
    group_lag_probability: np.ndarray  # (group, delay, target, source)
    group_coefficient: np.ndarray
    group_coefficient_square: np.ndarray
    group_intercept: np.ndarray  # (group, target)
    subject_link_probability: np.ndarray  # (unit, target, source). Empty without subjects
    subject_sd: np.ndarray  # (delay, target, source)


@Step
def add_groups(core: Core, sums: GroupSums) -> None:
    """Add one sweep."""
    variables = len(core.state.size)
    for target in range(variables):
        for group, level in enumerate(sums.state.group_departure[target, -1]):
            sums.group_intercept[group, target] += core.data.spread[target] * level
        for source in range(variables):
            slopes = 0
            for delay in range(len(sums.shared)):
                place = place_of(core, target, sums.cells.column[delay * variables + source])
                sums.shared[delay] = core.state.coefficients[target, place] if place >= 0 else 0.0
                slopes += place >= 0 and delay > 0
            has_curves = core.lagged.terms[target, source] > slopes
            _add_link(core, sums, target, source, has_curves)
            if len(sums.subject_link_probability):
                _add_subjects(core, sums, target, source, has_curves)


@inlined
def _has_slope(sums: GroupSums, target: int, cell: int, shared: float, departure: float) -> bool:
    if shared == 0:
        return departure != 0
    least = sums.least_effect * math.sqrt(sums.cells.unit_variance[target, cell])
    return abs(shared + departure) > min(least, abs(shared) / 2)


@compact_kernel
def _add_link(core: Core, sums: GroupSums, target: int, source: int, has_curves: bool) -> None:
    variables, departures = len(core.state.size), sums.state.group_departure[target]
    ratio, differs = core.data.spread[target] / core.data.spread[source], False
    for delay in range(len(sums.shared)):
        differs_here = False
        for departure in departures[delay * variables + source]:
            differs_here |= departure != 0
        sums.difference_by_delay[delay, target, source] += differs_here
        differs |= differs_here
    sums.difference_probability[target, source] += differs
    if not (differs or core.lagged.terms[target, source] or core.same_time.terms[target, source]):
        return
    for group in range(departures.shape[1]):
        is_linked = is_lagged = has_curves
        for delay, shared in enumerate(sums.shared):
            cell = delay * variables + source
            has_slope = _has_slope(sums, target, cell, shared, departures[cell, group])
            is_linked |= has_slope
            is_lagged |= has_slope and delay > 0
            effect = ratio * (shared + departures[cell, group])
            sums.group_lag_probability[group, delay, target, source] += has_slope
            sums.group_coefficient[group, delay, target, source] += effect
            sums.group_coefficient_square[group, delay, target, source] += effect**2
        sums.group_link_probability[group, target, source] += is_linked
        sums.group_edge_probability[group, target, source] += is_lagged


@compact_kernel
def _add_subjects(core: Core, sums: GroupSums, target: int, source: int, has_curves: bool) -> None:
    """A subject has its group's links, unless it is lone. Ordinary variation makes no link."""
    variables, own = len(core.state.size), sums.state
    ratio = core.data.spread[target] / core.data.spread[source]
    for delay in range(len(sums.shared)):
        cell = delay * variables + source
        sd = sums.cells.variation_sds[own.variation[target, cell]]
        sd *= math.sqrt(sums.cells.unit_variance[target, cell])
        sums.subject_sd[delay, target, source] += ratio * sd
    for unit, group in enumerate(sums.group_of_unit):
        is_linked = has_curves
        for delay, shared in enumerate(sums.shared):
            cell = delay * variables + source
            departure = own.group_departure[target, cell, group]
            if own.is_lone[target, cell, unit]:
                departure = own.departure[target, cell, unit]
            is_linked |= _has_slope(sums, target, cell, shared, departure)
        sums.subject_link_probability[unit, target, source] += is_linked
