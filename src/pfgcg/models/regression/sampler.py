"""A list of parts round the regression core, as a `base.Sampler`."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.data.design import Design
from pfgcg.models.base import OF_TARGET, STANDARDISED, Axes, empty_sums
from pfgcg.models.equations import Equations
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.kernels.steps import Steps
from pfgcg.models.prefit import Prefit, Rules, read_links
from pfgcg.models.regression.building import Builder
from pfgcg.models.regression.columns import Layout
from pfgcg.models.regression.draws import draw_of_terms
from pfgcg.models.regression.part import Arrays, Part, check_order
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.prediction import add_terms, mean_draw_of_terms, mean_products
from pfgcg.models.regression.record import TRACED, record_sweep, score_held_out_rows
from pfgcg.models.regression.shapes import SHAPES
from pfgcg.models.regression.state import Core, Sums
from pfgcg.models.regression.sweep import update_regressions
from pfgcg.models.selection import Pilots
from pfgcg.models.settings import Settings

LINK, LAGGED = ("target", "source"), ("lag", "target", "source")

_STORED_TERMS = 128  # of a target's curves and products in a draw
_STORED = {
    "row_weights": ("fitted_row",),
    "innovation_sd": ("target",),
    "resolution": ("target",),
    "coupled": LINK,
    "effective_rows": (),
}
_UNITS = {
    **dict.fromkeys(["intercept", "basis_weight", "product_weight", "curved_weight"], OF_TARGET),
    **dict.fromkeys(["basis_centre", "basis_spread", "basis_low", "basis_high"], STANDARDISED),
    "prefit_effective_rows": "rows",
}


class ChainState:
    """All that a chain carries from one sweep to the next.

    Attributes:
        core: The regressions.
        parts: The arrays of all parts.
        sums: Those that its steps add to, once it has run.
        steps: Those of a sweep.
    """

    def __init__(self, core: Core, parts: Arrays) -> None:
        self.core, self.parts = core, parts
        self.sums: Arrays | None = None
        self.steps: Steps

    def _asdict(self) -> dict[str, np.ndarray]:
        arrays = self.core.state._asdict() | {f"part.{k}": v for k, v in self.parts.items()}
        if not len(self.core.state.residual):
            del arrays["series"]  # no part changes them, and the chains share them
        for name, graph in (("lagged", self.core.lagged), ("same_time", self.core.same_time)):
            arrays |= {f"{name}.{k}": getattr(graph, k) for k in ("terms", "rates", "propensity")}
        return arrays


class RegressionSampler:
    """The sampler of the model in docs/equations.md. A subclass lists its `PARTS`.

    Args:
        design: The data.
        settings: The lags, the burn-in and the model's options.
        knowledge: The rules, as `Knowledge.arrays` gives them.
        hyper: The fixed numbers of the priors.
        on_sweeps: Is told of the pilots' sweeps.
    """

    PARTS: ClassVar[tuple[type[Part], ...]] = ()
    DROPS_RARE_GAPS: ClassVar[bool] = False  # from a long record, to keep the table
    traced: tuple[str, ...] = TRACED

    def __init__(
        self,
        design: Design,
        settings: Settings,
        *knowledge: np.ndarray,
        hyper: Hyperparameters = Hyperparameters(),
        on_sweeps: Callable[[int], None] = lambda sweeps: None,
    ) -> None:
        prefit = self.screen(design, settings, Rules.of(design, *knowledge), hyper)
        pilots = Pilots(prefit, type(self), on_sweeps)
        for part in self.PARTS:
            prefit = part.select(prefit, pilots)
        self._build(prefit)

    @classmethod
    def screen(
        cls,
        design: Design,
        settings: Settings,
        rules: Rules,
        hyper: Hyperparameters,
        is_pilot: bool = False,
    ) -> Prefit:
        """What the core and each part read from the data, with no pilot."""
        check_order(cls.PARTS)
        has_table = cls.DROPS_RARE_GAPS and settings.noise == "normal"
        prefit = read_links(design, settings, rules, hyper, has_table).with_found(is_pilot=is_pilot)
        for part in cls.PARTS:
            prefit = part.screen(prefit)
        return prefit

    @classmethod
    def of(cls, prefit: Prefit) -> Self:
        """The sampler of a prefit that is already complete."""
        sampler = cls.__new__(cls)
        sampler._build(prefit)
        return sampler

    def _build(self, prefit: Prefit) -> None:
        self.prefit, self.plan, design = prefit, Plan(prefit), prefit.design
        self.parts = [part(self.plan) for part in self.PARTS]
        self.builder = Builder(self.plan)

        layout, shapes = self.plan.layout, self.prefit.shapes
        names, curved = list(SHAPES[: layout.shapes]), layout.terms - layout.variables * layout.lags
        self.coords: dict[str, Any] = {
            "basis": names,
            "term": [*names, "product"] if self.plan.options["terms"] == "all" else names,
            "partner": np.arange(layout.variables),
            "place": np.arange(min(max(curved, 1), _STORED_TERMS)),
        }
        self.summed: dict[str, Axes] = {
            "edge_probability": LINK,
            "lag_probability": LAGGED,
            "term_probability": ("term", *LINK),
            "coefficient": LAGGED,
            "coefficient_square": LAGGED,
            "basis_weight": ("basis", *LAGGED),
            "intercept": ("target",),
        }
        self.drawn: dict[str, Axes] = {"graph": LAGGED, "weight": LAGGED}
        self.drawn |= dict.fromkeys(["noise_precision", "intercept"], ("target",))
        self.drawn |= dict.fromkeys(["curved_term", "curved_weight"], ("target", "place"))
        self.constants: dict[str, tuple[Axes, np.ndarray]] = {
            "basis_centre": (("source",), shapes.centre),
            "basis_spread": (("source",), shapes.spread),
            "basis_mixing": (("source", "basis", "ingredient"), shapes.mixing),
            "basis_low": (("source",), design.filled.min(axis=0)),
            "basis_high": (("source",), design.filled.max(axis=0)),
        }
        for name, axes in _STORED.items():
            self._store(name, axes, getattr(prefit, name))
        self.averaged: tuple[str, ...] = ()
        for part in self.parts:
            for name, axes in part.stored.items():
                self._store(name, axes, prefit.found.get(name, ()))
            self.averaged += part.averaged
            self.coords |= part.coords
            self.summed |= part.summed
            self.drawn |= part.drawn
            self.constants |= part.constants

    def _store(self, name: str, axes: Axes, found: Any) -> None:
        if (value := np.asarray(found)).size:
            plain = value.astype(np.int8) if value.dtype == bool else value
            self.constants[f"prefit_{name}"] = axes, plain

    def start(self, seed: np.random.SeedSequence) -> ChainState:
        """A chain at a random graph."""
        rng = np.random.default_rng(seed)
        core = self.builder.new_core(rng)
        arrays = {name: v for part in self.parts for name, v in part.start(core, rng).items()}
        return ChainState(core, arrays)

    def advance(self, state: ChainState, first_sweep: int, trace: np.ndarray, sums: Arrays) -> None:
        """Run one sweep for each row of `trace`, adding each to `sums`."""
        if state.sums is not sums:
            self._list_steps(state, sums)
        core = state.core
        core.state.sweep[0] = first_sweep
        state.steps.run(core.state.sweep, core.work.trace, trace)

    def _list_steps(self, state: ChainState, sums: Arrays) -> None:
        core, absent = state.core, np.zeros((0, 0))
        own = Sums(*(sums.get(name, absent) for name in Sums._fields))
        calls = [(update_regressions, own)]
        calls += [call for part in self.parts for call in part.updates(core, state.parts)]
        calls += [(score_held_out_rows, own)]
        calls += [call for part in self.parts for call in part.records(core, state.parts, sums)]
        calls += [(record_sweep, own)]
        state.sums, state.steps = sums, Steps(core, calls)

    def empty_sums(self) -> dict[str, np.ndarray]:
        """Zeros for `advance` to add to."""
        return empty_sums(self.summed, self.coords, self.plan.lags, self.plan.variables)

    def work_done(self, state: ChainState) -> float:
        """Roughly how many multiplications the chain has taken."""
        return float(state.core.state.work_done[0])

    def draw(self, state: ChainState) -> dict[str, np.ndarray]:
        """The state's value of everything in `drawn`."""
        drawn = draw_of_terms(state.core, len(self.coords["place"]))
        for part in self.parts:
            part.draw(state.core, state.parts, drawn)
        return drawn

    def finish(self, summary: xr.Dataset, states: Sequence[ChainState]) -> xr.Dataset:
        """Add the products' weights, which the chains sum only where they are in use."""
        for name in self.summed:
            if name.endswith("_probability"):  # rounding can take them past 1
                np.minimum(summary[name].values, 1, out=summary[name].values)
        if self.plan.layout.products:
            cores = [state.core.state for state in states]
            sweeps = sum(core.sweep[0] - self.builder.schedule.burn_in for core in cores)
            summary = summary.assign(mean_products(cores, self.builder.columns, sweeps))
            if "partner" in summary.dims:
                summary = summary.assign_coords(partner=summary["source"].values)
        for part in self.parts:
            summary = part.finish(summary)
        return summary

    def findings(self, summary: xr.Dataset, times: Any) -> list[str]:
        """What the parts found besides links. `times` labels each row of the design."""
        dates = _Dates(pd.Index(times))
        return [sentence for part in self.parts for sentence in part.findings(summary, dates)]

    def cautions(self, summary: xr.Dataset, trace: xr.Dataset) -> list[str]:
        """Say if rows were dropped, or if a limit held the graph back."""
        found, layout, cap = [], self.plan.layout, self.builder.prior.max_parents
        windows = len(self.plan.design.rows)
        if dropped := windows - len(self.prefit.rows):
            found.append(
                f"{dropped} of {windows:,} windows (a row and its lags) have a "
                "gap. They were dropped, since sampling so few would slow a long record down."
            )
        capped = float((trace["most_parents"] >= cap).mean())
        if capped > 0 and cap < layout.variables:
            found.append(
                f"A target reached the cap max_parents={cap} in {100 * capped:.3g}% "
                "of sweeps, so links may be missing. Raise max_parents or leave it out."
            )
        room = self.builder.capacity - 1
        if layout.capacity <= layout.terms and (trace["most_terms"] >= room).any():
            found.append(
                f"A target reached the limit of {room} terms, so links may be missing. "
                "Use fewer lags or terms='linear'."
            )
        return found

    @classmethod
    def units(cls) -> dict[str, str]:
        """Of the core's variables and the parts'."""
        return _UNITS | {name: unit for part in cls.PARTS for name, unit in part.units.items()}

    @classmethod
    def mean_draw(cls, summary: xr.Dataset) -> Arrays:
        """The posterior means, in the form of a single draw."""
        mean = {str(name): array.values for name, array in summary.data_vars.items()}
        mean |= mean_draw_of_terms(summary)
        for part in cls.PARTS:
            part.complete_mean(summary, mean)
        return mean

    @classmethod
    def equations(cls, summary: xr.Dataset, draws: Arrays, is_placed: bool) -> Equations:
        """How these draws make a new row."""
        equations = Equations(summary, draws, is_placed)
        add_terms(equations)
        for part in cls.PARTS:
            part.forward(equations)
        return equations

    @classmethod
    def bytes_needed(cls, rows: int, variables: int, settings: Settings) -> int:
        """Estimate the memory of the sampler and all its chains, stored draws aside."""
        layout = Layout(variables, settings.lags, settings.terms)
        is_student = settings.noise == "student"
        tabled = 0 if is_student else layout.tabled(rows)
        shared = tabled * (tabled + 2048) + 18 * layout.first_auxiliary
        shared += variables**3 * (layout.products > 0 and variables <= 500)
        chain = variables**2 * (settings.lags * (3 + layout.shapes) + 6)
        # The series of all rows, or, if every column is tabled, of those that may be held out.
        laid_out = rows if tabled < layout.first_auxiliary else rows // 4
        series = laid_out * (layout.shapes * variables + 2)
        own_rows = series + 2 * rows * variables if is_student else 0
        # The sums are pooled, saved and put in the data's units, each in a copy.
        return 8 * (shared + series + (settings.chains + 3) * chain + settings.chains * own_rows)


class _Dates:
    """The rows of the design in words, each made when it is asked for."""

    def __init__(self, times: pd.Index) -> None:
        self._times = times

    def __getitem__(self, row: int) -> str:
        if isinstance(self._times, pd.DatetimeIndex) and self._times.is_normalized:
            return str(self._times[row].strftime("%Y-%m-%d"))
        is_count = pd.api.types.is_integer_dtype(self._times)
        return f"row {self._times[row]}" if is_count else str(self._times[row])
