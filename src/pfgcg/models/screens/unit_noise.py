"""How the size of each series' noise differs between seasons, periods or subjects.

If it were taken as the same, the effects in a noisy unit would look surer than they are, and
chance would pass for a difference. Each unit gets a regression of its own, so that a link which
only it has does not count as noise. The log variances are then shrunk by the method of moments
(DerSimonian and Laird 1986).
"""

import numpy as np
from scipy.special import chdtrc

from pfgcg.data.design import Design, windows
from pfgcg.models.screens.innovations import residuals_of

_ROWS_A_REGRESSOR, _MOST_REGRESSORS, _MOST_ROWS = 4, 30, 2_000  # of one unit
_FEWEST_ROWS = 10
_SIGNIFICANCE = 0.01
_LEAST_SPREAD = 0.15  # of the log variances. Less hardly changes a standard error


def unit_variances(
    design: Design, rows: np.ndarray, weights: np.ndarray, at_once: np.ndarray
) -> np.ndarray:
    """(target, unit): the noise's variance over its mean. All 1 where no clear difference shows.

    Args:
        design: The data, with their groups.
        rows: Those that are fitted.
        weights: One for each of them.
        at_once: (target, source): which series may act within the step.
    """
    assert design.grouping is not None
    unit, shape = design.grouping.unit[rows], (len(at_once), len(design.grouping.group_of_unit))
    log_variance, precision = np.zeros(shape), np.zeros(shape)
    is_complete = np.isin(rows, design.complete(rows))
    for number in range(shape[1]):
        own = np.flatnonzero((unit == number) & is_complete)[:_MOST_ROWS]
        if len(own) >= _FEWEST_ROWS:
            found = _measure(design, rows[own], weights[own], at_once)
            log_variance[:, number], precision[:, number] = found
    variance = np.exp(list(map(_shrunk, log_variance, precision)))
    return variance / variance[:, unit].mean(axis=1, keepdims=True)


def _measure(
    design: Design, rows: np.ndarray, weights: np.ndarray, at_once: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each target's log variance and its precision, by the mean absolute residual."""
    variables, root = len(at_once), np.sqrt(weights)
    columns = windows(design.values, rows + 1, design.lags + 1).reshape(len(rows), -1).T
    columns = (columns - np.average(columns, axis=1, weights=weights)[:, None]) * root
    lengths = np.linalg.norm(columns, axis=1) + 1e-300
    most = min(len(rows) // _ROWS_A_REGRESSOR, _MOST_REGRESSORS)
    log_variance, precision = np.zeros((2, variables))
    for target, values in enumerate(columns[:variables]):
        allowed = np.flatnonzero(np.append(at_once[target], np.ones(design.lags * variables)))
        likeness = np.abs(columns[allowed] @ values) / lengths[allowed]
        chosen = allowed[np.argsort(-likeness, kind="stable")[:most]]
        sizes = np.abs(residuals_of(values[None], columns[chosen])[0])
        if sizes.mean() > 1e-6:  # a series that is flat here tells nothing of its noise
            freedom = len(rows) - 1 - len(chosen)
            log_variance[target] = np.log(sizes.mean() ** 2 * len(rows) / freedom)
            precision[target] = freedom / (2 * sizes.std() / sizes.mean() + 1e-6) ** 2
    return log_variance, precision


def _shrunk(estimates: np.ndarray, precision: np.ndarray) -> np.ndarray:
    """Each estimate's posterior departure from their mean."""
    freedom = np.count_nonzero(precision) - 1
    if freedom < 1:
        return np.zeros_like(estimates)
    centred = estimates - np.average(estimates, weights=precision)
    q = precision @ centred**2
    between = (q - freedom) / (precision.sum() - precision @ precision / precision.sum())
    if chdtrc(freedom, q) > _SIGNIFICANCE or between < _LEAST_SPREAD**2:
        return np.zeros_like(estimates)
    return centred * between * precision / (1 + between * precision)
