"""What pilot chains decide: how many hidden drivers a fit has, and how many of its rows count.

A driver that the data do not need trades places with true links, and no chain settles. So the model
is compared with a driver and without, then with a second, and so on. Each side's evidence is the
best of a few short pilot chains, with no loops, and with fixed row weights for noise levels:

    the mean log likelihood, with the paths integrated out  -  (log n - 1) / 2 for each term

That is Schwarz's (1978) criterion, since a draw falls short of the maximum by a half for each term.
Both sides get at least 3 lags, or a driver would win by standing in for the missing ones.

Real systems are seldom exactly sparse, and a long record makes every small effect significant. So
on a long record one more pilot has the background, whose width w gives a null t statistic the
variance 1 + n w^2. If that is above 2, the likelihood is raised to a power (Miller and Dunson 2019)
at which it is only 1.25.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from pfgcg.data.design import Design
from pfgcg.errors import InputError
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.parts.background import Background
from pfgcg.models.parts.drivers.part import FEWEST_DRIVEN, Drivers
from pfgcg.models.parts.own_lags import OwnLags
from pfgcg.models.parts.same_time.part import SameTimeLinks
from pfgcg.models.parts.seasons import Seasons
from pfgcg.models.parts.trend import Trend
from pfgcg.models.prefit import Prefit, read_departures, with_fixed_weights
from pfgcg.models.regression.part import Arrays, Call
from pfgcg.models.regression.sampler import RegressionSampler
from pfgcg.models.regression.state import Core
from pfgcg.models.robust.pilot_data import FEWEST_ROWS, PilotData, Rules
from pfgcg.models.screens.innovations import innovations_of
from pfgcg.models.screens.time_course import seasonal_terms, smooth_terms
from pfgcg.models.settings import Settings

MOST_DRIVERS = 6
"""That are chosen from the data. The paths' cost grows with the cube of their number."""

_FEWEST_LAGS = 3
_LONG = 1200  # rows. Drivers are judged on the latest so many: on more, any flaw is clear evidence
_MOST_BACKGROUND_ROWS = 20_000
_FEWEST_SERIES = 6  # among fewer, the links themselves could pass for a background
_MOST_SLOPES = 160  # of a target in the background's pilot, as a move costs their cube
_BURN_IN, _SCORES, _SWEEPS_A_SCORE = 80, 30, 2
_SMOOTHING = (1, 5, 15)  # rows, of each start: a slow driver adds up over a few, and noise does not
_UNCLEAR = -5.0  # the log Bayes factor from which a driver is a rival worth naming


class _LinksWithoutLoops(SameTimeLinks):
    def updates(self, core: Core, state: Arrays) -> list[Call]:
        return []


class _PilotSampler(RegressionSampler):
    PARTS = (Background, Drivers, Seasons, Trend, OwnLags, _LinksWithoutLoops)


class _Outcome(NamedTuple):
    """Of one pilot chain."""

    evidence: float
    paths: np.ndarray  # (driver, row of the design): their posterior means
    pair_probability: np.ndarray
    are_all_needed: bool  # each driver moves enough series
    background_width: float


def with_admitted_parts(
    prefit: Prefit,
    design: Design,
    settings: Settings,
    rules: Rules,
    hyper: Hyperparameters,
) -> Prefit:
    """Add to the prefit the drivers that the data clearly show, and the rows that count.

    Args:
        prefit: What else was read from the data.
        design: The data.
        settings: The fit's. Only its options matter, of which `drivers` and `effective_rows`
            overrule the data.
        rules: The user's.
        hyper: The fixed numbers of the priors.
    """
    asked, targets = settings.drivers, len(rules.links) - len(design.inputs)
    if asked is not None and asked >= targets:
        raise InputError(
            f"drivers={asked} is too many for {targets} series, whose noise they would take over. "
            f"Give at most {targets - 1}."
        )
    most = min(MOST_DRIVERS, targets // FEWEST_DRIVEN) if len(design.rows) >= FEWEST_ROWS else 0
    most = most if asked is None else asked
    most = 0 if "drivers" in settings.without else most
    given, paths = (settings, rules, hyper), np.zeros((0, len(design.values)))
    if most > 0:
        latest = replace(design, rows=design.rows[-_LONG:])
        power = min(prefit.effective_rows / len(latest.rows), 1)
        prefit = _with_drivers(prefit, _Pilots(latest, *given), most, asked is not None, power)
        paths = prefit.driver_paths
    if _can_measure_background(design, settings):
        pilots = _Pilots(replace(design, rows=design.rows[-_MOST_BACKGROUND_ROWS:]), *given)
        width = pilots.run(paths, 0, has_background=True).background_width
        prefit = replace(prefit, background_width=width)
        if len(pilots.design.rows) * width**2 > 1:
            prefit = replace(prefit, effective_rows=hyper.tolerated_background / width**2)
    return with_fixed_weights(prefit) if prefit.effective_rows < len(prefit.rows) else prefit


def _can_measure_background(design: Design, settings: Settings) -> bool:
    if settings.effective_rows or "background" in settings.without or len(design.rows) <= _LONG:
        return False
    variables = design.values.shape[1]
    return (
        variables >= _FEWEST_SERIES and variables * max(design.lags, _FEWEST_LAGS) <= _MOST_SLOPES
    )


def _with_drivers(
    prefit: Prefit, pilots: "_Pilots", most: int, is_asked: bool, power: float
) -> Prefit:
    none = np.zeros((0, len(pilots.design.values)))
    chosen, gains = pilots.best_of([none, none]), []
    while len(chosen.paths) < most:
        trial = pilots.best_of(pilots.starts_with_one_more(chosen.paths))
        gains.append(power * (trial.evidence - chosen.evidence))
        is_clear = trial.are_all_needed and gains[-1] > pilots.hyper.clear_evidence
        if not (is_asked or is_clear):
            if trial.are_all_needed and gains[-1] > _UNCLEAR:
                lost = (chosen.pair_probability > 0.5) & (trial.pair_probability < 0.5)
                np.fill_diagonal(lost, False)
                prefit = replace(prefit, driver_could_explain=pilots.as_given(lost))
            break
        chosen = trial
    return replace(prefit, driver_paths=chosen.paths, driver_evidence=np.array(gains))


class _Pilots(PilotData):
    """Chains with no loops, and with fixed row weights for noise levels."""

    def __init__(
        self, design: Design, settings: Settings, rules: Rules, hyper: Hyperparameters
    ) -> None:
        super().__init__(design, rules, _FEWEST_LAGS)
        plain = {"noise": "normal", "bursts": None, "effective_rows": None}
        self.settings = replace(settings, burn_in=_BURN_IN, options={**settings.options, **plain})
        self.hyper = hyper
        self.prefit = with_fixed_weights(read_departures(self.design, self.settings.options))

    def starts_with_one_more(self, paths: np.ndarray) -> list[np.ndarray]:
        """The new driver starts as the first principal component of what the others leave."""
        design, prefit, rows = self.design, self.prefit, self.prefit.rows
        known = [paths, seasonal_terms(design, prefit.own_period), smooth_terms(design, rows)[:1]]
        left = innovations_of(
            design.filled, rows, prefit.row_weights, 1, prefit.shapes, np.vstack(known)
        )
        left = np.delete(left, design.inputs, axis=0)
        left = (left / (left.std(axis=1, keepdims=True) + 1e-300)).clip(-4, 4)
        starts = []
        for width in _SMOOTHING:
            smooth = uniform_filter1d(left, width)
            direction = np.linalg.eigh(smooth @ smooth.T)[1][:, -1]
            component = np.sign(direction.sum()) * direction @ smooth
            path = np.zeros(len(design.values))
            path[rows] = component / (component.std() + 1e-300)
            starts.append(np.vstack([paths, path]))
        return starts

    def best_of(self, starts: list[np.ndarray]) -> _Outcome:
        """Run a chain from each of these paths."""
        outcomes = [self.run(paths, seed) for seed, paths in enumerate(starts)]
        return max(outcomes, key=lambda outcome: outcome.evidence)

    def run(self, paths: np.ndarray, seed: int, *, has_background: bool = False) -> _Outcome:
        """Run one chain, with drivers that start at these paths."""
        prefit = replace(self.prefit, driver_paths=paths, has_background=has_background)
        sampler = _PilotSampler(
            self.design, self.settings, *self.rules, hyper=self.hyper, prefit=prefit
        )
        chain, sums = sampler.start(np.random.SeedSequence(seed)), sampler.empty_sums()
        trace = np.zeros((_BURN_IN, len(sampler.traced)))
        sampler.advance(chain, 0, trace, sums)
        for total in sums.values():
            total[...] = 0
        background, drivers = sampler.parts[:2]
        assert isinstance(drivers, Drivers) and isinstance(background, Background)
        state, rows, scores, widths = chain.core.state, len(prefit.rows), [], []
        sweeps = _SCORES * _SWEEPS_A_SCORE
        for sweep in range(_BURN_IN, _BURN_IN + sweeps, _SWEEPS_A_SCORE):
            sampler.advance(chain, sweep, trace[:_SWEEPS_A_SCORE], sums)
            fit = rows * np.log(state.precision) - state.precision * state.squared_error
            score = fit.sum() / 2 + drivers.log_prior_over_posterior(chain.core, chain.parts)
            scores.append(score - state.size.sum() * (np.log(rows) - 1) / 2)
            widths.append(background.widest(chain.core))
        means = np.zeros_like(paths)
        means[:, sampler.coords["row"]] = sums["driver_path"][: len(paths)] / sweeps
        are_all_needed = bool((sums["driver_probability"] > sweeps / 2).all())
        pairs = sums["pair_probability"] / sweeps
        return _Outcome(np.mean(scores), means, pairs, are_all_needed, float(np.mean(widths)))
