"""Listing the linear columns of a fit: the series at every lag, and the extras of each part."""

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.gated.observed import Observed
from pfgcg.models.robust.extras import (
    DRIVER,
    SEASON,
    SMOOTH,
    STEP,
    Extras,
    harmonic_count,
    harmonics,
    smooth_terms,
    step_at,
)
from pfgcg.models.robust.driver_search import find_drivers
from pfgcg.models.robust.lean import direction_from_skew
from pfgcg.models.robust.screening import (
    dither,
   
    find_steps,
    own_residuals,
)

_LEAST_SURPRISE = 1e-4
_COMMON, _RARE = (1.0, 1.0), (1.5, 0.3)  # Beta parameters of a driver's loadings, and of the rest


class Columns:
    """The columns in the order of state.py. Their series follow those of the gated model."""

    def __init__(self, design: Design, observed: Observed, parts: frozenset[str]) -> None:
        data, times, lags = observed.data, observed.times, design.lags
        variables = design.values.shape[1]
        series, nothing = data.series[1 : 1 + variables], data.series[:0]
        smooth = smooth_terms(design, times) if "slow" in parts else nothing
        seasons, steps, paths = nothing, nothing, nothing
        if "seasons" in parts and design.phase is not None:
            seasons = harmonics(design.phase[times], harmonic_count(design.period))
        if "slow" in parts and not design.panel:
            positions = [*find_steps(own_residuals(series, data.weights, seasons)), 1]  # one spare
            steps = np.array([step_at(lags + position, len(times)) for position in positions])
        left = own_residuals(series, data.weights, np.vstack([smooth, steps, seasons]))
        self.surprise = np.sqrt((left**2).sum(axis=1) / data.weights.sum()).clip(_LEAST_SURPRISE)
        self.dither = dither(series, lags) * ("volatility" in parts)
        self.lean = np.zeros((variables, variables))
        if {"skew", "instant"} <= parts:
            known = np.vstack([smooth, steps, seasons])[:, lags:]
            levels = own_residuals(series[:, lags:], data.weights, known)
            self.lean = direction_from_skew(levels[:, data.weights > 0], left[:, data.weights > 0])
            self.lean[list(design.inputs)] = self.lean[:, list(design.inputs)] = 0
        if "drivers" in parts:
            fitted, targets = (
                np.flatnonzero(data.weights),
                np.setdiff1d(range(variables), design.inputs),
            )
            found = find_drivers(left[np.ix_(targets, fitted)])
            paths = np.zeros((len(found), len(times)))
            paths[:, lags + fitted] = found

        self.signals = np.vstack([paths, smooth, steps, seasons])
        self.fresh = np.isin(times, design.starts) | (np.diff(times, prepend=-2) > 1)
        self.drivers, self.linked = len(paths), variables * (lags + 1)
        sort = np.repeat(
            [DRIVER, SMOOTH, STEP, SEASON], [len(paths), len(smooth), len(steps), len(seasons)]
        )
        signal = np.repeat(np.arange(len(sort)), np.where(sort == DRIVER, lags + 1, 1))
        sort = sort[signal]
        lag = np.arange(len(sort)) % (lags + 1) * (sort == DRIVER)
        counts = np.where(((sort == DRIVER) & (lag == 0))[:, None], _COMMON, _RARE)
        self.extras = Extras(sort, np.where(sort == DRIVER, SEASON + signal, sort - 1), counts)
        source_lag, source = np.divmod(np.arange(self.linked), variables)
        self.series = np.concatenate([1 + source, len(data.series) + signal, [0]])
        self.lag = np.concatenate([source_lag, lag, [0]])
        self.unit = np.concatenate([source, variables + signal, [variables + len(self.signals)]])

    def of(self, sort: int) -> np.ndarray:
        """The columns of one sort of extra."""
        return self.linked + np.flatnonzero(self.extras.sort == sort)

    def rules(
        self, knowledge: np.ndarray, lag_rules: np.ndarray, inputs: tuple[int, ...], instant: bool
    ) -> np.ndarray:
        """(target, column). A forbidden link is forbidden within the step too."""
        variables, allowed = len(knowledge), np.minimum(knowledge, FREE)
        rules = np.zeros((variables, len(self.unit)), dtype=np.int8)
        rules[:, : self.linked] = np.tile(allowed, self.linked // variables)
        if len(lag_rules):
            rules[:, variables : self.linked] = np.hstack(list(lag_rules))
        if not instant:
            rules[:, np.setdiff1d(range(variables), inputs)] = FORBIDDEN
        rules[range(variables), range(variables)] = rules[list(inputs)] = FORBIDDEN
        rules[:, -1] = REQUIRED
        return rules
