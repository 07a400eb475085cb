"""The robust model: the gated model, with a cheaper explanation for all that is not a link."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pfgcg.errors import InputError
from pfgcg.models import gated
from pfgcg.models.base import Option

PARTS = ("instant", "drivers", "volatility", "memory", "slow", "seasons", "skew", "background")


def _check(options: Mapping[str, Any]) -> None:
    without = options["without"]
    if options["noise"] == "student" and "volatility" not in without:
        raise InputError(
            "The robust model learns the noise's tails itself. Leave out noise='student', "
            "or fix them by adding without='volatility'."
        )
    if options["drivers"] and "drivers" in without:
        raise InputError("drivers asks for what without='drivers' switches off. Leave one out.")


MODEL = replace(
    gated.MODEL,
    help="also allows for same-time links, hidden drivers, outliers, drift and seasons",
    sampler_path="pfgcg.models.robust.sampler:RobustSampler",
    options={
        **gated.MODEL.options,
        "without": Option(tuple, (), "Parts of the model to switch off.", PARTS),
        "drivers": Option(
            int, None, "How many hidden drivers there are. By default the data decide.", least=0
        ),
        "bursts": Option(
            str, None, "The way that bursts go in every series, if known.", ("up", "down")
        ),
    },
    compiled_with=({"drivers": 1}, {"noise": "student", "without": "volatility"}),
    check=_check,
    inputs=True,
    robust=True,
    straightens=lambda settings: "skew" not in settings.without,
)
