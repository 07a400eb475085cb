"""The order of the same-time links in a fit with groups.

Each group and subject has slopes of its own. With loops each would need its own det(I - B), and a
link could be reversed only together with all of its departures. So unless the user's rules allow no
loop, pilot chains are run with the groups pooled, and the fit keeps to the order that suits them.

The order is found by ranked pairs (Tideman 1987): the clearest directions are fixed first, and one
that would close a loop is passed over.
"""

from dataclasses import replace

import numpy as np

from pfgcg.data.design import Design
from pfgcg.errors import InputError
from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.knowledge import has_cycle
from pfgcg.models.parts.drivers.part import Drivers
from pfgcg.models.parts.noise.changing import ChangingNoise
from pfgcg.models.parts.own_lags import OwnLags
from pfgcg.models.parts.same_time.part import SameTimeLinks, rules_within_step
from pfgcg.models.parts.seasons import Seasons
from pfgcg.models.parts.trend import Trend
from pfgcg.models.prefit import Prefit, read_departures, with_fixed_weights, with_unit_noise
from pfgcg.models.regression.part import SURE
from pfgcg.models.regression.sampler import RegressionSampler
from pfgcg.models.robust.pilot_data import PilotData, Rules
from pfgcg.models.settings import Settings

_CHAINS, _BURN_IN, _SWEEPS = 3, 80, 60
_LEAST_MARGIN = 0.05  # between the probabilities of the two directions, that counts


class _PooledSampler(RegressionSampler):
    PARTS = (Drivers, Seasons, Trend, OwnLags, SameTimeLinks, ChangingNoise)


def with_order(
    prefit: Prefit, design: Design, settings: Settings, rules: Rules, hyper: Hyperparameters
) -> Prefit:
    """Add to the prefit an order, if one is needed, and then the noise of the groups' units."""
    given = rules_within_step(_same_time(rules), design, "instant" not in settings.without)
    allowed = given != FORBIDDEN
    if has_cycle(given == REQUIRED):
        raise InputError(
            "The links that are required at lag 0 form a loop, which a fit with groups cannot "
            "have. Require fewer, or give an order."
        )
    if has_cycle(allowed):
        pilot = PilotData(design, rules)
        probability = _pooled_probability(prefit, pilot, settings, hyper)
        # What the user has settled ranks above all that the pilots found.
        settled = pilot.arranged((allowed & ~allowed.T) + 2.0 * (given == REQUIRED))
        order = _ranked_pairs(probability - probability.T + 2 * settled)[np.argsort(pilot.order)]
        is_clear = pilot.as_given((probability > SURE) & (probability.T < 1 - SURE))
        is_clear |= given == REQUIRED
        is_open = allowed & allowed.T & ~(is_clear | is_clear.T)
        prefit = replace(prefit, order=order, open_direction=is_open)
        allowed &= order[:, None] > order
    return with_unit_noise(prefit, design, allowed)


def rules_of_order(rules: Rules, order: np.ndarray) -> Rules:
    """Also forbid, within the step, every link to a series that has an earlier place."""
    same_time = np.where(order[:, None] > order, _same_time(rules), FORBIDDEN)
    return rules._replace(same_time=same_time.astype(np.int8))


def _same_time(rules: Rules) -> np.ndarray:
    return np.minimum(rules.links, FREE) if rules.same_time is None else rules.same_time


def _pooled_probability(
    prefit: Prefit, pilot: PilotData, settings: Settings, hyper: Hyperparameters
) -> np.ndarray:
    """Of each same-time link, in the pilots' order."""
    settings = replace(settings, burn_in=_BURN_IN, options={**settings.options, "bursts": None})
    own = read_departures(pilot.design, settings.options)
    own = replace(own, driver_paths=prefit.driver_paths)
    if len(prefit.direction):  # the pilots' signs are not the user's
        own = replace(own, direction=pilot.arranged(prefit.direction))
    if prefit.effective_rows < len(own.rows):
        own = with_fixed_weights(replace(own, effective_rows=prefit.effective_rows))
    sampler = _PooledSampler(pilot.design, settings, *pilot.rules, hyper=hyper, prefit=own)
    sums = sampler.empty_sums()
    for seed in range(_CHAINS):
        trace = np.zeros((_BURN_IN + _SWEEPS, len(sampler.traced)))
        sampler.advance(sampler.start(np.random.SeedSequence(seed)), 0, trace, sums)
    return sums["instant_probability"] / (_CHAINS * _SWEEPS)


def _ranked_pairs(margin: np.ndarray) -> np.ndarray:
    """Each series' place, from the margin (target, source) by which source comes first."""
    follows = np.eye(len(margin), dtype=bool)  # (later, earlier), closed under chaining
    targets, sources = np.nonzero(margin > _LEAST_MARGIN)
    for link in np.argsort(-margin[targets, sources], kind="stable"):
        target, source = targets[link], sources[link]
        if not follows[source, target]:
            follows |= np.outer(follows[:, target], follows[source])
    return np.argsort(np.argsort(follows.sum(axis=1), kind="stable"))
