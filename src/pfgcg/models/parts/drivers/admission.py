"""How many hidden drivers a fit has.

A driver that the data do not need trades places with true links, and no chain settles. So pilots
compare the model with a driver and without, then with a second, and so on. What series have in
common within a step is left to shared shocks, so a driver must explain something that lasts or
comes late. Each side is therefore judged by how well it predicts each series from the past alone:

    -(n / 2) sum over series of log(mean squared error)  -  (log n) / 2 for each term

That is Schwarz's (1978) criterion for the composite likelihood which the core uses, at the
posterior means. With drivers, the predictions are those of Kalman's filter in its steady state.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, eigh
from scipy.ndimage import uniform_filter1d

from pfgcg.errors import InputError
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.part import coefficients_of
from pfgcg.models.selection import FEWEST_ROWS, Look, Pilots

FEWEST_DRIVEN = 3
"""A driver of only two series cannot be told from a link between them."""

MOST_DRIVERS = 6
"""That are chosen from the data. The paths' cost grows with the cube of their number."""

_SMOOTHING = 9  # rows: a slow driver adds up over a few, and noise does not
_UNCLEAR = -5.0  # the log Bayes factor from which a driver is a rival worth naming
_RICCATI_STEPS = 40


class _Outcome(NamedTuple):
    """Of one pilot chain."""

    evidence: float
    paths: np.ndarray  # (driver, row of the design): their posterior means
    pair_probability: np.ndarray
    are_all_needed: bool  # each driver moves enough series


def admit_drivers(prefit: Prefit, pilots: Pilots) -> Prefit:
    """Add those that the user asks for, or else that the data clearly show."""
    asked, targets = prefit.settings.drivers, len(prefit.innovation_sd) - len(prefit.design.inputs)
    if asked is not None and asked >= targets:
        raise InputError(
            f"drivers={asked} is too many for {targets} series, whose noise they would take over. "
            f"Give at most {targets - 1}."
        )
    most = min(MOST_DRIVERS, targets // FEWEST_DRIVEN) if len(prefit.rows) >= FEWEST_ROWS else 0
    most = most if asked is None else asked
    if not (most and prefit.is_on("drivers") and (asked or pilots.has_anything_in_common)):
        return prefit
    chosen, gains = _run(pilots, prefit["driver_paths"], 0), []
    while len(chosen.paths) < most:
        starts = _starts_with_one_more(pilots.prefit, chosen.paths)
        outcomes = [_run(pilots, paths, seed) for seed, paths in enumerate(starts)]
        trial = max(outcomes, key=lambda outcome: outcome.evidence)
        gains.append(pilots.power * (trial.evidence - chosen.evidence))
        if not (asked or (trial.are_all_needed and gains[-1] > prefit.hyper.clear_evidence)):
            if trial.are_all_needed and gains[-1] > _UNCLEAR:
                lost = (chosen.pair_probability > 0.5) & (trial.pair_probability < 0.5)
                np.fill_diagonal(lost, False)
                prefit = prefit.with_found(driver_could_explain=pilots.as_given(lost))
            break
        chosen = trial
    pilots.prefit = pilots.prefit.with_found(driver_paths=chosen.paths)
    return prefit.with_found(driver_paths=chosen.paths, driver_evidence=np.array(gains))


def _starts_with_one_more(prefit: Prefit, paths: np.ndarray) -> list[np.ndarray]:
    """Two components of what the others leave: the largest, and the one that lasts longest.

    The second is the maximum autocorrelation factor (Switzer and Green 1984), which strongly
    correlated shocks do not hide.
    """
    left = np.delete(prefit.left_by(1, np.vstack([paths, prefit.signals])), prefit.design.inputs, 0)
    left = (left / (left.std(axis=1, keepdims=True) + 1e-300)).clip(-4, 4)
    smooth, ridge = uniform_filter1d(left, _SMOOTHING), 0.02 * left.shape[1] * np.eye(len(left))
    largest = eigh(left @ left.T)[1][:, -1]
    longest = eigh(smooth @ smooth.T, left @ left.T + ridge)[1][:, -1]
    starts = []
    for direction, values in ((largest, left), (longest, smooth)):
        component = np.sign(direction.sum()) * direction @ values
        path = np.zeros(len(prefit.design.values))
        path[prefit.rows] = component / (component.std() + 1e-300)
        starts.append(np.vstack([paths, path]))
    return starts


def _run(pilots: Pilots, paths: np.ndarray, seed: int) -> _Outcome:
    """One chain with no same-time links but the inputs', whose drivers start at these paths."""
    offered, looks = pilots.prefit["same_time_offered"].copy(), []
    offered[:, np.setdiff1d(range(len(offered)), pilots.prefit.design.inputs)] = False
    for look in pilots.run(seed, driver_paths=paths, same_time_offered=offered):
        core, parts = look.chain.core, look.chain.parts
        coefficients = coefficients_of(core, np.arange(len(core.columns.lag)))
        looks.append((coefficients, core.state.size.sum(), parts["autocorrelation"].copy()))
    coefficients, terms, rho = (np.mean(values, axis=0) for values in zip(*looks, strict=True))
    rows, weights = len(pilots.prefit.rows), pilots.prefit.row_weights
    errors = _prediction_errors(look, coefficients, rho)
    evidence = -(rows * np.log(errors**2 @ weights + 1e-9).sum() + terms * np.log(rows)) / 2
    means = np.zeros_like(paths)
    means[:, look.sampler.coords["row"]] = look.mean("driver_path")[: len(paths)]
    are_all_needed = bool((look.mean("driver_probability") > 0.5).all())
    return _Outcome(float(evidence), means, look.mean("pair_probability"), are_all_needed)


def _prediction_errors(look: Look, coefficients: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """(target, fitted row), for these coefficients (target, column) and autocorrelations."""
    core, prefit, variables = look.chain.core, look.sampler.prefit, len(coefficients)
    columns = look.chain.parts["loading_columns"]
    weights = np.eye(variables, coefficients.shape[1], 1) - coefficients
    used = np.setdiff1d(np.flatnonzero(weights.any(axis=0)), columns)
    errors = weights[:, used] @ look.values_of(used)
    if not len(rho):
        return errors
    loading = coefficients[:, columns]
    left = errors - loading @ look.values_of(columns)
    noise = (left * prefit.row_weights) @ left.T / prefit.row_weights.sum()
    noise += 1e-6 * np.eye(variables)
    transition, step, covariance = (
        block_diag(*blocks) for blocks in zip(*(path_states(r, core.data.lags) for r in rho), strict=True)
    )
    for _ in range(_RICCATI_STEPS):
        seen = loading @ covariance
        gain = np.linalg.solve(seen @ loading.T + noise, seen).T
        covariance = transition @ (covariance - gain @ seen) @ transition.T + step @ step.T
    trust = np.minimum(prefit.row_weights / np.median(prefit.row_weights), 1)
    is_start, errors = np.diff(prefit.rows, prepend=-2) > 1, errors.T.copy()
    state, gain = np.zeros(len(transition)), transition @ gain
    for row, error in enumerate(errors):
        if is_start[row]:
            state[:] = 0
        error -= loading @ state
        state = transition @ state + trust[row] * (gain @ error)
    return errors.T


def path_states(rho: np.ndarray, lags: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A driver's values at each delay as states: their transition, step and covariance."""
    delay, first = np.arange(lags + 1), np.eye(lags + 1, 1)
    transition = np.eye(lags + 1, k=-1) + rho * first * first.T
    return transition, np.sqrt(1 - rho**2) * first, rho ** np.abs(delay[:, None] - delay)
