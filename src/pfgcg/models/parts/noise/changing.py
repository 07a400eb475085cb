"""Noise with calm and rough spells, heavy tails, skew and outliers. `levels.py` has the model.

Only the series that the prefit finds not to be normal get it. The others keep normal noise, and
with it the table of inner products and the exact draw of a pair's direction. Spells that the series
share are not drawn here: the prefit has put them in the fixed row weights.
"""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import expit

from pfgcg.models.base import OF_TARGET
from pfgcg.models.equations import Equations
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
from pfgcg.models.prefit import LEAST_INNOVATION, Prefit
from pfgcg.models.regression.part import SURE, Arrays, Call, named
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.screens.noise import (
    are_nearly_shared,
    is_not_normal,
    is_rounded,
    rough_weights,
    shared_spell_weights,
)
from pfgcg.models.selection import Pilots

_NORMAL = (-30.0, 0.0, -30.0, 0.0)  # the parameters of noise with no spread and no outliers
# To be reported as spells, the noise's SD must vary by a third, and a level last about four rows.
_LEAST_SPREAD, _LEAST_STAY = 0.5, 1.0
_MOST_DATES = 3
_LEAST_SEEN = 0.97  # of the rows, by a pilot. Outliers could lie in the others


class _NoiseSums(NamedTuple):
    levels: Levels
    volatility_probability: np.ndarray
    outlier_probability: np.ndarray


class ChangingNoise(PlainNoise):
    """Switched off by `without="volatility"`, and its skew alone by `without="skew"`."""

    # The same-time move sums the levels out, so they must be drawn again at once.
    just_after: ClassVar = "SameTimeLinks"
    after: ClassVar = ("Seasons", "Trend", "Background")
    stored: ClassVar = {"not_normal": ("target",), "has_shared_spells": ()}
    units: ClassVar = dict.fromkeys(["shock_sd", "noise_scale"], OF_TARGET)

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        """The spells that the series share, and then which series need levels.

        A pilot, or a fit that counts fewer rows, has one fixed weight for each row in their place.
        Every inner product can then be tabled, and the likelihood has no hidden levels to temper.
        So has a fit whose shocks are nearly all shared, as each series' levels would follow them.
        """
        design, innovations = prefit.design, prefit.innovations
        has_noise, nobody = (
            prefit.innovation_sd > LEAST_INNOVATION,
            np.zeros(len(innovations), bool),
        )
        if not prefit.is_on("volatility"):
            return prefit.with_found(not_normal=nobody, has_shared_spells=False)
        can_change = has_noise & ~is_rounded(design.values[prefit.rows])
        can_change[list(design.inputs)] = False
        is_seen = ~np.isnan(design.values[prefit.rows].T)
        shared = shared_spell_weights(innovations[can_change], is_seen[can_change])
        weights, innovations = prefit.row_weights * shared, innovations * np.sqrt(shared)
        not_normal = is_not_normal(innovations) & can_change
        rough = rough_weights(innovations) * weights
        common = 1 / np.mean(1 / np.where(not_normal[:, None], rough, weights), axis=0)
        is_fixed = not_normal.any() and (
            prefit["is_pilot"]
            or prefit.effective_rows < len(weights)
            or (
                not prefit["same_time_offered"].any() and are_nearly_shared(innovations[not_normal])
            )
        )
        if is_fixed:
            weights = common = common / common.mean()
        resolution = np.where(has_noise, 0, LEAST_INNOVATION)
        return replace(prefit, row_weights=weights, resolution=resolution).with_found(
            not_normal=nobody if is_fixed else not_normal,
            has_shared_spells=bool(np.ptp(shared)),
            has_fixed_weights=is_fixed,
            rough_weights=rough,
            common_weights=common,
        )

    @staticmethod
    def select(prefit: Prefit, pilots: Pilots) -> Prefit:
        """Take the levels from a series whose noise is normal once its links are fitted.

        A curved link or a rough source also makes the innovations look otherwise, and levels make
        a sweep several times as dear. Same-time links keep them, as they tell the direction.
        """
        not_normal = prefit["not_normal"]
        if not not_normal.any() or prefit["same_time_offered"].any():
            return prefit
        _, in_fit, in_pilot = np.intersect1d(prefit.rows, pilots.prefit.rows, return_indices=True)
        if len(in_fit) < _LEAST_SEEN * len(prefit.rows):
            return prefit
        *_, look = pilots.run(0)
        noise = pilots.residuals(look)[:, in_pilot] * np.sqrt(prefit.row_weights[in_fit])
        return prefit.with_found(not_normal=not_normal & is_not_normal(noise))

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        prefit = plan.prefit
        self.targets = np.flatnonzero(prefit["not_normal"])
        if len(self.targets):
            plan.give_own_weights(self.targets)
            plan.give_own_response(self.targets)
        self.is_plain[self.targets] = False
        is_weighted = prefit["has_shared_spells"] or prefit.found.get("has_fixed_weights")
        if is_weighted and not prefit["is_pilot"]:
            self.is_plain[:], plan.reads_residuals = False, True
        self.coords = {"shape": ["spread", "stay", "outliers", "skew"]}
        self.coords |= {"row": plan.times[plan.lags :]}
        self.summed = {
            "volatility_probability": ("target",),
            "outlier_probability": ("target", "row"),
        }
        self.drawn = {**self.drawn, "noise_scale": ("target",), "noise_shape": ("target", "shape")}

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
        super().draw(core, state, drawn)
        parameters = state["level_parameters"].astype(np.float32)
        parameters[:, SKEW] *= np.sqrt(core.state.precision * core.data.innovation_variance)
        drawn["noise_shape"], drawn["noise_scale"] = parameters, drawn["shock_sd"].copy()
        drawn["noise_scale"][self.targets] = drawn["noise_precision"][self.targets] ** -0.5
        if not self.is_student:
            drawn["noise_precision"] = drawn["shock_sd"] ** -2.0

    def finish(self, summary: xr.Dataset) -> xr.Dataset:
        if self.plan.prefit["has_shared_spells"]:
            is_target = ~np.isin(range(self.plan.variables), self.plan.design.inputs)
            summary["volatility_probability"].values[is_target] = 1
        return summary

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        names, found = summary["target"].values, []
        if self.plan.prefit["has_shared_spells"]:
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
    def forward(equations: Equations) -> None:
        """Each row gets a fresh level, so a forecast ignores the present spell."""
        draws = equations.draws
        if "volatility" in equations.summary.attrs["without"]:
            PlainNoise.forward(equations)
        elif "noise_shape" in draws and (draws["noise_shape"] != _NORMAL).any():
            equations.noise = partial(_draw_noise, draws["noise_shape"], draws["noise_scale"])


def _draw_noise(
    parameters: np.ndarray, scale: np.ndarray, rng: np.random.Generator, shape: tuple[int, ...]
) -> np.ndarray:
    spread, _, outliers, skew = parameters.transpose(2, 0, 1)[:, :, None]
    spread, rate = MOST_SPREAD * expit(spread), MOST_OUTLIERS * expit(outliers)
    usual = np.cosh(spread / 4) ** 5
    sd = np.exp(spread * (rng.choice(LEVELS, shape, p=SHARES) - 2.5) / 2)
    inlier = skew * (sd - usual) + sd * rng.standard_normal(shape)
    outlier = OUTLIER_SCALE * usual * rng.standard_t(2, shape)
    return scale[:, None] * np.where(rng.random(shape) < rate, outlier, inlier)


def levels_of(plan: Plan, state: Arrays) -> Levels:
    """What the kernels take, with a fresh workspace."""
    has_levels = plan.prefit["not_normal"].copy()
    rows = len(plan.times) - plan.lags if has_levels.any() else 0
    prior_sd = np.array(plan.hyper.level_prior_sd)
    if not plan.prefit.is_on("skew") or plan.options["bursts"]:  # whose odds have used the skew
        prior_sd[SKEW] = 0
    return Levels(
        has_levels=has_levels,
        parameters=state["level_parameters"],
        is_outlier=state["is_outlier"],
        shift=state["noise_shift"],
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
