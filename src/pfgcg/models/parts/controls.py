"""The user's controls, now and at the lags. `data/controls.py` makes their regressors."""

from typing import ClassVar

import numpy as np

from pfgcg.models.base import OF_TARGET
from pfgcg.models.equations import Equations, Rows
from pfgcg.models.parts.known import KnownRegressors
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.plan import Plan


class Controls(KnownRegressors):
    """A weight is for one SD of what is new in its term, beside the terms before it."""

    weights: ClassVar = "control_weight"
    axis: ClassVar = "control_term"
    units: ClassVar = {"control_weight": OF_TARGET}

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        controls = prefit.design.controls
        return prefit if controls is None else Controls.allow_for(prefit, controls.T)

    def __init__(self, plan: Plan) -> None:
        controls, terms = plan.design.controls, plan.design.control_terms
        if controls is None or terms is None:
            super().__init__(plan, np.zeros(0), [])
        else:
            super().__init__(plan, controls.T, terms.titles)

    @staticmethod
    def forward(equations: Equations) -> None:
        def controls(past: np.ndarray, rows: Rows) -> np.ndarray:
            return np.zeros(1) if rows.controls is None else rows.controls @ weights

        if (weights := equations.draws.get("control_weight", np.zeros(0))).size:
            equations.terms.append(controls)
