"""The robust model: the regression core with every part."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pfgcg.data.design import Design, windows
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.parts.drivers.part import Drivers
from pfgcg.models.parts.gaps import Gaps
from pfgcg.models.parts.groups.part import Groups
from pfgcg.models.parts.noise.changing import ChangingNoise
from pfgcg.models.parts.own_lags import OwnLags
from pfgcg.models.parts.same_time.part import SameTimeLinks
from pfgcg.models.parts.seasons import Seasons
from pfgcg.models.parts.trend import Trend
from pfgcg.models.prefit import Prefit, read_departures
from pfgcg.models.regression.part import named
from pfgcg.models.regression.sampler import ChainState, RegressionSampler
from pfgcg.models.robust.admission import with_admitted_parts
from pfgcg.models.robust.ordering import rules_of_order, with_order
from pfgcg.models.robust.pilot_data import Rules
from pfgcg.models.robust.stand_in import fit_stand_in, stand_in
from pfgcg.models.settings import Settings


class RobustSampler(RegressionSampler):
    """The sampler of the model in docs/robust.md. It takes what `RegressionSampler` does."""

    # The same-time move sums the noise's levels out, so they are drawn right after it.
    PARTS = (Gaps, Drivers, Seasons, Trend, OwnLags, SameTimeLinks, ChangingNoise, Groups)

    def __init__(
        self,
        design: Design,
        settings: Settings,
        knowledge: np.ndarray,
        lag_rules: np.ndarray | None = None,
        same_time_rules: np.ndarray | None = None,
        *,
        hyper: Hyperparameters = Hyperparameters(),
        prefit: Prefit | None = None,
    ) -> None:
        rules = Rules(knowledge, lag_rules, same_time_rules)
        if prefit is None:
            prefit = read_departures(design, settings.options)
            prefit = with_admitted_parts(prefit, design, settings, rules, hyper)
            if design.grouping is not None:
                prefit = with_order(prefit, design, settings, rules, hyper)
        if len(prefit.order):
            rules = rules_of_order(rules, prefit.order)
        super().__init__(design, settings, *rules, hyper=hyper, prefit=prefit)
        end = windows(design.filled, prefit.rows[-1:] + 1, design.lags)[0]
        self.constants["last_window"] = ("lag", "source"), end

    def finish(self, summary: xr.Dataset, states: Sequence[ChainState]) -> xr.Dataset:
        """Add the stand-in."""
        summary = super().finish(summary, states)
        return summary.assign(fit_stand_in(summary, self.plan.design, super().predict))

    def findings(self, summary: xr.Dataset, times: Any) -> list[str]:
        """Those of the parts, and whether the fit chose to count fewer rows."""
        found, rows = super().findings(summary, times), len(self.prefit.rows)
        if self.prefit.effective_rows < rows and not self.plan.options["effective_rows"]:
            found.append(
                f"Most series have small effects on most others (about "
                f"{self.prefit.background_width:.2g} SD), which {rows:,} rows would turn into sure "
                f"links. So they count as {self.prefit.effective_rows:,.0f}, and a link must stand "
                "out from that background. To change this, give effective_rows."
            )
        if self.prefit.open_direction.any():
            order = summary["target"].values[np.argsort(self.prefit.order)]
            found.append(
                "Groups need the links within a step in one order. A pilot chain, with the groups "
                f"pooled, chose {named(order)}. Where it left a direction open, the link is listed "
                "without one. To choose yourself, give order."
            )
        return found

    @classmethod
    def predict(
        cls, summary: xr.Dataset, past: np.ndarray, phase: np.ndarray | None = None
    ) -> np.ndarray:
        """Map `past` (row, lag, source) to the posterior mean (row, target)."""
        return super().predict(summary, past, phase) + stand_in(summary, past)

    @classmethod
    def bytes_needed(cls, rows: int, variables: int, settings: Settings) -> int:
        """As if every series had noise levels, and there were a driver."""
        chain = rows * (14 * variables + 120) + 12 * variables**2
        return super().bytes_needed(rows, variables, settings) + 8 * (settings.chains + 1) * chain
