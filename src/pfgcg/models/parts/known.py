"""What the controls and the calendar's cycles have in common.

    y[t, i] += sum over k of  w[k, i] z[k, t]

The regressors z are known on every row, fitted or new. They are always in, for every target: one
that shows no sign of them may still need them, to cancel their share in a parent.
"""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from pfgcg.models.base import REQUIRED
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.part import Arrays, Call, Part, coefficients_of, record_auxiliary
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core


class KnownRegressors(Part):
    """A subclass names its variable of weights, and the axis of its terms.

    Args:
        plan: The fit's.
        values: (term, row of the design), each of about unit size.
        titles: Of the terms.
    """

    weights: ClassVar[str]
    axis: ClassVar[str]

    @staticmethod
    def allow_for(prefit: Prefit, values: np.ndarray) -> Prefit:
        """What a subclass's screen ends with."""
        if not len(values):
            return prefit
        hyper = prefit.hyper
        shape = hyper.slab_scale_shape + hyper.shape_per_known_term * len(values)
        return replace(prefit, hyper=replace(hyper, slab_scale_shape=shape)).allowing_for(values)

    def __init__(self, plan: Plan, values: np.ndarray, titles: list[str]) -> None:
        super().__init__(plan)
        self.columns = np.zeros(0, int)
        if len(values):
            series = plan.add_signals(values, is_known_ahead=True)
            slab = plan.add_slab(plan.hyper.known_slab)
            self.columns = plan.add_terms(series, slab, rules=REQUIRED)
            self.coords = {self.axis: titles}
            self.summed = self.drawn = {self.weights: (self.axis, "target")}

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        return record_auxiliary(self.plan, self.columns, coefficient=sums.get(self.weights))

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        if len(self.columns):
            weights = coefficients_of(core, self.columns).T * core.data.spread
            drawn[self.weights] = weights.astype(np.float32)
