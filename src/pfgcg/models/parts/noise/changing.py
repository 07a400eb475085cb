"""Noise with calm and rough spells, heavy tails, skew and outliers. `levels.py` has the model.

Only the series that the prefit finds not to be normal get it. The others keep normal noise, and
with it the table of inner products and the exact draw of a pair's direction. Spells that the series
share are not drawn here: the prefit has put them in the fixed row weights.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import expit

from pfgcg.models.kernels.jit import Step
from pfgcg.models.parts.noise.levels import (
    LEVELS,
    MOST_OUTLIERS,
    MOST_SPREAD,
    OUTLIER_SCALE,
    SHARES,
    SKEW,
    SPREAD,
    STAY,
    Levels,
    update_levels,
)
from pfgcg.models.parts.noise.plain import PlainNoise
from pfgcg.models.regression.part import SURE, Arrays, Call, Row, Stage, named
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core

_NORMAL = (-30.0, 0.0, -30.0, 0.0)  # the parameters of noise with no spread and no outliers
# To be reported as spells, the noise's SD must vary by a third, and a level last about four rows.
_LEAST_SPREAD, _LEAST_STAY = 0.5, 1.0
_MOST_DATES = 3


class _NoiseSums(NamedTuple):
    levels: Levels
    volatility_probability: np.ndarray
    outlier_probability: np.ndarray


class ChangingNoise(PlainNoise):
    """Switched off by `without="volatility"`, and its skew alone by `without="skew"`."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.targets = np.flatnonzero(plan.prefit.not_normal)
        if len(self.targets):
            plan.own_weights[self.targets] = plan.reads_residuals = True
            plan.give_own_response(self.targets)
        # A coarsened fit has fixed weights in place of levels, which forecasts must not inherit.
        self.is_coarsened = plan.prefit.effective_rows < len(plan.prefit.rows)
        if self.is_coarsened and plan.is_on("volatility"):
            plan.reads_residuals = True
        self.coords = {"shape": ["spread", "stay", "outliers", "skew"]}
        self.coords |= {"row": plan.times[plan.lags :]}
        self.summed = {
            "volatility_probability": ("target",),
            "outlier_probability": ("target", "row"),
        }
        self.drawn = {"noise_scale": ("target",), "noise_shape": ("target", "shape")}

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        parameters = np.tile(_NORMAL, (self.plan.variables, 1))
        parameters[self.targets] = self.plan.hyper.level_prior_mean
        parameters[self.targets, :SKEW] += rng.normal(0, 0.5, (len(self.targets), SKEW))
        cells = self.plan.variables, len(core.data.row_weights)
        return {
            "level_parameters": parameters,
            "is_outlier": np.zeros(cells, np.int8),
            "noise_shift": np.zeros(cells),
        }

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        if not len(self.targets):
            return super().updates(core, state)
        return [(update_levels, levels_of(self.plan, state))]

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        if not len(self.targets):
            return []
        own = (sums[name] for name in _NoiseSums._fields[1:])
        return [(_add_noise, _NoiseSums(levels_of(self.plan, state), *own))]

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        """The stored skew is in the noise's own units, and the precision is of the whole noise."""
        data, parameters = core.data, state["level_parameters"].astype(np.float32)
        parameters[:, SKEW] *= np.sqrt(core.state.precision * data.innovation_variance)
        if self.is_coarsened and self.plan.is_on("volatility"):
            variance = np.mean(core.state.residual[:, data.row_weights > 0] ** 2, axis=1)
            drawn["noise_precision"] = 1 / np.maximum(variance, data.resolution**2) / data.spread**2
        drawn["noise_shape"], drawn["noise_scale"] = parameters, drawn["noise_precision"] ** -0.5
        for target in self.targets:
            noise = core.state.residual[target] + state["noise_shift"][target]
            weights = data.fixed_weights[data.fixed_row[target]]
            squares = np.maximum(noise**2, data.resolution[target] ** 2) @ weights
            drawn["noise_precision"][target] = data.rows / squares / data.spread[target] ** 2

    def finish(self, summary: xr.Dataset) -> xr.Dataset:
        if self.plan.prefit.has_shared_spells:
            is_target = ~np.isin(range(self.plan.variables), self.plan.design.inputs)
            summary["volatility_probability"].values[is_target] = 1
        return summary

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        names, found = summary["target"].values, []
        if self.plan.prefit.has_shared_spells:
            found.append("The noise has calm and rough spells, which the series share.")
        elif len(volatile := names[summary["volatility_probability"].values > SURE]):
            found.append(f"The noise has calm and rough spells in {named(volatile)}.")
        outliers = summary["outlier_probability"].values > SURE
        if len(places := np.flatnonzero(outliers.any(axis=0))):
            worst = places[np.argsort(-outliers[:, places].sum(axis=0), kind="stable")]
            when = ", ".join(dates[row] for row in np.sort(summary["row"][worst[:_MOST_DATES]]))
            rows = "1 row" if len(places) == 1 else f"{len(places)} rows"
            joint = ", such as" if len(places) > _MOST_DATES else ":"
            found.append(
                f"Outliers in {named(names[outliers.any(axis=1)])} were given little weight in "
                f"{rows}{joint} {when}."
            )
        return found

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Stage:
        """Each row gets a fresh level, so a forecast ignores the present spell."""
        if "volatility" in summary.attrs["without"]:
            return PlainNoise.simulator(summary, draws, rng)
        spread, _, outliers, skew = draws["noise_shape"].values.transpose(2, 0, 1)[:, :, None]
        spread, rate = MOST_SPREAD * expit(spread), MOST_OUTLIERS * expit(outliers)
        usual, scale = np.cosh(spread / 4) ** 5, draws["noise_scale"].values[:, None]

        def stage(value: np.ndarray, past: np.ndarray, row: Row) -> np.ndarray:
            sd = np.exp(spread * (rng.choice(LEVELS, value.shape, p=SHARES) - 2.5) / 2)
            inlier = skew * (sd - usual) + sd * rng.standard_normal(value.shape)
            outlier = OUTLIER_SCALE * usual * rng.standard_t(2, value.shape)
            return value + scale * np.where(rng.random(value.shape) < rate, outlier, inlier)

        return stage


def levels_of(plan: Plan, state: Arrays) -> Levels:
    """What the kernels take, with a fresh workspace. In a model without this part it is empty."""
    has_levels = np.zeros(plan.variables, bool)
    has_levels[np.flatnonzero(plan.prefit.not_normal)] = True
    rows = len(plan.times) - plan.lags if has_levels.any() else 0
    prior_sd = np.array(plan.hyper.level_prior_sd)
    if not plan.is_on("skew"):
        prior_sd[SKEW] = 0
    return Levels(
        has_levels=has_levels,
        parameters=state.get("level_parameters", np.zeros((0, 0))),
        is_outlier=state.get("is_outlier", np.zeros((0, 0), np.int8)),
        shift=state.get("noise_shift", np.zeros((0, 0))),
        prior_mean=np.array(plan.hyper.level_prior_mean),
        prior_sd=prior_sd,
        scaled=np.zeros(rows),
        new_shift=np.zeros(rows),
        means=np.zeros(LEVELS),
        sds=np.zeros(LEVELS),
        outlier_density=np.zeros((2, rows)),
        density=np.zeros((2, LEVELS, rows)),
        filtered=np.zeros((2, rows, LEVELS)),
    )


@Step
def _add_noise(core: Core, sums: _NoiseSums) -> None:
    levels = sums.levels
    for target in range(len(levels.has_levels)):
        if levels.has_levels[target]:
            spread = MOST_SPREAD / (1 + np.exp(-levels.parameters[target, SPREAD]))
            has_spells = spread > _LEAST_SPREAD and levels.parameters[target, STAY] > _LEAST_STAY
            sums.volatility_probability[target] += has_spells
            total, is_outlier = sums.outlier_probability[target], levels.is_outlier[target]
            for t in range(len(total)):
                total[t] += is_outlier[t]
