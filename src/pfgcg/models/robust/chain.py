"""One chain of the robust model: its state, where it starts, and its scratch space."""

from dataclasses import dataclass

import numpy as np

from pfgcg.models.gated.pairs import Pairs, mean_rates
from pfgcg.models.gated.state import Space, State
from pfgcg.models.robust.background import Background, first_background
from pfgcg.models.robust.block import new_block
from pfgcg.models.robust.columns import Columns
from pfgcg.models.robust.hyperpriors import (
    INSTANT_SLABS,
    NOISE_CENTRE,
    NOISE_SPREAD,
    instant_counts,
)
from pfgcg.models.robust.noise import NODES, ROOM, SKEW
from pfgcg.models.robust.reversal import MOST_COLUMNS
from pfgcg.models.robust.state import Linear, Model, Noise, Plan, Scratch


@dataclass(frozen=True)
class Chain:
    """All that a chain carries from one sweep to the next."""

    terms: State
    linear: Linear
    noise: Noise
    background: Background
    memory: np.ndarray  # (driver,): its autocorrelation
    curviness: np.ndarray  # (target,): its number of curves and products, over the burn-in

    def _asdict(self) -> dict[str, np.ndarray]:
        arrays = {"memory": self.memory, "curviness": self.curviness}
        for name in ("terms", "linear", "noise", "background"):
            arrays |= {f"{name}.{k}": v for k, v in getattr(self, name)._asdict().items()}
        return arrays


def first_state(terms: State, plan: Plan, columns: Columns, skewed: bool) -> Chain:
    """Start with the gated model's terms, and with nothing else on."""
    terms = terms._replace(series=np.vstack([terms.series, columns.signals, columns.dither]))
    terms.residual[: len(columns.dither)] += columns.dither[:, plan.lags :]
    terms.precision[:] /= plan.surprise**2
    (variables, width), rows = plan.rules.shape, terms.residual.shape
    linear = Linear(
        on=np.zeros((variables, width), dtype=np.int8),
        effect=np.zeros((variables, width)),
        background=np.zeros((variables, width)),
        weak=np.zeros((variables, width), dtype=np.int8),
        weak_variance=np.zeros((variables, width)),
        chance=np.zeros((variables, width)),
        interest=np.full((variables, width), 0.5),
        weak_share=np.full(1 + plan.lags, 0.5),
        overlap=np.zeros((2, variables, variables)),
        curved=np.zeros((variables, 1 + plan.lags, variables), dtype=np.int16),
        curved_count=np.zeros(variables, dtype=np.int64),
        parents=np.zeros(variables, dtype=np.int64),
        inverse=np.eye(variables),
        instant_rates=mean_rates(instant_counts(variables)),
        instant_slab=INSTANT_SLABS[0].copy(),
        extra_odds=np.full(width, -2.0),
        extra_variance=np.full(width, 0.5),
    )
    linear.on[:, -1] = 1
    noise = Noise(
        shape=np.tile(NOISE_CENTRE, (variables, 1)),
        centre=NOISE_CENTRE.copy(),
        spread=NOISE_SPREAD * ((np.arange(len(NOISE_SPREAD)) != SKEW) | skewed),
        shift=np.zeros(rows),
        outlier=np.zeros(rows, dtype=np.int8),
        usual_weight=terms.row_weight.copy(),
        usual_shift=np.zeros(rows),
    )
    background = first_background(variables, plan.lags)
    return Chain(terms, linear, noise, background, np.zeros(columns.drivers), np.ones(variables))


def new_model(chain: Chain, plan: Plan, space: Space) -> Model:
    """The kernels' view of a chain."""
    (variables, width), rows = plan.rules.shape, len(plan.row_weights)
    scratch = Scratch(
        block=new_block(width),
        fitted=np.zeros((2, MOST_COLUMNS + 1, MOST_COLUMNS + 1)),
        numbers=np.zeros((len(NODES) + 1, width + 6)),
        places=np.zeros((5, 2 * width), dtype=np.int64),
        rows=np.zeros((ROOM + len(NODES) + 2, rows)),
        filters=np.zeros((2, rows, len(NODES))),
    )
    nothing, rules = np.zeros_like(chain.terms.instant), plan.rules[:, :variables].copy()
    prior = instant_counts(variables), chain.linear.instant_rates
    instant = Pairs(chain.terms.instant, rules, nothing, nothing, *prior)
    return Model(
        space.rng, plan, chain.terms, chain.linear, chain.noise, space.pairs, instant, scratch
    )
