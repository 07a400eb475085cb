"""The robust model: the gated model, with a cheaper explanation for all that is not a link."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pfgcg.errors import InputError
from pfgcg.models import gated
from pfgcg.models.base import Option

PARTS = (
    "instant",
    "drivers",
    "volatility",
    "memory",
    "slow",
    "seasons",
    "skew",
    "background",
    "course",
)
SAME_TIME = ("auto", "shocks", "links", "loops")

# What the checks of data and residuals look for, and the parts of which any one allows for it.
_ALLOWED_FOR = {
    "together": {"instant", "drivers"},
    "size": {"volatility"},
    "outliers": {"volatility"},
    "level": {"slow"},
    "cycle": {"seasons"},
    "memory": {"memory"},
    "course": {"course"},
}


def _check(options: Mapping[str, Any]) -> None:
    without = options["without"]
    if options["noise"] == "student" and "volatility" not in without:
        raise InputError(
            "The robust model learns the noise's tails itself. Leave out noise='student', "
            "or fix them by adding without='volatility'."
        )
    if options["drivers"] and "drivers" in without:
        raise InputError("drivers asks for what without='drivers' switches off. Leave one out.")
    if options["same_time"] != "auto" and "instant" in without:
        raise InputError("same_time asks for what without='instant' switches off. Leave one out.")
    if options["effective_rows"] == "auto" and "background" in without:
        raise InputError(
            "effective_rows='auto' needs what without='background' switches off. Leave one out."
        )


def _allows_for(settings: Any) -> frozenset[str]:
    without = set(settings.without)
    found = {kind for kind, parts in _ALLOWED_FOR.items() if parts - without}
    if not without & {"skew", "volatility"}:  # the skew is a parameter of the noise's levels
        found.add("skew")
    return gated.MODEL.allows_for(settings) | found


MODEL = replace(
    gated.MODEL,
    help="also allows for shared shocks, same-time links, hidden drivers, outliers, drift and "
    "seasons",
    sampler_path="pfgcg.models.robust.sampler:RobustSampler",
    options={
        **gated.MODEL.options,
        "without": Option(tuple, (), "Parts of the model to switch off.", PARTS),
        "same_time": Option(
            str,
            "auto",
            "What series share within a step: shocks, which have no direction; links; links and "
            "their loops; or links only where knowledge or clear evidence points to them.",
            SAME_TIME,
        ),
        "drivers": Option(
            int, None, "How many hidden drivers there are. By default the data decide.", least=0
        ),
        "bursts": Option(
            str, None, "The way that bursts go in every series, if known.", ("up", "down")
        ),
    },
    compiled_with=(
        {"drivers": 1},
        {"same_time": "loops"},
        {"noise": "student", "without": "volatility"},
    ),
    check=_check,
    inputs=True,
    allows_for=_allows_for,
    undoes_every_transform=True,
    chooses_powers=lambda settings: "skew" not in settings.without,
)
