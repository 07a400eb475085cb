"""Two more of a series' own lags, for one that remembers more than the fit's L.

    y[t, i] += a[i] y[t - L - 1, i] + b[i] y[t - L - 2, i]

Without them, a child's past would stand in for its parent's, as a false link. They are auxiliary
regressors with a rate for each lag. Before its start, a recording repeats its first row.
"""

import numpy as np
import xarray as xr

from pfgcg.models.base import FORBIDDEN, FREE
from pfgcg.models.regression.part import Arrays, Part, Row, Stage, coefficients_of
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core

EXTRA_LAGS = 2


class OwnLags(Part):
    """Switched off by `without="memory"`. Many short recordings have no rows to spare for it."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.drawn = {"echo_weight": ("echo", "target")}
        self.coords = {"echo": plan.lags + np.arange(1, EXTRA_LAGS + 1)}
        self.columns: list[np.ndarray] = []
        design, hyper = plan.design, plan.hyper
        if not plan.is_on("memory") or design.panel:
            return
        every = np.arange(len(design.values))
        first = design.starts[design.recording_of(every)]
        is_own = np.eye(plan.variables, dtype=bool) & (plan.link_rules != FORBIDDEN)
        rules, slab = np.where(is_own, FREE, FORBIDDEN), plan.add_slab(hyper.auxiliary_slab)
        for delay in range(1, EXTRA_LAGS + 1):
            earlier = design.filled[np.maximum(every - delay, first)]
            series = plan.add_signals(plan.prefit.shapes.standardise(earlier).T)
            self.columns.append(
                plan.add_terms(series, slab, hyper.auxiliary_rate, lag=plan.lags, rules=rules)
            )

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        drawn["echo_weight"] = np.zeros((EXTRA_LAGS, self.plan.variables), np.float32)
        for delay, columns in enumerate(self.columns):
            drawn["echo_weight"][delay] = coefficients_of(core, columns).diagonal()

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Stage:
        weights, centre = draws["echo_weight"].values, summary["basis_centre"].values
        older: list[np.ndarray] = []  # the rows that have left the window, the latest first

        def stage(value: np.ndarray, past: np.ndarray, row: Row) -> np.ndarray:
            oldest = past[:, :, -1] - centre
            rows = older or [oldest] * EXTRA_LAGS
            added = np.einsum("ldpi,dli->dpi", rows, weights)
            older[:] = [oldest, *rows[:-1]]
            return value + added

        return stage
