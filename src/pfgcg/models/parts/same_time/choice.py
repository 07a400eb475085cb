"""Which pairs are offered same-time links. All others are offered a shared shock.

The two mistakes are not alike. If a link is taken for a shock, the lagged links that it adds still
help to predict. If a shock is taken for a link, lagged links must cancel the source's past, and
they are false in every sense. So a pair gets a direction only from the user, or on clear evidence.
"""

import numpy as np

from pfgcg.errors import InputError
from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.knowledge import has_cycle
from pfgcg.models.parts.same_time.evidence import link_evidence
from pfgcg.models.prefit import Prefit
from pfgcg.models.selection import Pilots

_PILOTS = 2
_UNDECIDED = 2.0  # a log Bayes factor of less, either way, says nothing of a pair
_LIKELY_DIRECTION = 0.9


def by_knowledge(prefit: Prefit) -> np.ndarray:
    """(target, source): the links that are on offer before any pilot. Inputs act at once."""
    rules, asked = prefit.rules, prefit.settings.same_time
    allowed, required = rules.same_time != FORBIDDEN, rules.same_time == REQUIRED
    is_input = np.isin(range(len(allowed)), prefit.design.inputs)
    _check(prefit, required & ~is_input, ~is_input)
    if not prefit.is_on("instant") or asked == "shocks":
        return allowed & is_input
    known = rules.is_ordered | required | required.T | is_input
    if prefit.design.grouping is not None:
        return _without_loops(prefit, allowed, allowed & known & ~required.T)
    return allowed if asked != "auto" or prefit.settings.bursts else allowed & known


def _check(prefit: Prefit, required: np.ndarray, is_target: np.ndarray) -> None:
    asked, is_ordered = prefit.settings.same_time, prefit.rules.is_ordered
    has_groups = prefit.design.grouping is not None
    if has_cycle(required) and (has_groups or asked == "links"):
        cause = "a fit with groups" if has_groups else "same_time='links'"
        raise InputError(
            f"The links that are required at lag 0 form a loop, which {cause} cannot have. "
            "Require fewer."
        )
    if asked == "loops" and has_groups:
        raise InputError("A fit with groups cannot have loops. Leave out same_time='loops'.")
    if asked == "shocks" and required.any():
        raise InputError(
            "require has a link at lag 0, and same_time='shocks' allows none. Leave one out."
        )
    if (
        asked == "shocks"
        and is_ordered.any()
        and not (is_ordered | is_ordered.T)[is_target].any(axis=1).all()
    ):
        raise InputError(
            "With same_time='shocks', order splits what the shocks share, and must name every "
            "series. Add the others, or leave out same_time."
        )


def _without_loops(prefit: Prefit, allowed: np.ndarray, offered: np.ndarray) -> np.ndarray:
    """With groups, each link must keep one direction, so that det(I - B) is 1 in every unit.

    The clearest directions that `bursts` gives are added first, unless they would close a loop.
    """
    if prefit.settings.same_time == "links":
        if has_cycle(allowed):
            raise InputError(
                "With groups, same_time='links' needs an order of all the series. Give order, or "
                "leave out same_time, so that they share shocks."
            )
        return allowed
    if has_cycle(offered):  # a required link runs round the order, by way of a series outside it
        raise InputError("order and the links required at lag 0 can form a loop. Order them all.")
    if prefit.settings.bursts:
        direction = prefit["direction"] * allowed
        for link in np.argsort(-direction, axis=None)[: np.sum(direction > _LIKELY_DIRECTION)]:
            offered.flat[link] = True
            offered.flat[link] = not has_cycle(offered)
    return offered


def by_evidence(prefit: Prefit, pilots: Pilots) -> Prefit:
    """Add the pairs that pilots with links point to, if the evidence for links is clear.

    It need not be if the user has given some pairs a direction, and so expects links.
    """
    offered, allowed = prefit["same_time_offered"], prefit.rules.same_time != FORBIDDEN
    is_open = allowed & ~(offered | offered.T)
    is_asked = prefit.settings.same_time == "auto" and prefit.is_on("instant")
    if not (is_asked and is_open.any() and prefit.design.grouping is None):
        return prefit
    # The evidence is that of a graph without loops.
    if has_cycle(prefit.rules.same_time == REQUIRED) or not pilots.has_anything_in_common:
        return prefit
    everything = pilots.arranged(allowed)
    looks = [list(pilots.run(seed, same_time_offered=everything))[-1] for seed in range(_PILOTS)]
    evidence = np.array([pilots.as_given(link_evidence(look)) for look in looks]) * pilots.power
    is_likely = (is_open | is_open.T) & ~np.isnan(evidence).all(axis=0)
    gains = np.nan_to_num(evidence).mean(axis=0) * is_likely
    agreed = np.min([pilots.as_given(look.mean("instant_probability")) for look in looks], axis=0)
    is_link = (gains > _UNDECIDED) & (np.maximum(agreed, agreed.T) > _LIKELY_DIRECTION)
    is_shock = gains < -_UNDECIDED
    for_links, against = gains[is_link].sum() / 2, np.abs(gains[is_shock]).sum() / 2
    is_clear = for_links > max(prefit.hyper.clear_evidence, against)
    # Any flaw of the model earns some evidence, but seldom in most pairs.
    is_clear &= 2 * is_link.sum() > np.sum(is_likely & ~is_shock)
    if is_clear or np.delete(offered, prefit.design.inputs, axis=1).any():
        offered = offered | is_open & is_likely & ~is_shock
    return prefit.with_found(
        same_time_offered=offered,
        link_evidence=np.array([for_links, against]),
        link_pairs=np.array([is_link.sum(), is_likely.sum()]) // 2,
    )
