"""The robust model as a `Sampler`: the gated one, with the other parts drawn around it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pfgcg.data.design import Design
from pfgcg.errors import InputError
from pfgcg.models.base import FORBIDDEN
from pfgcg.models.gated.prediction import Step
from pfgcg.models.gated.sampler import GatedSampler, generator_of
from pfgcg.models.gated.state import Space, Sums
from pfgcg.models.gated.sweep import close_sweep
from pfgcg.models.gated.target import update_targets
from pfgcg.models.robust import PARTS
from pfgcg.models.robust.background import update_background
from pfgcg.models.robust.chain import Chain, first_state, new_model
from pfgcg.models.robust.columns import Columns
from pfgcg.models.robust.drivers import draw_memories, draw_paths
from pfgcg.models.robust.extras import DRIVER, ECHO, STEP, draw_extra_priors, move_step
from pfgcg.models.robust.findings import findings
from pfgcg.models.robust.hyperpriors import draw_instant_slab, draw_noise_centre
from pfgcg.models.robust.noise import update_noise
from pfgcg.models.robust.prediction import Simulator, correction, predict
from pfgcg.models.robust.record import DRAWN, SUMMED, Recorder, bounded
from pfgcg.models.robust.regression import update_regressions
from pfgcg.models.robust.reversal import reverse_links
from pfgcg.models.robust.state import Model, Plan
from pfgcg.models.robust.terms import read_terms, write_terms
from pfgcg.models.settings import Settings

CURVE_PRICE, SHORT = 0.01, 200
"""What a curve or product must add to the log likelihood for each row beyond this many.

They have no background, and with rows enough any slight bend would pass for a link.
"""

_BATCH, _LONGEST_ROTATION = 16, 12  # columns that a visit takes in turn; sweeps to see them all
_STRAIGHT, _STRAIGHT_ROTATION = 0.05, 8  # a target with fewer curves has them drawn less often
# Shares of the burn-in. The guesses at drivers and steps stay put until they can be taken up. The
# extras have their say before links, which could stand in for any of them, and links before
# the background, which could swallow them. For a while, curves are sought in every target.
_GUESSING, _FIRST_SAY, _STANDING_OUT, _SEARCHING = 0.03, 0.12, 0.25, 0.4
_BARRED = 500.0  # a price
_LEAST_STEP = 0.03  # of a running mean


class RobustSampler(GatedSampler):
    """The sampler of the model in docs/robust.md."""

    def __init__(
        self,
        design: Design,
        settings: Settings,
        knowledge: np.ndarray,
        lag_rules: np.ndarray | None = None,
    ) -> None:
        self.parts = parts = frozenset(PARTS) - set(settings.without)
        if settings.noise == "student" and "volatility" in parts:
            raise InputError(
                "The robust model learns the noise's tails itself. Leave out noise='student', "
                "or fix them by adding without='volatility'."
            )
        super().__init__(design, settings, knowledge, lag_rules)
        self.inputs = self.inputs._replace(extra_rounds=0)
        self.columns = columns = Columns(design, self.observed, parts)
        self.plan = Plan(
            series=columns.series,
            lag=columns.lag,
            unit=columns.unit,
            rules=columns.rules(
                self.knowledge, self.inputs.lag_rules, design.inputs, "instant" in parts
            ),
            surprise=columns.surprise,
            lean=columns.lean,
            row_weights=self.observed.data.weights,
            prior=self.inputs.prior,
            lags=design.lags,
            rows=self.inputs.rows,
            rotation=min(
                -(-(len(columns.unit) - len(columns.of(ECHO))) // _BATCH), _LONGEST_ROTATION
            ),
            max_parents=self.max_parents,
        )
        if "background" in parts:
            price = CURVE_PRICE * max(self.inputs.rows - SHORT, 0)
            self.inputs.prior.term_price[2 * design.lags :] = price
        self.design, self.recorder = design, Recorder(design, self.observed, columns)
        self.coords |= self.recorder.coords
        self.constants |= self.recorder.constants
        self.summed |= SUMMED
        self.drawn |= DRAWN

    @staticmethod
    def reweighs(settings: Settings) -> bool:
        return True

    def start(self, seed: np.random.SeedSequence) -> Chain:
        terms = self.start_terms(np.random.default_rng(seed), 0)
        chain = first_state(terms, self.plan, self.columns, "skew" in self.parts)
        read_terms(chain.terms, self.observed.data.columns, chain.linear)
        return chain

    def advance(
        self, state: Chain, first_sweep: int, trace: np.ndarray, sums: Mapping[str, np.ndarray]
    ) -> None:
        """Run one sweep for each row of `trace`, adding each to `sums`."""
        space, totals = self.new_space(state.terms), Sums(*(sums[name] for name in Sums._fields))
        model, burn_in = new_model(state, self.plan, space), self.inputs.burn_in
        for sweep, row in enumerate(trace, first_sweep):
            if sweep < _FIRST_SAY * burn_in:
                state.terms.term_rates[: 2 * self.plan.lags : 2, 1] -= _BARRED
            self._draw_terms(state, space, sweep)
            self._draw_parts(state, model, sweep)
            write_terms(state.terms, state.linear)
            close_sweep(self.inputs, state.terms, space, totals, sweep, row)
            row[1] = self.recorder.held_out_error(state)
            if sweep < burn_in:
                _learn_where_to_look(state, sweep)
            else:
                self.recorder.add(state, self.plan.rules, sums)

    def _draw_terms(self, chain: Chain, space: Space, sweep: int) -> None:
        """The gated model's share: gaps, and the lagged terms given all the other parts."""
        terms, linear, variables = chain.terms, chain.linear, len(chain.curviness)
        slopes = (
            linear.background[:, : self.columns.linked].reshape(variables, -1, variables).copy()
        )
        slopes[:, 0] += linear.effect[:, :variables]
        self.redraw_rows(terms, sweep, slopes)
        if len(self.columns.dither):
            terms.series[-variables:] = terms.series[1 : 1 + variables] + self.columns.dither
        is_due = (sweep + np.arange(variables)) % _STRAIGHT_ROTATION == 0
        is_due |= chain.curviness + chain.curviness.mean() / 4 > _STRAIGHT
        is_due |= sweep < _SEARCHING * self.inputs.burn_in
        precision = terms.precision.copy()
        update_targets(self.inputs, terms, space, np.flatnonzero(is_due), sweep)
        terms.precision[:] = precision  # the draw that ends each visit knows nothing of skew
        read_terms(terms, space.data.columns, linear)

    def _draw_parts(self, chain: Chain, model: Model, sweep: int) -> None:
        """The noise's levels are summed out of the last steps, and so are drawn at the very end."""
        columns, linear, rng = self.columns, chain.linear, generator_of(chain.terms)
        has_settled = sweep >= _GUESSING * self.inputs.burn_in
        _invert_instant(model)
        update_regressions(
            model if sweep >= _FIRST_SAY * self.inputs.burn_in else _eager(model), sweep
        )
        if "background" in self.parts and sweep >= _STANDING_OUT * self.inputs.burn_in:
            update_background(model, chain.background, rng, sweep)
            _invert_instant(model)
        if columns.drivers and has_settled:
            paths = chain.terms.series[columns.paths]
            loadings = np.ascontiguousarray(linear.effect[:, columns.of(DRIVER)])
            chain.memory[:] = draw_memories(rng, paths, columns.fresh)
            draw_paths(
                chain.terms,
                paths,
                loadings.reshape(len(loadings), len(paths), -1),
                chain.memory,
                columns.fresh,
            )
        if len(steps := columns.of(STEP)) and has_settled:
            move_step(model, steps[sweep % len(steps)], rng)
        if len(columns.signals):
            draw_extra_priors(model, columns.extras, rng)
        draw_instant_slab(model, rng)
        reverse_links(model, "volatility" in self.parts)
        if "volatility" in self.parts:
            update_noise(model, sweep)
            draw_noise_centre(chain.noise, rng)

    def draw(self, state: Chain) -> dict[str, np.ndarray]:
        return self.recorder.draw(state, super().draw(state.terms))

    def finish(self, summary: xr.Dataset, states: Sequence[Chain]) -> xr.Dataset:
        summary = bounded(super().finish(summary, [state.terms for state in states]))
        return summary.assign(correction(summary, self.design))

    def findings(self, summary: xr.Dataset, times: Any) -> list[str]:
        return findings(summary, times)

    @staticmethod
    def predict(
        summary: xr.Dataset, past: np.ndarray, phase: np.ndarray | None = None
    ) -> np.ndarray:
        return predict(summary, past, phase)

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Step:
        return Simulator(summary, draws, rng)

    @classmethod
    def bytes_needed(cls, rows: int, variables: int, settings: Settings) -> int:
        chain = rows * (8 * variables + 60) + 9 * (settings.lags + 2) * variables**2
        chain += 2 * (variables * (settings.lags + 1)) ** 2
        return super().bytes_needed(rows, variables, settings) + 8 * (settings.chains + 1) * chain


def _invert_instant(model: Model) -> None:
    linear, variables = model.linear, len(model.linear.inverse)
    instant = linear.effect[:, :variables] + linear.background[:, :variables]
    linear.inverse[:] = np.linalg.inv(np.eye(variables) - instant)


def _eager(model: Model) -> Model:
    """Visit the columns more often, and hold same-time links back."""
    plan, rules = model.plan, model.plan.rules.copy()
    rules[:, : len(rules)] = FORBIDDEN
    return model._replace(plan=plan._replace(rules=rules, rotation=-(-plan.rotation // 4)))


def _learn_where_to_look(chain: Chain, sweep: int) -> None:
    """Running means that steer the effort and the proposals, and stay fixed after the burn-in."""
    terms, linear, noise, step = (
        chain.terms,
        chain.linear,
        chain.noise,
        max(2 / (sweep + 2), _LEAST_STEP),
    )
    noise.usual_weight[:] += step * (terms.row_weight - noise.usual_weight)
    noise.usual_shift[:] += step * (terms.row_weight * noise.shift - noise.usual_shift)
    linear.interest[:] += step * (linear.chance - linear.interest)
    chain.curviness[:] += min(2 * step, 1) * (linear.curved_count - chain.curviness)
