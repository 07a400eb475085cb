"""The gated model: the regression core with the fewest parts."""

from pfgcg.models.parts.background import Background
from pfgcg.models.parts.controls import Controls
from pfgcg.models.parts.gaps import Gaps
from pfgcg.models.parts.groups.part import Groups
from pfgcg.models.parts.noise.plain import PlainNoise
from pfgcg.models.regression.sampler import RegressionSampler


class GatedSampler(RegressionSampler):
    """The sampler of the model in docs/gated.md."""

    PARTS = (Controls, Gaps, Background, PlainNoise, Groups)
    DROPS_RARE_GAPS = True
