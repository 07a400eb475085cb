"""The draw of the drivers' paths f, together with what would mix slowly against them.

Given everything else, the paths are normal. Ordered by time and then by driver, their precision Q
is banded (Chan and Jeliazkov 2009). With Q = L L' and the natural parameter h, the paths integrate
out of the likelihood as exp(|L^-1 h|^2 / 2) / det(L), times their prior's constant. So:

1. Some other coefficients of the driven targets, own lags above all, are drawn with the paths
   integrated out. A column x of target i couples to the paths by c = loadings' P[:, i] w x, which
   takes (L^-1 c)'(L^-1 c) from the coefficients' precision.
2. A driver's autocorrelation and the scale of its loadings take a Metropolis-Hastings step, with
   the paths integrated out.
3. The paths are L'^-1 (L^-1 h + standard normal noise).

P is the precision of the noise. It is diagonal, with each target's own lambda and weights w, but
for the targets that share a shock, which have the precision and the weights of `parts/shocks`.
Without that, a path would follow all that the shocks share. The cost is linear in the rows.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import normal, pick, uniform
from pfgcg.models.kernels.jit import Step, compact_kernel, inner_kernel, merged, summing_kernel
from pfgcg.models.regression.gram import forget_products, rows_of
from pfgcg.models.regression.state import ONES, Core
from pfgcg.models.regression.term_prior import relative_variance
from pfgcg.models.regression.terms import is_held

JOINT_TERMS = 64
"""The most coefficients that are drawn with the paths. The cost grows as their square."""

_OTHER_TERMS = 0.25  # the probability that a term other than an own lag is among them
_WORK_OF_A_CELL = 60  # for each diagonal of the band and each joint term, as multiplications


class Paths(NamedTuple):
    """The drivers' state and workspace. A *cell* is time * drivers + driver."""

    first_series: int
    first_column: int  # each driver has a column for each lag from 0
    z_range: np.ndarray  # the least and greatest atanh of an autocorrelation
    is_start: np.ndarray  # (time,): a recording starts here, or goes on after a break
    autocorrelation: np.ndarray  # (driver,)
    shock_precision: np.ndarray  # (target, target): 0 for one that shares no shock
    shock_weights: np.ndarray  # (row,)
    noise_shift: np.ndarray  # (target, row): the mean given a level, which those do not use
    noise_precision: np.ndarray  # (target, target): P
    natural: np.ndarray  # (target, row): w P (the residuals without the drivers)
    loadings: np.ndarray  # (target, offset), on the cell at row * drivers + offset
    precise_loadings: np.ndarray  # (target, offset): P loadings
    band: np.ndarray  # (copy, diagonal, cell): L, its diagonal inverted. A copy is a proposal's
    whitened: np.ndarray  # (copy, cell): L^-1 h
    joint: np.ndarray  # (term, 2): the target and place of each that is drawn with the paths
    coupling: np.ndarray  # (term, cell): L^-1 c
    precision: np.ndarray  # (term, term)
    shift: np.ndarray  # (term,): their natural parameter, and then their change
    weighted: np.ndarray  # (row,)


@Step
def draw_paths(core: Core, paths: Paths) -> None:
    """All three steps. They see the whole likelihood, so a coarsened fit leaves out the first.

    While the burn-in anneals, the paths stay at their start. Loadings are then too uncertain to
    hold a path, and links would take the place of a driver that had strayed.
    """
    if core.work.power[0] < core.schedule.power:
        return
    _fill_noise_precision(core, paths)
    _collect_loadings(core, paths)
    _add_drivers(core, paths, 1.0)
    _fill_natural(core, paths)
    evidence, count = _integrate(core, paths, 0), 0
    if core.work.power[0] == 1:
        count = _choose_joint_terms(core, paths)
        _draw_joint_terms(core, paths, count)
        _fill_natural(core, paths)
        evidence = _integrate(core, paths, 0)
    copy = _move_one_driver(core, paths, evidence)
    band, cells, drivers = paths.band[copy], paths.whitened[copy], len(paths.autocorrelation)
    for u in range(len(cells) - 1, -1, -1):
        total = cells[u] + normal(core.state.rng)
        for d in range(1, min(len(band), len(cells) - u)):
            total -= band[d, u + d] * cells[u + d]
        cells[u] = total * band[0, u]
    for driver in range(drivers):
        path = core.state.series[paths.first_series + driver]
        for time in range(len(path)):
            path[time] = cells[time * drivers + driver]
    _add_drivers(core, paths, -1.0)
    forget_products(core)
    core.state.work_done[0] += _WORK_OF_A_CELL * len(cells) * (len(band) + count)


@compact_kernel
def _fill_noise_precision(core: Core, paths: Paths) -> None:
    for i in range(len(paths.loadings)):
        for j in range(len(paths.loadings)):
            paths.noise_precision[i, j] = paths.shock_precision[i, j]
        if paths.shock_precision[i, i] == 0:
            paths.noise_precision[i, i] = core.state.precision[i]


@merged
def _weights_of(core: Core, paths: Paths, target: int) -> np.ndarray:
    if paths.shock_precision[target, target] > 0:
        return paths.shock_weights
    return core.state.weights[core.data.weight_row[target]]


@inner_kernel
def _fill_natural(core: Core, paths: Paths) -> None:
    """Of the targets that tell of the paths, as no other is read."""
    for i in range(len(paths.loadings)):
        if _dot(paths.precise_loadings[i], paths.precise_loadings[i]) == 0:
            continue
        natural, weights = paths.natural[i], _weights_of(core, paths, i)
        for t in range(len(natural)):
            natural[t] = 0.0
        for j in range(len(paths.loadings)):
            if paths.noise_precision[i, j] != 0:
                _spread(core.state.residual[j], paths.noise_precision[i, j], natural, 1)
            if paths.shock_precision[i, j] != 0:
                _spread(paths.noise_shift[j], paths.shock_precision[i, j], natural, 1)
        for t in range(len(natural)):
            natural[t] *= weights[t]


@compact_kernel
def _collect_loadings(core: Core, paths: Paths) -> None:
    state, loadings, lags = core.state, paths.loadings, core.data.lags
    for target in range(len(loadings)):
        for offset in range(loadings.shape[1]):
            loadings[target, offset] = 0.0
        for place in range(state.size[target]):
            number = state.terms[target, place] - paths.first_column
            if 0 <= number < loadings.shape[1]:
                driver, lag = divmod(number, lags + 1)
                offset = (lags - lag) * len(paths.autocorrelation) + driver
                loadings[target, offset] = state.coefficients[target, place]
    for target in range(len(loadings)):
        for offset in range(loadings.shape[1]):
            total = 0.0
            for other in range(len(loadings)):
                total += paths.noise_precision[target, other] * loadings[other, offset]
            paths.precise_loadings[target, offset] = total


@inner_kernel
def _add_drivers(core: Core, paths: Paths, sign: float) -> None:
    """Add the drivers' effects to the residuals, or take them off."""
    for target in range(len(paths.loadings)):
        residual = core.state.residual[target]
        for offset in range(paths.loadings.shape[1]):
            if paths.loadings[target, offset] != 0:
                later, driver = divmod(offset, len(paths.autocorrelation))
                path = rows_of(core, paths.first_series + driver, core.data.lags - later)
                size = sign * paths.loadings[target, offset]
                for t in range(len(residual)):
                    residual[t] += size * path[t]


@inner_kernel
def _spread(rows: np.ndarray, size: float, cells: np.ndarray, drivers: int) -> None:
    """Add size * rows[t] to cells[t * drivers]."""
    if drivers == 1:  # apart, so that it vectorises
        for t in range(len(rows)):
            cells[t] += size * rows[t]
    else:
        for t in range(len(rows)):
            cells[np.uint64(t * drivers)] += size * rows[t]


@compact_kernel
def _couple(paths: Paths, loadings: np.ndarray, values: np.ndarray, cells: np.ndarray) -> None:
    """Add loadings' values to the cells, for one target."""
    for offset in range(len(loadings)):
        if loadings[offset] != 0:
            _spread(values, loadings[offset], cells[offset:], len(paths.autocorrelation))


@compact_kernel
def _integrate(core: Core, paths: Paths, copy: int) -> float:
    """Fill in one copy of L and L^-1 h. Returns the log of what integrating the paths leaves."""
    band, cells, drivers = paths.band[copy], paths.whitened[copy], len(paths.autocorrelation)
    for u in range(len(cells)):
        cells[u] = 0.0
    total = _fill_prior(paths, band)
    for target in range(len(paths.loadings)):
        loadings, weights = paths.loadings[target], _weights_of(core, paths, target)
        _couple(paths, loadings, paths.natural[target], cells)
        for a in range(len(loadings)):
            for b in range(a + 1):
                size = loadings[a] * paths.precise_loadings[target, b]
                if size != 0:
                    _spread(weights, size, band[a - b, a:], drivers)
    for u in range(len(cells)):
        reach, diagonal, cell = min(u, len(band) - 1), band[0, u], cells[u]
        for d in range(reach, 0, -1):
            entry = band[d, u]
            for further in range(d + 1, reach + 1):
                entry -= band[further, u] * band[further - d, u - d]
            band[d, u] = entry = entry * band[0, u - d]
            diagonal -= entry * entry
            cell -= entry * cells[u - d]
        band[0, u] = 1 / math.sqrt(diagonal)
        cells[u] = cell * band[0, u]
    return total + _dot(cells, cells) / 2 - _log_determinant(band[0])


@inner_kernel
def _fill_prior(paths: Paths, band: np.ndarray) -> float:
    """The precision of AR(1) paths of variance 1. Returns half its log determinant."""
    drivers, total = len(paths.autocorrelation), 0.0
    for d in range(len(band)):
        for u in range(band.shape[1]):
            band[d, u] = 0.0
    for driver in range(drivers):
        rho, steps = paths.autocorrelation[driver], 0
        precision = 1 / (1 - rho**2)
        for time in range(len(paths.is_start)):
            u = time * drivers + driver
            if paths.is_start[time]:
                band[0, u] = 1.0
            else:
                band[0, u], band[drivers, u] = precision, -rho * precision
                band[0, u - drivers] += rho**2 * precision
                steps += 1
        total += steps / 2 * math.log(precision)
    return total


@compact_kernel
def _log_determinant(inverse_diagonal: np.ndarray) -> float:
    """Of L. A running product saves most of the logarithms."""
    total, product = 0.0, 1.0
    for value in inverse_diagonal:
        product *= value
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return -total - math.log(product)


@compact_kernel
def _move_one_driver(core: Core, paths: Paths, evidence: float) -> int:
    """Step 2. Returns the copy that holds the outcome."""
    rng, driver = core.state.rng, pick(core.state.rng, len(paths.autocorrelation))
    # Step sizes span a factor of 10, as the posterior's width is not known.
    width = min(8 / math.sqrt(core.data.rows), 1.0) / 10 ** uniform(rng)
    before, factor = paths.autocorrelation[driver], math.exp(width * normal(rng))
    z = math.atanh(before) + width * normal(rng)
    if not paths.z_range[0] < z < paths.z_range[1]:
        return 0
    paths.autocorrelation[driver] = math.tanh(z)
    ratio = _rescale_loadings(core, paths, driver, factor)
    if math.log(uniform(rng)) < ratio + _integrate(core, paths, 1) - evidence:
        return 1
    paths.autocorrelation[driver] = before
    _rescale_loadings(core, paths, driver, 1 / factor)
    return 0


@compact_kernel
def _rescale_loadings(core: Core, paths: Paths, driver: int, factor: float) -> float:
    """Returns the log ratio of their priors, with the Jacobian."""
    state, columns, ratio = core.state, core.data.lags + 1, 0.0
    for target in range(len(state.size)):
        for place in range(state.size[target]):
            column, loading = state.terms[target, place], state.coefficients[target, place]
            if (column - paths.first_column) // columns == driver:
                variance = state.slab_scale[target] * relative_variance(core, target, column)
                ratio += math.log(factor) - (factor**2 - 1) * loading**2 / (2 * variance)
                state.coefficients[target, place] = factor * loading
    _collect_loadings(core, paths)
    return ratio


@compact_kernel
def _draw_joint_terms(core: Core, paths: Paths, count: int) -> None:
    """Step 1, as a change to the coefficients and the residuals."""
    state, columns = core.state, core.columns
    band, cells, coupling = paths.band[0], paths.whitened[0], paths.coupling
    precision, shift = paths.precision, paths.shift
    for a in range(count):
        target, place = paths.joint[a, 0], paths.joint[a, 1]
        column = state.terms[target, place]
        for u in range(len(cells)):
            coupling[a, u] = 0.0
        values = rows_of(core, columns.first[column], columns.lag[column])
        weights, weighted = _weights_of(core, paths, target), paths.weighted
        for t in range(len(weighted)):
            weighted[t] = weights[t] * values[t]
        _couple(paths, paths.precise_loadings[target], weighted, coupling[a])
        variance = state.slab_scale[target] * relative_variance(core, target, column)
        shift[a] = _dot(values, paths.natural[target])
        shift[a] -= state.coefficients[target, place] / variance
        for b in range(a + 1):
            precision[a, b] = 1 / variance if a == b else 0.0
            between = paths.noise_precision[target, paths.joint[b, 0]]
            if between != 0:
                other = state.terms[paths.joint[b, 0], paths.joint[b, 1]]
                theirs = rows_of(core, columns.first[other], columns.lag[other])
                precision[a, b] += between * _dot(weighted, theirs)
    for u in range(np.uint64(len(cells))):
        for d in range(np.uint64(1), min(np.uint64(len(band)), u + np.uint64(1))):
            entry = band[d, u]
            if entry != 0:
                for a in range(np.uint64(count)):
                    coupling[a, u] -= entry * coupling[a, u - d]
        for a in range(np.uint64(count)):
            coupling[a, u] *= band[0, u]
    for a in range(count):
        shift[a] -= _dot(coupling[a, : len(cells)], cells)
        for b in range(a + 1):
            precision[a, b] -= _dot(coupling[a, : len(cells)], coupling[b])
    if not _draw_normal(state.rng, precision, shift[:count]):
        return
    for a in range(count):
        target, place, change = paths.joint[a, 0], paths.joint[a, 1], shift[a]
        column = state.terms[target, place]
        state.coefficients[target, place] += change
        values = rows_of(core, columns.first[column], columns.lag[column])
        _spread(values, -change, state.residual[target], 1)


@compact_kernel
def _choose_joint_terms(core: Core, paths: Paths) -> int:
    """From a random driven target on. The choice depends on no coefficient's value."""
    state, columns, variables, count = core.state, core.columns, len(core.state.size), 0
    first = pick(state.rng, variables)
    for turn in range(variables):
        target = (first + turn) % variables
        if _dot(paths.precise_loadings[target], paths.precise_loadings[target]) == 0:
            continue
        for place in range(state.size[target]):
            column = state.terms[target, place]
            is_loading = 0 <= column - paths.first_column < paths.loadings.shape[1]
            if is_loading or is_held(core, target, column) or columns.second[column] != ONES:
                continue
            is_wanted = columns.source[column] == target or uniform(state.rng) < _OTHER_TERMS
            # The core draws these as if no shock were shared, and a path would follow its errors.
            is_wanted |= paths.shock_precision[target, target] > 0
            if is_wanted and count < len(paths.joint):
                paths.joint[count, 0], paths.joint[count, 1] = target, place
                count += 1
    return count


@compact_kernel
def _draw_normal(rng: np.ndarray, precision: np.ndarray, shift: np.ndarray) -> bool:
    """Replace a natural parameter by a draw. False if rounding left the precision singular."""
    for a in range(len(shift)):
        for b in range(a + 1):
            entry = precision[a, b] - _dot(precision[a, :b], precision[b])
            if a == b and not entry > 0:
                return False
            precision[a, b] = math.sqrt(entry) if a == b else entry / precision[b, b]
        shift[a] = (shift[a] - _dot(precision[a, :a], shift)) / precision[a, a]
    for a in range(len(shift) - 1, -1, -1):
        shift[a] += normal(rng)
        for b in range(a + 1, len(shift)):
            shift[a] -= precision[b, a] * shift[b]
        shift[a] /= precision[a, a]
    return True


@summing_kernel
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """Over the length of a."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
