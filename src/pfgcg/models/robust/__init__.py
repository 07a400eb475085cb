"""The robust model: the gated model, with a cheaper explanation for all that is not a link."""

from dataclasses import replace

from pfgcg.models import gated
from pfgcg.models.base import Option

PARTS = ("instant", "drivers", "volatility", "memory", "slow", "seasons", "skew", "background")

MODEL = replace(
    gated.MODEL,
    help="also allows for same-time links, hidden drivers, outliers, drift and seasons",
    sampler_path="pfgcg.models.robust.sampler:RobustSampler",
    options={
        **gated.MODEL.options,
        "without": Option(tuple, (), "Parts of the model to switch off.", PARTS),
    },
    inputs=True,
    robust=True,
    straightens=lambda settings: "skew" not in settings.without,
)
