"""The gated model as a `Sampler`: it sets up the kernels' arrays and reads their results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pfgcg.data.design import FEWEST_ROWS, Design
from pfgcg.errors import InputError
from pfgcg.models.base import FORBIDDEN, REQUIRED, Axes
from pfgcg.models.gated.columns import (
    KIND,
    LAG,
    PARTNER,
    SOURCE,
    Regressors,
    lay_out,
    list_columns,
    table_size,
    tabulate,
    times_of,
)
from pfgcg.models.gated.factor import LARGEST_GROUP, new_factor
from pfgcg.models.gated.prior import STUDENT_DEGREES, default_prior
from pfgcg.models.gated.screening import row_weights, screen_pairs
from pfgcg.models.gated.selection import UNUSABLE, UNUSED, Selection
from pfgcg.models.gated.shapes import SHAPES, Shapes, fit_shapes
from pfgcg.models.gated.state import Problem, State, Sums
from pfgcg.models.gated.sweep import TRACED, run_sweeps
from pfgcg.models.kernels.generator import new_generator
from pfgcg.models.settings import Settings

_LINK, _LAGGED = ("target", "source"), ("lag", "target", "source")


class GatedSampler:
    """The collapsed Gibbs sampler of the model in docs/gated.md."""

    traced: tuple[str, ...] = TRACED
    drawn: Mapping[str, Axes] = {
        "graph": _LAGGED,
        "weight": _LAGGED,
        "noise_precision": ("target",),
    }

    def __init__(self, design: Design, settings: Settings, knowledge: np.ndarray) -> None:
        values, lags, variables = design.values, design.lags, design.values.shape[1]
        rows = design.complete(design.rows)
        _check_rows(len(rows), len(design.rows), lags)
        _check_cap(settings.max_parents, knowledge)
        self._lags, self._dropped = lags, len(design.rows) - len(rows)
        self._max_parents = min(settings.max_parents or variables, variables)

        layout = _Layout(variables, lags, settings)
        self._layout = layout
        shapes = fit_shapes(values, times_of(rows, lags), layout.shapes)
        columns = list_columns(variables, lags, layout.shapes, layout.products > 0)
        weights = row_weights(values, rows, lags, shapes)
        coupled, promising = screen_pairs(
            values, rows, weights, lags, shapes, columns[layout.own :]
        )
        table = tabulate(values, rows, weights, lags, shapes, columns[: layout.tabled])
        untabled = slice(None if layout.tabled < len(columns) else 0)
        series, weights = lay_out(values, rows[untabled], weights[untabled], lags, shapes)
        self._data = Regressors(columns, table, table.diagonal().copy(), series, weights, weights)
        held_out = design.complete(design.held_out_rows)
        series, is_held_out = lay_out(values, held_out, np.ones(len(held_out)), lags, shapes)
        self._held_out = Regressors(
            columns, np.zeros((0, 0)), np.zeros(0), series, is_held_out, is_held_out
        )
        self._status = _initial_status(columns, shapes, lags)
        self._prior = default_prior(len(rows), lags, layout.shapes, coupled)
        self._problem = Problem(
            knowledge=np.ascontiguousarray(knowledge, dtype=np.int8),
            promising=layout.own + promising,
            row_weights=weights,
            rows=len(rows),
            degrees=STUDENT_DEGREES if settings.noise == "student" else np.inf,
            burn_in=settings.burn_in,
            centre=shapes.centre,
            spread=shapes.spread,
        )

        names = list(SHAPES[: layout.shapes])
        self.coords: Mapping[str, Any] = {
            "basis": names,
            "term": names + ["product"] * (settings.terms == "all"),
            "partner": np.arange(variables),
        }
        self.summed: Mapping[str, Axes] = {
            "edge_probability": _LINK,
            "lag_probability": _LAGGED,
            "term_probability": ("term", *_LINK),
            "coefficient": _LAGGED,
            "coefficient_square": _LAGGED,
            "basis_weight": ("basis", *_LAGGED),
            "intercept": ("target",),
        } | ({"product_weight": (*_LINK, "partner")} if layout.products else {})
        self.constants: Mapping[str, tuple[Axes, np.ndarray]] = {
            "basis_centre": (("source",), shapes.centre),
            "basis_spread": (("source",), shapes.spread),
            "basis_mixing": (("source", "basis", "ingredient"), shapes.mixing),
        }

    def start(self, seed: np.random.SeedSequence) -> State:
        """Start each target from its required links, its own past, and two sources at random."""
        generator = np.random.default_rng(seed)
        knowledge, layout = self._problem.knowledge, self._layout
        variables, groups = len(knowledge), len(self._prior.slab_of)
        state = State(
            rng=new_generator(int(generator.integers(2**63))),
            size=np.ones(variables, dtype=np.int64),
            terms=np.zeros((variables, layout.capacity), dtype=np.int64),
            weights=np.zeros((variables, layout.capacity)),
            graph=np.zeros((variables, variables), dtype=np.int8),
            precision=generator.uniform(1, 2, variables),
            graph_rates=np.log(self._prior.graph_counts),
            term_rates=np.log(self._prior.term_counts / self._prior.term_counts.sum(1)[:, None]),
            variance=np.full(groups, generator.uniform(0.1, 1)),
            conditional=np.zeros((*knowledge.shape, 1 + self._lags + len(self.coords["term"]))),
            interest=np.full(knowledge.shape, 0.5),
        )
        for target, known in enumerate(knowledge):
            wanted = [*np.flatnonzero(known == REQUIRED), target]
            wanted += list(generator.integers(variables, size=2))
            allowed = [j for j in dict.fromkeys(wanted) if known[j] != FORBIDDEN]
            parents = np.array(allowed[: self._max_parents], dtype=np.int64)
            state.graph[target, parents] = 1
            state.size[target] += len(parents)
            state.terms[target, 1 : state.size[target]] = 1 + variables + parents * layout.kinds
        return state

    def advance(
        self, state: State, first_sweep: int, trace: np.ndarray, sums: Mapping[str, np.ndarray]
    ) -> None:
        """Run one sweep for each row of `trace`, adding each to `sums`."""
        variables, data, held_out = len(state.size), self._data, self._held_out
        candidates = self._layout.kinds + LARGEST_GROUP * (variables + 1)
        selection = Selection(
            counts=np.array([0, 0, 0, self._max_parents]),
            status=self._status.copy(),
            uses=np.zeros(variables, dtype=np.int64),
            knowledge=np.zeros(variables, dtype=np.int8),
            graftable=np.zeros(variables, dtype=bool),
            link_odds=np.zeros(variables),
            all_off=np.zeros(2),
            term_rates=state.term_rates,
            variance=state.variance,
        )
        trace[:] = 0
        run_sweeps(
            self._problem,
            self._prior,
            data._replace(weights=data.weights.copy(), buffer=np.empty_like(data.weights)),
            held_out._replace(buffer=np.empty_like(held_out.weights)),
            new_factor(self._layout.capacity, candidates),
            selection,
            state,
            np.zeros(3 * candidates, dtype=np.int64),
            np.zeros((2, len(state.variance))),
            Sums(*(sums.get(name, np.zeros((0, 0, 0))) for name in Sums._fields)),
            first_sweep,
            trace,
        )

    def draw(self, state: State) -> Mapping[str, np.ndarray]:
        """The lags at which each link has a term, the linear weights, and the noise."""
        spread, shape = self._problem.spread, (self._lags, *state.graph.shape)
        places = np.arange(state.terms.shape[1])
        target, place = np.nonzero((places > 0) & (places < state.size[:, None]))
        terms = self._data.columns[state.terms[target, place]]
        lag, source = terms[:, LAG] - 1, terms[:, SOURCE]
        graph, weight = np.zeros(shape, dtype=np.int8), np.zeros(shape, dtype=np.float32)
        graph[lag, target, source] = graph[lag, target, terms[:, PARTNER]] = 1
        slope = state.weights[target, place] * spread[target] / spread[source]
        linear = terms[:, KIND] < self._lags
        weight[lag[linear], target[linear], source[linear]] = slope[linear]
        return {"graph": graph, "weight": weight, "noise_precision": state.precision / spread**2}

    def cautions(self, summary: xr.Dataset, trace: xr.Dataset) -> list[str]:
        """Say if rows were dropped, or if a limit held the graph back."""
        found = []
        if self._dropped:
            found.append(
                f"The gated model dropped {self._dropped} of {self._dropped + self._problem.rows} "
                "windows (a row and its lags) because they have a gap. model='pfgcg' uses them."
            )
        capped = float((trace["most_parents"] >= self._max_parents).mean())
        if capped > 0 and self._max_parents < len(self._problem.knowledge):
            found.append(
                f"A target reached the cap max_parents={self._max_parents} in {100 * capped:.3g}% "
                "of sweeps, so links may be missing. Raise max_parents or leave it out."
            )
        room = self._layout.capacity - 1
        if room < self._layout.terms and (trace["most_terms"] >= room).any():
            found.append(
                f"A target reached the limit of {room} terms, so links may be missing. "
                "Use fewer lags, terms='linear' or model='pfgcg'."
            )
        return found

    @staticmethod
    def predict(summary: xr.Dataset, past: np.ndarray) -> np.ndarray:
        """Map standardised `past` (row, lag, source) to the posterior mean (row, target)."""
        shapes = Shapes(*(summary[f"basis_{name}"].values for name in Shapes._fields))
        mean = np.tile(summary["intercept"].values, (len(past), 1))
        for lag in range(past.shape[1]):
            weight = summary["basis_weight"].values[:, lag]
            mean += np.tensordot(shapes.evaluate(past[:, lag]), weight, axes=([0, 1], [0, 2]))
        if "product_weight" in summary:
            x = shapes.standardise(past[:, 0])
            for target, weight in enumerate(summary["product_weight"].values):
                mean[:, target] += ((x @ weight) * x).sum(axis=1)
        return mean

    @staticmethod
    def bytes_needed(rows: int, variables: int, settings: Settings) -> int:
        """Estimate the memory of the sampler and all its chains, stored draws aside."""
        layout = _Layout(variables, settings.lags, settings)
        shared = layout.tabled * (layout.tabled + 2048) + 40 * (layout.own + layout.products)
        chain = variables**2 * (settings.lags * (3 + layout.shapes) + 6)
        chain += variables**3 * (layout.products > 0)
        chain += layout.capacity * (2 * layout.capacity + 3 * variables)
        # The series of all rows, or, if every column is tabled, of those that may be held out.
        laid_out = rows if layout.tabled < layout.own + layout.products else rows // 4
        shared += laid_out * (layout.shapes * variables + 2)
        chain += 2 * laid_out
        # The sums are pooled, saved and put in the data's units, each in a copy.
        return 8 * (shared + (settings.chains + 3) * chain)


class _Layout:
    """How many columns there are of each sort."""

    def __init__(self, variables: int, lags: int, settings: Settings) -> None:
        nonlinear = settings.terms == "all"
        self.shapes = len(SHAPES) if nonlinear else 1
        self.kinds = self.shapes * lags
        self.own = 1 + variables + variables * self.kinds  # with the intercept and the targets
        self.products = variables * (variables - 1) // 2 if nonlinear else 0
        self.terms = variables * self.kinds + self.products
        self.capacity = 1 + min(self.terms, max(500, 2 * variables))
        # Student-t noise weighs the rows anew in every sweep, so nothing can be tabled.
        self.tabled = 0 if settings.noise == "student" else table_size(self.own, self.products)


def _initial_status(columns: np.ndarray, shapes: Shapes, lags: int) -> np.ndarray:
    """A curve that is zero, like the square of a two-valued series, could pass for a link."""
    status = np.full(len(columns), UNUSED, dtype=np.int8)
    for source, shape in np.argwhere(~shapes.mixing.any(axis=2)):
        status[(columns[:, SOURCE] == source) & (columns[:, KIND] // lags == shape)] = UNUSABLE
    return status


def _check_rows(complete: int, rows: int, lags: int) -> None:
    if complete < FEWEST_ROWS:
        raise InputError(
            f"Too few rows: the gated model drops each window with a gap, which leaves {complete} "
            f"of {rows} at lags={lags}, and at least {FEWEST_ROWS} are needed. Use fewer lags, "
            "leave out the columns with most gaps, or use model='pfgcg', which samples gaps."
        )


def _check_cap(max_parents: int | None, knowledge: np.ndarray) -> None:
    required = int((knowledge == REQUIRED).sum(axis=1).max())
    if max_parents is not None and required > max_parents:
        raise InputError(
            f"max_parents={max_parents} is below the {required} links that are required of one "
            "target. Raise it, or require fewer."
        )
