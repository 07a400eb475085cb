"""The robust model: the regression core with every part."""

from pfgcg.models.parts.background import Background
from pfgcg.models.parts.controls import Controls
from pfgcg.models.parts.course import SharedCourse
from pfgcg.models.parts.cycles import Cycles
from pfgcg.models.parts.drivers.part import Drivers
from pfgcg.models.parts.gaps import Gaps
from pfgcg.models.parts.groups.part import Groups
from pfgcg.models.parts.noise.changing import ChangingNoise
from pfgcg.models.parts.own_lags import OwnLags
from pfgcg.models.parts.same_time.part import SameTimeLinks
from pfgcg.models.parts.seasons import Seasons
from pfgcg.models.parts.shocks.part import SharedShocks
from pfgcg.models.parts.trend import Trend
from pfgcg.models.regression.sampler import RegressionSampler
from pfgcg.models.settings import Settings


class RobustSampler(RegressionSampler):
    """The sampler of the model in docs/robust.md. It takes what `RegressionSampler` does."""

    PARTS = (
        Controls,
        Gaps,
        Drivers,
        Seasons,
        Cycles,
        Trend,
        OwnLags,
        Background,
        SharedCourse,
        SameTimeLinks,
        ChangingNoise,
        Groups,
        SharedShocks,
    )

    @classmethod
    def bytes_needed(cls, rows: int, variables: int, settings: Settings) -> int:
        """As if every series had noise levels, and there were a driver."""
        chain = rows * (16 * variables + 120) + 20 * variables**2
        return super().bytes_needed(rows, variables, settings) + 8 * (settings.chains + 1) * chain
