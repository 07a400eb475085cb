"""How many hidden drivers a fit has.

A driver that the data do not need trades places with true links, and no chain settles. So the model
is scored without one, with one, with two and so on, for as long as the gain is clear. What series
have in common within a step is left to shared shocks, so a driver must explain something that lasts
or comes late. `evidence.py` has the score.
"""

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import uniform_filter1d

from pfgcg.errors import InputError
from pfgcg.models.parts.drivers.evidence import DriverModel, Fitted
from pfgcg.models.prefit import Prefit
from pfgcg.models.selection import FEWEST_ROWS, Pilots

FEWEST_DRIVEN = 3
"""A driver of only two series cannot be told from a link between them."""

MOST_DRIVERS = 6
"""That are chosen from the data. The paths' cost grows with the cube of their number."""

_MOST_TARGETS, _ROWS_A_TARGET = 30, 8  # that are scored, as their whole covariance is estimated
_SMOOTHING = 9  # rows: a slow driver adds up over a few, and noise does not
_CLEAR_GAIN = 5.0  # in the log evidence, which Kass and Raftery (1995) call very strong
_STARTS = (0.5, 1.0), (0.85, 2.0)  # each one's autocorrelation, and the factor on its loadings


def admit_drivers(prefit: Prefit, pilots: Pilots) -> Prefit:
    """Add those that the user asks for, or else that the data clearly show."""
    asked, count = prefit.settings.drivers, len(prefit.innovation_sd) - len(prefit.design.inputs)
    if asked is not None and asked >= count:
        raise InputError(
            f"drivers={asked} is too many for {count} series, whose noise they would take over. "
            f"Give at most {count - 1}."
        )
    most = min(MOST_DRIVERS, count // FEWEST_DRIVEN) if len(prefit.rows) >= FEWEST_ROWS else 0
    most = most if asked is None else asked
    if not (most and prefit.is_on("drivers") and (asked or pilots.has_anything_in_common)):
        return prefit
    model, targets = _model_of(pilots)
    chosen, gains = model.without_drivers(), []
    while len(chosen.autocorrelation) < most:
        starts = _starts_with_one_more(pilots.prefit, model, targets, chosen)
        trial = max(map(model.climb, starts), key=lambda fitted: fitted.evidence)
        if trial.evidence > chosen.evidence:  # or the next driver would get the credit for the rest
            trial = max(trial, model.climb(trial), key=lambda fitted: fitted.evidence)
        gains.append(pilots.power * (trial.evidence - chosen.evidence))
        are_needed = _are_all_needed(trial, prefit.hyper.least_reported_effect)
        if not (asked or (are_needed and gains[-1] > _CLEAR_GAIN)):
            if are_needed and gains[-1] > 0:
                lost = np.zeros_like(prefit.coupled)
                lost[targets] = _links(model, chosen, len(lost)) & ~_links(model, trial, len(lost))
                np.fill_diagonal(lost, False)
                prefit = prefit.with_found(driver_could_explain=pilots.as_given(lost | lost.T))
            break
        chosen = trial
    paths = _on_all_rows(prefit, model, chosen)
    pilots.prefit = pilots.prefit.with_found(driver_paths=paths)
    return prefit.with_found(driver_paths=paths, driver_evidence=np.array(gains))


def _model_of(pilots: Pilots) -> tuple[DriverModel, np.ndarray]:
    """Of the series that have most in common, after a pilot in which only inputs act at once."""
    prefit, offered = pilots.prefit, pilots.prefit["same_time_offered"].copy()
    targets = np.setdiff1d(range(len(offered)), prefit.design.inputs)
    offered[:, targets] = False
    *_, look = pilots.run(0, same_time_offered=offered)
    left = _left_by_own_past(prefit, np.zeros((0, len(prefit.design.values))))[targets]
    in_common = np.sum((left @ left.T) ** 2, axis=1)
    room = np.clip(len(prefit.rows) // _ROWS_A_TARGET, FEWEST_DRIVEN, _MOST_TARGETS)
    targets = np.sort(targets[np.argsort(-in_common, kind="stable")[:room]])
    return DriverModel(look, targets), targets


def _left_by_own_past(prefit: Prefit, paths: np.ndarray) -> np.ndarray:
    left = prefit.left_by(1, np.vstack([paths, prefit.signals]))
    return (left / (left.std(axis=1, keepdims=True) + 1e-300)).clip(-4, 4)


def _starts_with_one_more(
    prefit: Prefit, model: DriverModel, targets: np.ndarray, fitted: Fitted
) -> list[Fitted]:
    """Two components of what the others leave: the largest, and the one that lasts longest.

    The second is the maximum autocorrelation factor (Switzer and Green 1984), which strongly
    correlated shocks do not hide.
    """
    left = _left_by_own_past(prefit, _on_all_rows(prefit, model, fitted))[targets]
    smooth, ridge = uniform_filter1d(left, _SMOOTHING), 0.02 * left.shape[1] * np.eye(len(left))
    largest = eigh(left @ left.T)[1][:, -1] @ left
    longest = eigh(smooth @ smooth.T, left @ left.T + ridge)[1][:, -1] @ smooth
    starts = []
    for component, (memory, size) in zip((largest, longest), _STARTS, strict=True):
        likeness = left @ component / (len(component) * component.std() + 1e-300)
        likeness *= np.sign(likeness.sum())  # which `eigh` leaves open
        loadings = np.pad(fitted.loadings, [(0, 0), (0, 0), (0, 1)])
        loadings[:, -1, -1] = size * likeness * np.sqrt(fitted.covariance.diagonal())
        start = fitted._replace(loadings=loadings, paths=np.pad(fitted.paths, [(0, 0), (0, 1)]))
        starts.append(start._replace(autocorrelation=np.append(fitted.autocorrelation, memory)))
    return starts


def _on_all_rows(prefit: Prefit, model: DriverModel, fitted: Fitted) -> np.ndarray:
    """(driver, row of the design), and 0 where the pilot has no rows."""
    paths = np.zeros((len(fitted.autocorrelation), len(prefit.design.values)))
    paths[:, model.times] = fitted.paths.T
    return paths


def _are_all_needed(fitted: Fitted, least_effect: float) -> bool:
    """Whether each driver moves enough series."""
    size = np.linalg.norm(fitted.loadings, axis=1) / np.sqrt(fitted.covariance.diagonal())[:, None]
    return bool(((size > least_effect).sum(axis=0) >= FEWEST_DRIVEN).all())


def _links(model: DriverModel, fitted: Fitted, variables: int) -> np.ndarray:
    """(target, source)."""
    return (fitted.coefficients != 0) @ (model.sources[:, None] == np.arange(variables))
