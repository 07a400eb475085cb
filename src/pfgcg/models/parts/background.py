"""The background: a small effect of every source at every lag, as real systems have.

    y[t, i] += sum over lags l and sources j of  b[l, i, j] y[t - l, j]
    b[l, i, j] ~ Normal(0, kappa[i] w[l]^2 s[i]^2 / s[j]^2),      s = the innovations' SDs

This is the narrow component of George and McCulloch's (1993) spike and slab. The b are terms that
are always in use, so every move integrates them out. That is slow, so only a pilot chain has this
part, to measure w. The fit itself is then coarsened to match: see `robust/admission.py`.

Given the b, which the data hardly pin down, a width could barely move. So it takes a
Metropolis-Hastings step with all coefficients integrated out, and these are then drawn again.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.kernels.generator import normal, pick, uniform
from pfgcg.models.kernels.jit import Step, compact_kernel
from pfgcg.models.regression.evidence import draw_coefficients, factorise
from pfgcg.models.regression.gram import fill_residual
from pfgcg.models.regression.part import Arrays, Call, Part
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core


class _Widths(NamedTuple):
    slabs: np.ndarray  # (lag,)


class Background(Part):
    """It has work only if the prefit asks for it."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        lags = range(1, plan.lags + 1) if plan.prefit.has_background else ()
        self.slabs = [plan.add_slab(plan.hyper.background_slab) for _ in lags]
        # By its own small innovations, an unusually slow source would have a very wide background.
        sd = np.maximum(plan.prefit.innovation_sd, np.median(plan.prefit.innovation_sd))
        for lag, slab in enumerate(self.slabs, 1):
            rules = np.where(plan.rules[:, lag] == FORBIDDEN, FORBIDDEN, REQUIRED)
            plan.add_terms(1 + np.arange(plan.variables), slab, lag=lag, rules=rules, unit=sd**-2.0)

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        slab = self.plan.hyper.background_slab
        core.state.slab_variance[self.slabs] = (
            np.clip(4 * slab.usual, slab.lowest, slab.highest) ** 2
        )
        return {}

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        return [(move_width, _Widths(np.array(self.slabs)))] if self.slabs else []

    def widest(self, core: Core) -> float:
        """The largest w of any lag, or 0 if there is no background."""
        return float(np.sqrt(core.state.slab_variance[self.slabs].max(initial=0)))


@Step
def move_width(core: Core, widths: _Widths) -> None:
    """A random walk of one lag's log w. Its steps span a factor of 10.

    It waits for the annealing to end. Until then the width would fall to its prior, and many weak
    links would take the background's place.
    """
    if core.work.power[0] < core.schedule.power:
        return
    state, prior = core.state, core.prior
    slab = widths.slabs[pick(state.rng, len(widths.slabs))]
    before = math.sqrt(state.slab_variance[slab])
    trial = before * math.exp(1.5 * normal(state.rng) / 10 ** uniform(state.rng))
    if not prior.slab_range[slab, 0] <= trial <= prior.slab_range[slab, 1]:
        return
    ratio = (before - trial) / prior.slab_usual[slab] - _log_evidence(core)
    state.slab_variance[slab] = trial**2
    if math.log(uniform(state.rng)) >= ratio + _log_evidence(core):
        state.slab_variance[slab] = before**2
        return
    for target in range(len(state.size)):
        state.squared_error[target] = draw_coefficients(core, target)
        if len(state.residual):
            fill_residual(core, target)


@compact_kernel
def _log_evidence(core: Core) -> float:
    """Of all targets, as in `evidence.py`."""
    factor, total = core.work.factor, 0.0
    for target in range(len(core.state.size)):
        fit = factorise(core, target, core.work.candidates[:0], False)
        total -= fit.shape * math.log(fit.squares)
        for term in range(fit.kept):
            total += math.log(factor.ridge[term] / factor.upper[term, term] ** 2) / 2
    return total
