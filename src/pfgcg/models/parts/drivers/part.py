"""Hidden drivers: series that were not measured, and that move several that were.

    y[t, i] += sum over drivers k and lags l = 0..L of  loading[i, k, l] f[t - l, k]
    f[t, k] = rho[k] f[t - 1, k] + sqrt(1 - rho[k]^2) standard normal noise

This is a dynamic factor model (Geweke 1977) with sparse loadings. Each loading is an auxiliary
regressor, with a rate for each driver and lag, and a slab for each driver. `admission.py` says how
many drivers there are.
"""

from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.models.base import OF_TARGET
from pfgcg.models.equations import Equations, Hidden
from pfgcg.models.kernels.jit import Step
from pfgcg.models.parts.drivers.admission import FEWEST_DRIVEN, admit_drivers
from pfgcg.models.parts.drivers.paths import JOINT_TERMS, Paths, draw_paths
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.gram import rows_of
from pfgcg.models.regression.part import (
    Arrays,
    Call,
    Part,
    coefficients_of,
    effect_size,
    named,
)
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.selection import Pilots

_START_NOISE = 0.3  # the SD of what each chain adds to the prefit's paths
_SLOW = 0.5  # the autocorrelation from which a driver is called slow
_MUCH_LIKE = 0.85  # the correlation of a driver's path with one series
_MOST_LINKS = 5  # that a finding names


class _DriverSums(NamedTuple):
    first_series: int
    first_column: int
    least_effect: float
    fewest_driven: int
    autocorrelation: np.ndarray  # the state's
    is_driven: np.ndarray  # (target,): workspace
    driver_probability: np.ndarray
    driver_memory: np.ndarray
    driver_path: np.ndarray
    loading_probability: np.ndarray
    driven_probability: np.ndarray


class Drivers(Part):
    """Switched off by `without="drivers"` or `drivers=0`."""

    stored: ClassVar = {
        "driver_evidence": ("driver_tried",),
        "driver_could_explain": ("target", "source"),
    }
    units: ClassVar = {"loading": OF_TARGET}
    averaged = ("loading",)

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        return prefit.with_found(driver_paths=np.zeros((0, len(prefit.design.values))))

    @staticmethod
    def select(prefit: Prefit, pilots: Pilots) -> Prefit:
        return admit_drivers(prefit, pilots)

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        hyper, self.count = plan.hyper, len(plan.prefit["driver_paths"])
        self.series = plan.add_signals(plan.prefit["driver_paths"], is_fixed=False)
        self.columns = len(plan.columns.lag) + np.arange(self.count * (plan.lags + 1))
        for series in self.series:
            plan.reads_residuals, slab = True, plan.add_slab(hyper.auxiliary_slab)
            for lag in range(plan.lags + 1):
                rate = hyper.auxiliary_rate if lag else hyper.loading_rate
                plan.add_terms(np.array([series]), slab, rate, lag=lag)
        self.is_start = np.isin(plan.times, plan.design.starts)
        self.is_start |= np.diff(plan.times, prepend=-2) > 1
        self.coords = {
            "driver": np.arange(1, max(self.count, 1) + 1),
            "delay": np.arange(plan.lags + 1),
            "row": plan.times[plan.lags :],
        }
        self.summed = {
            "driver_probability": ("driver",),
            "driver_memory": ("driver",),
            "driver_path": ("driver", "row"),
            "loading_probability": ("driver", "target"),
            "driven_probability": ("target",),
        }
        self.drawn = {
            "loading": ("target", "driver", "delay"),
            "driver_memory": ("driver",),
            "driver_end": ("driver", "delay"),
        }

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        autocorrelation = np.zeros(self.count)
        for driver, series in enumerate(self.series):
            path = core.state.series[series]
            z = np.arctanh(path[1:] @ path[:-1] / (path @ path + 1e-9)) + rng.normal(0, 0.2)
            low, high = self.plan.hyper.driver_z_range
            autocorrelation[driver] = np.tanh(np.clip(z, low + 0.01, high - 0.01))
            path += _START_NOISE * rng.standard_normal(len(path))
        return {"autocorrelation": autocorrelation, "loading_columns": self.columns.copy()}

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        if not self.count:
            return []
        cells, width = self.count * len(self.is_start), len(self.columns)
        paths = Paths(
            first_series=int(self.series[0]),
            first_column=int(self.columns[0]),
            z_range=np.array(self.plan.hyper.driver_z_range),
            is_start=self.is_start,
            autocorrelation=state["autocorrelation"],
            shock_precision=state["shock_precision"],
            shock_weights=state["shock_weights"],
            noise_shift=state["noise_shift"],
            noise_precision=np.zeros_like(state["shock_precision"]),
            natural=np.zeros_like(core.state.residual),
            loadings=np.zeros((self.plan.variables, width)),
            precise_loadings=np.zeros((self.plan.variables, width)),
            band=np.zeros((2, width, cells)),
            whitened=np.zeros((2, cells)),
            joint=np.zeros((JOINT_TERMS, 2), np.int64),
            coupling=np.zeros((JOINT_TERMS, cells | 9)),  # so that rows share no cache sets
            precision=np.zeros((JOINT_TERMS, JOINT_TERMS)),
            shift=np.zeros(JOINT_TERMS),
            weighted=np.zeros(len(core.data.row_weights)),
        )
        return [(draw_paths, paths)]

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        if not self.count:
            return []
        own = _DriverSums(
            first_series=int(self.series[0]),
            first_column=int(self.columns[0]),
            least_effect=self.plan.hyper.least_reported_effect,
            fewest_driven=1 if self.plan.options["drivers"] else FEWEST_DRIVEN,
            autocorrelation=state["autocorrelation"],
            is_driven=np.zeros(self.plan.variables, bool),
            **{name: sums[name] for name in self.summed},
        )
        return [(_add_drivers, own)]

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        shape = len(self.coords["driver"]), self.plan.lags + 1
        drawn["loading"] = np.zeros((self.plan.variables, *shape), np.float32)
        drawn["driver_memory"], drawn["driver_end"] = np.zeros(shape[0]), np.zeros(shape)
        if self.count:
            loadings = core.data.spread[:, None] * coefficients_of(core, self.columns)
            drawn["loading"][:] = loadings.reshape(-1, *shape)
            drawn["driver_memory"][:] = state["autocorrelation"]
            drawn["driver_end"][:] = core.state.series[self.series, : -shape[1] - 1 : -1]

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        names, found = summary["target"].values, []
        values = self.plan.design.filled[summary["row"].values].T
        for driver in np.flatnonzero(summary["driver_probability"].values > 0.5):
            moved = names[summary["loading_probability"].values[driver] > 0.5]
            if not len(moved):
                continue
            rho = summary["driver_memory"].values[driver]
            kind = "changes slowly" if rho > _SLOW else "acts as a common shock"
            found.append(
                f"A hidden driver moves {named(moved)}. It {kind} (autocorrelation {rho:.2f})."
            )
            likeness = np.abs(np.corrcoef(summary["driver_path"].values[driver], values)[0, 1:])
            if likeness.max() > _MUCH_LIKE:
                twin = str(names[likeness.argmax()])
                found[-1] += (
                    f" It is much like {twin!r} (correlation {likeness.max():.2f}). If that series "
                    f"is the cause, and nothing here drives it, fit with inputs={twin!r}."
                )
        return found + self._rival_explanation(summary)

    def _rival_explanation(self, summary: xr.Dataset) -> list[str]:
        names, link = summary["target"].values.tolist(), summary["link_probability"].values
        in_doubt = self.plan.prefit.found.get("driver_could_explain", False) & (
            summary["pair_probability"].values > 0.5
        )
        pairs = [
            f"{names[source]!r} with {names[target]!r}"
            for target, source in np.argwhere(
                in_doubt & ((link > link.T) | np.tril(link == link.T))
            )
        ]
        if not pairs:
            return []
        return [
            f"{'One more' if self.count else 'A'} hidden driver would explain these pairs about as "
            f"well: {listed(pairs, _MOST_LINKS)}. The evidence for it is not clear, so they "
            f"are kept. To see the graph with it, fit with drivers={self.count + 1}."
        ]

    @staticmethod
    def forward(equations: Equations) -> None:
        """A driver's states are its values at each delay."""
        loadings = equations.draws.get("loading", np.zeros((0, 0, 0, 0)))
        for driver in np.flatnonzero(loadings.any(axis=(0, 1, 3))):
            rho = equations.draws["driver_memory"][:, driver, None, None]
            delay, first = np.arange(loadings.shape[3]), np.eye(loadings.shape[3], 1)
            transition = np.eye(len(delay), k=-1) + rho * first * first.T
            states = transition, np.sqrt(1 - rho**2) * first, rho ** np.abs(delay[:, None] - delay)
            equations.hidden.append(Hidden(*states, loadings[:, :, driver], "hidden drivers"))


@Step
def _add_drivers(core: Core, sums: _DriverSums) -> None:
    """A driver counts while it has an effect worth reporting on enough series."""
    variables, columns = len(core.state.size), core.data.lags + 1
    for target in range(variables):
        sums.is_driven[target] = False
    for driver in range(len(sums.autocorrelation)):
        first, driven = sums.first_column + driver * columns, 0
        for target in range(variables):
            driven += effect_size(core, target, first, columns) > sums.least_effect
        if driven >= sums.fewest_driven:
            sums.driver_probability[driver] += 1
            for target in range(variables):
                if effect_size(core, target, first, columns) > sums.least_effect:
                    sums.loading_probability[driver, target] += 1
                    sums.is_driven[target] = True
        sums.driver_memory[driver] += sums.autocorrelation[driver]
        total, path = sums.driver_path[driver], rows_of(core, sums.first_series + driver, 0)
        for t in range(len(total)):
            total[t] += path[t]
    for target in range(variables):
        sums.driven_probability[target] += sums.is_driven[target]
