"""The paper's model behind the interface that the chains use."""

import threading
from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from pfgcg.data.design import Design, in_chunks, windows
from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED, Axes
from pfgcg.models.equations import Equations
from pfgcg.models.factorised.gaps import locate_gaps
from pfgcg.models.factorised.link_function import tail_series
from pfgcg.models.factorised.state import LINK_UPDATES, Inputs, State, Sums, new_space
from pfgcg.models.factorised.sweep import run_sweeps
from pfgcg.models.kernels.generator import SMALLEST_GAMMA, new_generator
from pfgcg.models.settings import Settings

_PAIR, _LINK = ("target", "source"), ("lag", "target", "source")


class FactorisedSampler:
    """See `pfgcg.models.base.Sampler`. `lag_knowledge` binds single lags (lag, target, source)."""

    traced: tuple[str, ...] = ("train_mse", "held_out_mse", "links", "active_factors")
    averaged: tuple[str, ...] = ()

    def __init__(
        self,
        design: Design,
        settings: Settings,
        knowledge: np.ndarray,
        lag_knowledge: np.ndarray | None = None,
        *,
        on_sweeps: Callable[[int], None] = lambda sweeps: None,
    ) -> None:
        self.settings = settings
        self.coords = {"factor": np.arange(1, settings.factors + 1)}
        self.constants: dict[str, tuple[Axes, np.ndarray]] = {}
        self.summed: dict[str, Axes] = dict.fromkeys(Sums._fields, _LINK)
        self.summed |= {"edge_probability": _PAIR, "paper_score": _PAIR}
        self.summed["factor_weight"] = ("lag", "factor")
        self.drawn: dict[str, Axes] = {"graph": _LINK, "weight": _LINK}
        self.drawn |= {"noise_precision": ("target",), "factor_weight": ("lag", "factor")}
        if settings.keep == "conditionals":
            self.drawn["conditional_probability"] = _LINK

        rule = np.zeros((design.lags, *knowledge.shape), np.int8)
        rule[:] = FREE if lag_knowledge is None else lag_knowledge
        rule[:, knowledge == FORBIDDEN] = FORBIDDEN
        required = (knowledge == REQUIRED) | (rule == REQUIRED)
        held_out = design.complete(design.held_out_rows)
        self.gaps, self._start_values = locate_gaps(design)
        self.inputs = Inputs(
            moments=_moments(design, design.complete(design.rows)),
            rows=len(design.rows),
            held_out_moments=_moments(design, held_out) if len(held_out) else np.zeros((0, 0)),
            held_out_rows=len(held_out),
            rule=_by_target(rule),
            needs_a_lag=_by_target(required),
            any_free=bool((rule == FREE).any()),
            threshold=settings.V,
            series=tail_series(settings.V),
            link_update=LINK_UPDATES[settings.link_update],
            burn_in=settings.burn_in,
            waking_mass=1e-4,
        )
        self._thread = threading.local()

    def start(self, seed: np.random.SeedSequence) -> State:
        """Start from a random graph, of any density from 1% to 50%, and factors that suit it."""
        rng = np.random.default_rng(seed)
        rule, lags, factors = self.inputs.rule, self.settings.lags, self.settings.factors
        variables = len(rule)
        density = np.exp(rng.uniform(np.log(0.01), np.log(0.5)))
        graph = (rng.random(rule.shape) < density) | self.inputs.needs_a_lag
        graph &= rule != FORBIDDEN
        counts = np.zeros((lags, 2, factors, variables))
        lag, target, source = np.nonzero(_by_lag(graph))
        factor = rng.choice(factors, len(lag), p=rng.dirichlet(np.full(factors, 1 / factors)))
        np.add.at(counts[:, 0], (lag, factor, target), self.settings.V)
        np.add.at(counts[:, 1], (lag, factor, source), self.settings.V)
        factor_counts = counts[:, 0].sum(axis=-1)
        masses = np.maximum(rng.gamma(1 / factors + factor_counts), SMALLEST_GAMMA)
        return State(
            rng=new_generator(int(rng.integers(2**63))),
            graph=graph,
            weight=np.zeros(rule.shape),
            weight_precision=rng.exponential(size=rule.shape),
            noise_precision=rng.uniform(0.5, 2, variables),
            chance=np.zeros(rule.shape),
            period=np.ones(variables, np.int64),
            counts=counts,
            factor_counts=factor_counts,
            loading_total=np.full((lags, 2, factors), float(variables)),
            loading_shape=np.ones((lags, 2, variables)),
            loading_rate=np.ones((lags, 2, factors)),
            factor_weight=masses / variables**2,
            factor_rate=np.ones(lags),
            values=self._start_values.copy(),
        )

    def advance(
        self, state: State, first_sweep: int, trace: np.ndarray, sums: Mapping[str, np.ndarray]
    ) -> None:
        if not hasattr(self._thread, "space"):
            shape = self.settings.lags, self.settings.factors
            self._thread.space = new_space(self.inputs, self.gaps, *shape)
        space = self._thread.space
        run_sweeps(self.inputs, self.gaps, state, space, Sums(**sums), first_sweep, trace)

    def draw(self, state: State) -> dict[str, np.ndarray]:
        draw: dict[str, np.ndarray] = {
            "graph": _by_lag(state.graph).view(np.int8),
            "weight": _by_lag(state.weight).astype(np.float32),
            "noise_precision": state.noise_precision,
            "factor_weight": state.factor_weight.astype(np.float32),
        }
        if "conditional_probability" in self.drawn:
            draw["conditional_probability"] = _by_lag(state.chance).astype(np.float32)
        return draw

    def cautions(self, summary: xr.Dataset, trace: xr.Dataset) -> list[str]:
        available = self.settings.factors * self.settings.lags
        if self.settings.factors > 1 and trace["active_factors"].mean() > 0.9 * available:
            return [f"Nearly all {self.settings.factors} factors are in use. Raise factors."]
        return []

    @classmethod
    def units(cls) -> dict[str, str]:
        return {}

    @classmethod
    def mean_draw(cls, summary: xr.Dataset) -> dict[str, np.ndarray]:
        return {"weight": summary["coefficient"].values}

    @classmethod
    def equations(
        cls, summary: xr.Dataset, draws: Mapping[str, np.ndarray], is_placed: bool
    ) -> Equations:
        equations = Equations(summary, draws, is_placed)
        equations.add_slopes(draws["weight"])
        return equations

    @staticmethod
    def bytes_needed(rows: int, variables: int, settings: Settings) -> int:
        moments = (variables * (settings.lags + 1)) ** 2
        links = settings.lags * variables**2
        factors = settings.lags * variables * settings.factors
        chain = 3 * moments + 7 * links + 5 * factors + 2 * rows * variables
        return 8 * (3 * moments + settings.chains * chain)


def _moments(design: Design, rows: np.ndarray) -> np.ndarray:
    width = design.values.shape[1] * (design.lags + 1)
    moments = np.zeros((width, width))
    for chunk in in_chunks(rows, width):
        past = windows(design.values, chunk, design.lags).reshape(len(chunk), -1)
        both = np.hstack([past, design.values[chunk]])
        moments += both.T @ both
    return moments


def _by_target(links: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(links.swapaxes(0, 1).reshape(links.shape[1], -1))


def _by_lag(rows: np.ndarray) -> np.ndarray:
    return rows.reshape(len(rows), -1, len(rows)).swapaxes(0, 1)
