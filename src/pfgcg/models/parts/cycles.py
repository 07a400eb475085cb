"""Several cycles at once, from the dates: those that the seasons' three harmonics leave out.

Each regressor is a product of three factors, any of which may be 1: the indicator of some days of
the week, a harmonic of the day, and a harmonic of the year. `screens/cycles.py` chooses them.
"""

from typing import Any, ClassVar

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.models.base import OF_TARGET
from pfgcg.models.equations import Equations, Rows
from pfgcg.models.parts.known import KnownRegressors
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.plan import Plan
from pfgcg.models.screens.cycles import cycle_of, cycle_terms, find_cycles, title_of


class Cycles(KnownRegressors):
    """Switched off by `without="seasons"`."""

    after: ClassVar = ("Controls", "Seasons")
    weights: ClassVar = "cycle_weight"
    axis: ClassVar = "cycle_term"
    stored: ClassVar = {"cycles": ("cycle_term", "cycle_factor")}
    units: ClassVar = {"cycle_weight": OF_TARGET, "cycle_year": "days"}

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        terms = find_cycles(prefit) if prefit.is_on("seasons") else np.zeros((0, 3), int)
        return Cycles.allow_for(prefit.with_found(cycles=terms), _on_design(prefit, terms))

    def __init__(self, plan: Plan) -> None:
        terms = plan.prefit["cycles"]
        super().__init__(plan, _on_design(plan.prefit, terms), [title_of(*own) for own in terms])
        if len(terms):
            self.constants = {"cycle_year": ((), np.array(plan.design.year))}

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        cycles = dict.fromkeys(cycle_of(*term) for term in self.plan.prefit["cycles"])
        return [f"The calendar shows in the series: {listed(cycles)}."] if cycles else []

    @staticmethod
    def forward(equations: Equations) -> None:
        if "cycle_weight" not in equations.draws:
            return
        weights, summary = equations.draws["cycle_weight"], equations.summary
        terms, year = summary["prefit_cycles"].values, summary["cycle_year"].item()

        def cycles(past: np.ndarray, rows: Rows) -> np.ndarray:
            if rows.days is None:
                return np.zeros(1)
            return cycle_terms(terms, rows.days, year).T @ weights

        equations.terms.append(cycles)


def _on_design(prefit: Prefit, terms: np.ndarray) -> np.ndarray:
    days = prefit.design.days
    return (
        np.zeros(0)
        if days is None or not len(terms)
        else cycle_terms(terms, days, prefit.design.year)
    )
