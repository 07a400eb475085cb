"""Two more of a series' own lags, for one that remembers more than the fit's L.

    y[t, i] += a[i] y[t - L - 1, i] + b[i] y[t - L - 2, i]

Without them, a child's past would stand in for its parent's, as a false link. They are auxiliary
regressors with a rate for each lag. Before its start, a recording repeats its first row.
"""

from typing import Any

import numpy as np
import xarray as xr

from pfgcg.models.base import FORBIDDEN, FREE
from pfgcg.models.equations import Equations, Rows
from pfgcg.models.regression.part import (
    SURE,
    Arrays,
    Call,
    Part,
    coefficients_of,
    named,
    record_auxiliary,
)
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core

EXTRA_LAGS = 2


class OwnLags(Part):
    """Switched off by `without="memory"` or a list of lags. A panel has no rows to spare for it."""

    averaged = ("echo_weight",)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.drawn = {"echo_weight": ("echo", "target")}
        self.summed = {"memory_probability": ("target",)}
        self.coords = {"echo": plan.lags + np.arange(1, EXTRA_LAGS + 1)}
        self.columns: list[np.ndarray] = []
        design, hyper = plan.design, plan.hyper
        if not plan.prefit.is_on("memory") or design.panel or plan.prefit.settings.lags_are_listed:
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

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        columns = np.ravel(self.columns)
        return record_auxiliary(self.plan, columns, matters=sums["memory_probability"])

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        drawn["echo_weight"] = np.zeros((EXTRA_LAGS, self.plan.variables), np.float32)
        for delay, columns in enumerate(self.columns):
            drawn["echo_weight"][delay] = coefficients_of(core, columns).diagonal()

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        names = summary["target"].values[summary["memory_probability"].values > SURE]
        if not len(names):
            return []
        return [
            f"More of their own past than lags={self.plan.lags} is remembered by {named(names)}, "
            f"up to lag {self.plan.lags + EXTRA_LAGS}. The list of links leaves that out."
        ]

    @staticmethod
    def forward(equations: Equations) -> None:
        weights, lags = (
            equations.draws.get("echo_weight", np.zeros(0)),
            equations.summary.sizes["lag"],
        )
        centre = equations.summary["basis_centre"].values

        def longer_memory(past: np.ndarray, rows: Rows) -> np.ndarray:
            return ((past[:, :, lags : lags + EXTRA_LAGS] - centre) * weights[:, None]).sum(axis=2)

        if weights.any():
            equations.memory = lags + EXTRA_LAGS
            equations.terms.append(longer_memory)
