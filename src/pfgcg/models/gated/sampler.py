"""The gated model as a `Sampler`: it sets up the kernels' arrays and reads their results."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import xarray as xr

from pfgcg.data.design import Design
from pfgcg.errors import InputError
from pfgcg.models.base import FORBIDDEN, REQUIRED, Axes
from pfgcg.models.gated.columns import KIND, LAG, PARTNER, SOURCE
from pfgcg.models.gated.factor import LARGEST_GROUP, new_factor
from pfgcg.models.gated.gaps import draw_gaps
from pfgcg.models.gated.layout import Layout
from pfgcg.models.gated.observed import Observed
from pfgcg.models.gated.pairs import Pairs, default_counts, mean_rates
from pfgcg.models.gated.prediction import (
    Step,
    drawn_mean,
    drawn_noise,
    mean_products,
    posterior_mean,
)
from pfgcg.models.gated.prior import STUDENT_DEGREES, default_prior
from pfgcg.models.gated.products import new_memo
from pfgcg.models.gated.shapes import SHAPES
from pfgcg.models.gated.state import Inputs, Selection, Space, State, Sums
from pfgcg.models.gated.sweep import TRACED, close_sweep, fill_residuals
from pfgcg.models.gated.target import update_targets
from pfgcg.models.gated.visit import SWEEPS_IN_SINGLE_FILE
from pfgcg.models.kernels.generator import new_generator
from pfgcg.models.settings import Settings

LINK, LAGGED = ("target", "source"), ("lag", "target", "source")

_TWO_LANES_FROM = 64  # variables
_STORED_TERMS = 128  # of a target's curves and products in a draw, the largest first
_PRODUCT_SLOTS = 1024


class GatedSampler:
    """The collapsed Gibbs sampler of the model in docs/gated.md."""

    traced: tuple[str, ...] = TRACED
    threads = 1

    def __init__(
        self,
        design: Design,
        settings: Settings,
        knowledge: np.ndarray,
        lag_rules: np.ndarray | None = None,
    ) -> None:
        lags, variables = design.lags, design.values.shape[1]
        lag_rules = np.zeros((0, *knowledge.shape)) if lag_rules is None else lag_rules
        knowledge = np.where((lag_rules == REQUIRED).any(axis=0), REQUIRED, knowledge)
        _check_cap(settings.max_parents, knowledge)
        self.knowledge = np.ascontiguousarray(knowledge, dtype=np.int8)
        self.max_parents = min(settings.max_parents or variables, variables)
        self.is_student = settings.noise == "student"
        self.layout = layout = Layout(variables, lags, settings.terms)
        self.observed = observed = Observed(design, settings, layout, self.reweighs(settings))
        self.graph_counts = default_counts(variables)
        in_lanes = variables >= _TWO_LANES_FROM and not observed.changing
        self.inputs = Inputs(
            prior=default_prior(len(observed.rows), lags, layout.shapes),
            held_out=observed.held_out,
            lag_rules=np.ascontiguousarray(lag_rules, dtype=np.int8),
            promising=observed.promising,
            lane=np.arange(variables) * (1 + in_lanes) // variables,
            centre=observed.shapes.centre,
            spread=observed.shapes.spread,
            rows=len(observed.rows),
            burn_in=settings.burn_in,
            # Odd with lanes, since those hold a link in every other sweep.
            rotation=variables // 16 | 1 if in_lanes else max(4, variables // 10),
            extra_rounds=1 if observed.changing else 6,
        )

        names = list(SHAPES[: layout.shapes])
        self.coords: dict[str, Any] = {
            "basis": names,
            "term": names + ["product"] * (settings.terms == "all"),
            "partner": np.arange(variables),
            "place": np.arange(min(max(layout.terms - variables * lags, 1), _STORED_TERMS)),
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
            "basis_centre": (("source",), observed.shapes.centre),
            "basis_spread": (("source",), observed.shapes.spread),
            "basis_mixing": (("source", "basis", "ingredient"), observed.shapes.mixing),
            "basis_low": (("source",), observed.low),
            "basis_high": (("source",), observed.high),
        }

    @staticmethod
    def reweighs(settings: Settings) -> bool:
        """Whether the rows' weights or the targets change from sweep to sweep, gaps aside."""
        return bool(settings.noise == "student")

    def start(self, seed: np.random.SeedSequence) -> Any:
        return self.start_terms(np.random.default_rng(seed), 2)

    def start_terms(self, rng: np.random.Generator, strangers: int) -> State:
        """Start each target from its required links, its own past, and some sources at random."""
        layout, data, prior = self.layout, self.observed.data, self.inputs.prior
        variables, links, changing = layout.variables, self.knowledge.shape, self.observed.changing
        slots = variables, max(min(layout.products, _PRODUCT_SLOTS), 1)
        state = State(
            rng=np.tile([new_generator(int(seed)) for seed in rng.integers(2**63, size=2)], 16),
            size=np.ones(variables, dtype=np.int64),
            terms=np.zeros((variables, layout.capacity), dtype=np.int64),
            weights=np.zeros((variables, layout.capacity)),
            graph=np.zeros(links, dtype=np.int8),
            instant=np.zeros(links, dtype=np.int8),
            precision=rng.uniform(1, 2, variables),
            graph_rates=mean_rates(self.graph_counts),
            term_rates=np.log(prior.term_counts / prior.term_counts.sum(1)[:, None]),
            variance=np.full(len(prior.slab_of), rng.uniform(0.1, 1)),
            conditional=np.zeros((*links, 1 + layout.lags + len(self.coords["term"]))),
            interest=np.full(links, 0.5),
            visits=np.zeros(variables, dtype=np.int64),
            errors=np.zeros(variables),
            product_column=np.zeros(slots, dtype=np.int64),
            product_sum=np.zeros(slots),
            kept=np.zeros(1, dtype=np.int64),
            series=data.series[: len(data.series) * changing].copy(),
            row_weight=np.tile(data.weights, (variables * changing, 1)),
            residual=np.zeros((variables * changing, len(data.weights))),
        )
        rules = self.inputs.lag_rules if len(self.inputs.lag_rules) else np.zeros((1, *links))
        for target, known in enumerate(self.knowledge):
            wanted = [*np.flatnonzero(known == REQUIRED), target]
            wanted += list(rng.integers(variables, size=strangers))
            allowed = [j for j in dict.fromkeys(wanted) if known[j] != FORBIDDEN]
            for source in allowed[: self.max_parents]:
                rule, first = rules[:, target, source], state.size[target]
                lags = np.flatnonzero(rule == REQUIRED) if REQUIRED in rule else [rule.argmax()]
                state.graph[target, source] = 1
                state.size[target] += len(lags)
                columns = 1 + variables + source * layout.kinds + np.array(lags)
                state.terms[target, first : state.size[target]] = columns
        fill_residuals(data, state.size, state.terms, state.weights, state.residual)
        return state

    def new_space(self, state: State, lane: int = 0) -> Space:
        """Scratch space for one thread. Nothing in it outlasts a visit to a target."""
        layout, observed, data = self.layout, self.observed, self.observed.data
        variables, candidates = (
            layout.variables,
            layout.kinds + LARGEST_GROUP * (layout.variables + 2),
        )
        selection = Selection(
            counts=np.array([0, 0, 0, 0, self.max_parents]),
            status=observed.status.copy(),
            uses=np.zeros(variables, dtype=np.int64),
            knowledge=np.zeros(variables, dtype=np.int8),
            lag_rules=np.zeros((1 + layout.lags, variables), dtype=np.int8),
            listed=np.zeros(variables, dtype=np.int64),
            graftable=np.zeros(variables, dtype=bool),
            link_odds=np.zeros(variables),
            all_off=np.zeros(2),
            unpriced=np.zeros(3),
            term_rates=state.term_rates,
            variance=state.variance,
        )
        prior_of_graph = observed.coupled, state.instant, self.graph_counts, state.graph_rates
        return Space(
            rng=state.rng[lane],
            data=data._replace(series=state.series) if observed.changing else data,
            pairs=Pairs(state.graph, self.knowledge, *prior_of_graph),
            memo=new_memo(len(data.weights), layout.capacity),
            factor=new_factor(layout.capacity, candidates),
            selection=selection,
            family=np.zeros(candidates, dtype=np.int64),
            room=np.zeros(candidates, dtype=np.int64),
            tied=np.zeros((variables, 2), dtype=np.int64),
            reverse_conditional=np.zeros(state.conditional.shape[1:]),
            held_out=np.zeros(len(observed.held_out.weights)),
            totals=np.zeros((3, len(state.variance))),
        )

    def advance(
        self, state: Any, first_sweep: int, trace: np.ndarray, sums: Mapping[str, np.ndarray]
    ) -> None:
        """Run one sweep for each row of `trace`, adding each to `sums`."""
        inputs, totals = self.inputs, Sums(*(sums[name] for name in Sums._fields))
        lanes = [np.flatnonzero(inputs.lane == lane) for lane in range(inputs.lane[-1] + 1)]
        spaces = [self.new_space(state, lane) for lane in range(len(lanes))]
        with ThreadPoolExecutor(1) as helper:
            for sweep, row in enumerate(trace, first_sweep):
                self.redraw_rows(state, sweep, np.zeros((0, 0, 0)))
                jobs = [(inputs, state, *own, sweep) for own in zip(spaces, lanes, strict=True)]
                if len(jobs) > 1 and self.threads > 1 and sweep >= SWEEPS_IN_SINGLE_FILE:
                    beside = helper.submit(update_targets, *jobs[1])
                    update_targets(*jobs[0])
                    beside.result()
                else:
                    for job in jobs:
                        update_targets(*job)
                close_sweep(inputs, state, spaces[0], totals, sweep, row)

    def redraw_rows(self, state: State, sweep: int, slopes: np.ndarray) -> None:
        """Draw the gaps, and for Student-t noise the rows' weights.

        That noise is normal with precision lambda h w, for row weight h. With residual r,
        w ~ Gamma((nu + 1) / 2, (nu + lambda h r^2) / 2).
        """
        if len(self.observed.gaps.times) and sweep > 0:  # no weights are drawn before that
            draw_gaps(self.observed.gaps, state, slopes)
        if self.is_student:
            weights, rng = self.observed.data.weights, generator_of(state)
            rate = STUDENT_DEGREES + state.precision[:, None] * weights * state.residual**2
            state.row_weight[:] = weights * rng.chisquare(STUDENT_DEGREES + 1, rate.shape) / rate

    def draw(self, state: Any) -> dict[str, np.ndarray]:
        """The lags at which each link has a term, the weights, and the noise."""
        centre, spread, lags = self.inputs.centre, self.inputs.spread, self.layout.lags
        places = np.arange(state.size.max())
        target, place = np.nonzero((places > 0) & (places < state.size[:, None]))
        columns, weights = state.terms[target, place], state.weights[target, place] * spread[target]
        fields = self.observed.data.columns[columns]
        lag, source, linear = fields[:, LAG] - 1, fields[:, SOURCE], fields[:, KIND] < lags
        graph = np.zeros((lags, *state.graph.shape), dtype=np.int8)
        graph[lag, target, source] = graph[lag, target, fields[:, PARTNER]] = 1
        slopes = np.zeros(graph.shape, dtype=np.float32)
        slopes[lag[linear], target[linear], source[linear]] = (weights / spread[source])[linear]

        order = np.lexsort((-np.abs(weights), target))
        order = order[~linear[order]]
        rank = np.arange(len(order)) - np.searchsorted(target[order], target[order])
        shape = len(spread), len(self.coords["place"])
        order, rank = order[rank < shape[1]], rank[rank < shape[1]]
        curved, sizes = np.zeros(shape, dtype=np.int32), np.zeros(shape, dtype=np.float32)
        curved[target[order], rank], sizes[target[order], rank] = columns[order], weights[order]
        return {
            "graph": graph,
            "weight": slopes,
            "noise_precision": state.precision / spread**2,
            "intercept": centre + spread * state.weights[:, 0] - slopes.sum(axis=0) @ centre,
            "curved_term": curved,
            "curved_weight": sizes,
        }

    def finish(self, summary: xr.Dataset, states: Sequence[Any]) -> xr.Dataset:
        """Add the products' weights, which the chains sum only where they are in use."""
        if not self.layout.products:
            return summary
        summary = summary.assign(mean_products(states, self.observed.data.columns))
        if "partner" not in summary.dims:
            return summary
        return summary.assign_coords(partner=summary["source"].values)

    def cautions(self, summary: xr.Dataset, trace: xr.Dataset) -> list[str]:
        """Say if rows were dropped, or if a limit held the graph back."""
        found, dropped = [], self.observed.dropped
        if dropped:
            found.append(
                f"{dropped} of {dropped + self.inputs.rows:,} windows (a row and its lags) have a "
                "gap. They were dropped, since sampling so few would slow a long record down."
            )
        capped = float((trace["most_parents"] >= self.max_parents).mean())
        if capped > 0 and self.max_parents < self.layout.variables:
            found.append(
                f"A target reached the cap max_parents={self.max_parents} in {100 * capped:.3g}% "
                "of sweeps, so links may be missing. Raise max_parents or leave it out."
            )
        room = self.layout.capacity - 1
        if room < self.layout.terms and (trace["most_terms"] >= room).any():
            found.append(
                f"A target reached the limit of {room} terms, so links may be missing. "
                "Use fewer lags or terms='linear'."
            )
        return found

    @staticmethod
    def predict(summary: xr.Dataset, past: np.ndarray) -> np.ndarray:
        return posterior_mean(summary, past)

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Step:
        mean = drawn_mean(summary, draws)
        return lambda past: mean(past) + drawn_noise(summary, draws, rng, past.shape[1])

    @classmethod
    def bytes_needed(cls, rows: int, variables: int, settings: Settings) -> int:
        """Estimate the memory of the sampler and all its chains, stored draws aside."""
        layout = Layout(variables, settings.lags, settings.terms)
        tabled = 0 if cls.reweighs(settings) else layout.tabled(rows)
        shared = tabled * (tabled + 2048) + 12 * (layout.own + layout.products)
        shared += variables**3 * (layout.products > 0 and variables <= 500)
        chain = variables**2 * (settings.lags * (3 + layout.shapes) + 6)
        # The series of all rows, or, if every column is tabled, of those that may be held out.
        laid_out = rows if tabled < layout.own + layout.products else rows // 4
        series = laid_out * (layout.shapes * variables + 2)
        own_rows = series + 6 * rows * variables if cls.reweighs(settings) else 0
        # The sums are pooled, saved and put in the data's units, each in a copy.
        return 8 * (shared + series + (settings.chains + 3) * chain + settings.chains * own_rows)


def generator_of(state: State) -> np.random.Generator:
    """A NumPy generator that is seeded from the chain's own stream."""
    state.rng[0, 1] += np.uint64(1)
    return np.random.default_rng(state.rng[0, :2])


def _check_cap(max_parents: int | None, knowledge: np.ndarray) -> None:
    required = int((knowledge == REQUIRED).sum(axis=1).max())
    if max_parents is not None and required > max_parents:
        raise InputError(
            f"max_parents={max_parents} is below the {required} links that are required of one "
            "target. Raise it, or require fewer."
        )
