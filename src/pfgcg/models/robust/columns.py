"""Listing the linear columns of a fit: the series at every lag, and the extras of each part."""

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.gated.observed import Observed
from pfgcg.models.robust.driver_search import find_drivers
from pfgcg.models.robust.extras import (
    DRIVER,
    ECHO,
    SEASON,
    SMOOTH,
    STEP,
    Extras,
    echoes,
    harmonic_count,
    harmonics,
    smooth_terms,
    step_at,
)
from pfgcg.models.robust.lean import direction_from_skew
from pfgcg.models.robust.screening import (
    dither,
    find_period,
    find_steps,
    own_residuals,
)

_LEAST_SURPRISE = 1e-3  # a series with less has no noise to speak of, and is given some
_COMMON, _RARE = (1.0, 1.0), (1.5, 0.3)  # Beta parameters of a driver's loadings, and of the rest


class Columns:
    """The columns in the order of state.py. Their series follow those of the gated model."""

    def __init__(self, design: Design, observed: Observed, parts: frozenset[str]) -> None:
        data, times, lags = observed.data, observed.times, design.lags
        variables, fitted = design.values.shape[1], np.flatnonzero(data.weights)
        series, signals = data.series[1 : 1 + variables], [data.series[:0]] * (ECHO + 1)
        self.phase, self.own_period = design.phase, np.nan
        if "seasons" in parts:
            signals[SEASON] = self._seasons(design, observed, series)
        if "slow" in parts:
            signals[SMOOTH] = smooth_terms(design, times)
        if "slow" in parts and not design.panel:
            found = find_steps(own_residuals(series, data.weights, signals[SEASON]))
            signals[STEP] = np.array([step_at(lags + row, len(times)) for row in (*found, 1)])

        known = np.vstack(signals)
        left = own_residuals(series, data.weights, known)
        self.surprise = np.sqrt((left**2).sum(axis=1) / data.weights.sum()).clip(_LEAST_SURPRISE)
        self.lean = np.zeros((variables, variables))
        if {"skew", "instant"} <= parts:
            levels = own_residuals(series[:, lags:], data.weights, known[:, lags:])
            self.lean = direction_from_skew(levels[:, fitted], left[:, fitted])
            self.lean[list(design.inputs)] = self.lean[:, list(design.inputs)] = 0
        if "drivers" in parts:
            paths = find_drivers(np.delete(left, design.inputs, axis=0)[:, fitted])
            signals[DRIVER] = np.zeros((len(paths), len(times)))
            signals[DRIVER][:, lags + fitted] = paths
        if "memory" in parts and not design.panel:
            signals[ECHO] = echoes(design, observed)
        self.dither = self._dither(design, times, series) if "volatility" in parts else series[:0]
        self.fresh = np.isin(times, design.starts) | (np.diff(times, prepend=-2) > 1)
        self._number(signals, variables, lags, len(data.series))

    def _seasons(self, design: Design, observed: Observed, series: np.ndarray) -> np.ndarray:
        """Harmonics of the time axis's cycle or, failing that, of a cycle found in the data."""
        period = design.period
        if period is None and len(design.starts) == 1:
            period = find_period(own_residuals(series, observed.data.weights, series[:0]))
            if period is not None:
                self.phase, self.own_period = np.arange(len(design.values)) / period % 1, period
        if self.phase is None:
            return series[:0]
        return harmonics(self.phase[observed.times], harmonic_count(period))

    def _dither(self, design: Design, times: np.ndarray, series: np.ndarray) -> np.ndarray:
        """Noise for the series that are rounded or have none; no rows if none needs it."""
        seen = np.where(np.isnan(design.values[times].T), np.nan, series)
        noise = dither(seen, 4 * _LEAST_SURPRISE * (self.surprise == _LEAST_SURPRISE))
        noise[list(design.inputs)] = 0  # it would only shrink their effects
        return noise if noise.any() else series[:0]

    def _number(self, signals: list[np.ndarray], variables: int, lags: int, first: int) -> None:
        """A driver is a column at each lag, an echo at the last, and any other signal at lag 0."""
        self.signals, self.drivers = np.vstack(signals), len(signals[DRIVER])
        self.linked, self.paths = variables * (lags + 1), slice(first, first + self.drivers)
        sort = np.repeat(range(len(signals)), [len(some) for some in signals])
        signal = np.repeat(np.arange(len(sort)), np.where(sort == DRIVER, lags + 1, 1))
        sort, place = sort[signal], np.arange(len(signal))
        lag = np.select([sort == DRIVER, sort == ECHO], [place % (lags + 1), lags])
        echo = place - np.sum(sort != ECHO)
        pool = np.where(sort == ECHO, place - echo + echo // variables, place)
        counts = np.tile(np.array(_RARE)[:, None], pool.max(initial=-1) + 1)
        counts[:, pool[(sort == DRIVER) & (lag == 0)]] = np.array(_COMMON)[:, None]
        self.extras = Extras(sort, np.where(sort == DRIVER, ECHO + signal, sort - 1), pool, counts)
        source_lag, source = np.divmod(np.arange(self.linked), variables)
        self.series = np.concatenate([1 + source, first + signal, [0]])
        if len(self.dither):  # the dithered series come last
            self.series[:variables] = first + len(self.signals) + np.arange(variables)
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
        own = np.where(np.eye(variables, dtype=bool), allowed, FORBIDDEN)
        rules[:, self.of(ECHO)] = np.tile(own, len(self.of(ECHO)) // variables)
        rules[range(variables), range(variables)] = rules[list(inputs)] = FORBIDDEN
        rules[:, -1] = REQUIRED
        return rules
