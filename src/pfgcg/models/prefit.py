"""All that is read from the data before sampling, as one frozen record.

These choices make the priors empirical. None depends on the user's seed, and the posterior file
keeps them, as the variables `prefit_...`. docs/equations.md lists them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.base import Axes
from pfgcg.models.regression.columns import times_of
from pfgcg.models.regression.shapes import SHAPES, Shapes, fit_shapes
from pfgcg.models.screens.direction import direction_probability
from pfgcg.models.screens.innovations import innovations_of, leverage_weights
from pfgcg.models.screens.noise import (
    is_not_normal,
    is_rounded,
    rough_weights,
    shared_spell_weights,
)
from pfgcg.models.screens.pairs import coupled_pairs, promising_products
from pfgcg.models.screens.time_course import (
    find_period,
    find_steps,
    seasonal_terms,
    smooth_terms,
    step_terms,
)
from pfgcg.models.screens.unit_noise import unit_variances

LONG_RECORD, HARDLY_ANY_GAPS = 10_000, 0.02
"""Sampling gaps rules out the table, which such a record cannot afford to lose."""

_MOST_PAIR_ROWS = 5_000  # that the screens of pairs look at
_LEAST_INNOVATION = 1e-3  # a series with less has no noise to speak of


def _stored(*axes: str, empty: Any = None) -> Any:
    """A field that the posterior file keeps, unless it has no entries."""
    return field(default_factory=lambda: np.zeros((0,) * len(axes), empty), metadata={"axes": axes})


@dataclass(frozen=True, kw_only=True)
class Prefit:
    """The defaults say that nothing was sought or found."""

    rows: np.ndarray  # of the design, that are fitted
    shapes: Shapes  # stored as `basis_...`
    promising_products: np.ndarray  # (target, any). It only steers the sampler
    rough_weights: np.ndarray | None = None  # (target, fitted row). It only shapes proposals
    row_weights: np.ndarray = _stored("fitted_row")
    innovation_sd: np.ndarray = _stored("target")  # of the standardised series
    resolution: np.ndarray = _stored("target")  # a floor under the noise of one that has none
    coupled: np.ndarray = _stored("target", "source")
    not_normal: np.ndarray = _stored("target", empty=bool)
    has_shared_spells: bool = field(default=False, metadata={"axes": ()})  # in `row_weights`
    step_rows: np.ndarray = _stored("step", empty=int)
    direction: np.ndarray = _stored("target", "source")  # a one-way link's prior probability
    unit_variance: np.ndarray = _stored("target", "unit")  # of the noise, relative to its mean
    order: np.ndarray = _stored("target", empty=int)  # its place within the step, with groups
    open_direction: np.ndarray = _stored("target", "source", empty=bool)  # which that order closed
    own_period: float = np.nan  # of a cycle that the time axis does not tell; stored as such
    has_background: bool = False  # only the pilot that measures it has one
    background_width: float = field(default=np.nan, metadata={"axes": ()})
    effective_rows: float = field(metadata={"axes": ()})
    driver_paths: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))  # first guesses
    driver_evidence: np.ndarray = _stored("driver_tried")  # log Bayes factor for each one more
    driver_could_explain: np.ndarray = _stored("target", "source", empty=bool)

    def stored(self) -> dict[str, tuple[Axes, np.ndarray]]:
        """The variables for the posterior file, with their axes."""
        found = {}
        for name, declared in self.__dataclass_fields__.items():
            value = np.asarray(getattr(self, name)) if declared.metadata else np.zeros(0)
            if value.size:
                plain = value.astype(np.int8) if value.dtype == bool else value
                found[f"prefit_{name}"] = declared.metadata["axes"], plain
        return found


def read_links(design: Design, options: Mapping[str, Any], *, keep_gaps: bool = False) -> Prefit:
    """What the lagged links need.

    Args:
        design: The data.
        options: The model's options.
        keep_gaps: Fit every row, even on a long record with hardly any gaps.
    """
    values, lags, rows = design.filled, design.lags, design.rows
    complete, variables = design.complete(rows), values.shape[1]
    can_drop = len(complete) > max(LONG_RECORD, (1 - HARDLY_ANY_GAPS) * len(rows))
    if can_drop and not keep_gaps and options["noise"] == "normal":
        rows = complete
    is_curved = options["terms"] == "all"
    shapes = fit_shapes(design.values, times_of(rows, lags), len(SHAPES) if is_curved else 1)
    weights = np.ones(len(rows))
    if options["row_weights"]:
        weights = leverage_weights(values, rows, lags, shapes)

    some = slice(None, None, -(-len(rows) // _MOST_PAIR_ROWS))
    innovations = innovations_of(values, rows[some], weights[some], lags, shapes)
    promising = np.zeros((variables, 0), np.int64)
    if is_curved:
        last = shapes.standardise(values[rows[some] - 1])
        promising = promising_products(innovations, last, weights[some])
    return Prefit(
        rows=rows,
        shapes=shapes,
        promising_products=promising,
        row_weights=weights,
        innovation_sd=_sd(innovations, weights[some]),
        resolution=np.zeros(variables),
        effective_rows=float(min(options["effective_rows"] or np.inf, len(rows))),
        coupled=coupled_pairs(innovations, lags) & options["coupled_pairs"],
    )


def read_departures(design: Design, options: Mapping[str, Any]) -> Prefit:
    """What the lagged links need, and the parts that need no pilot chain and that are left on."""
    prefit, without = read_links(design, options, keep_gaps=True), options["without"]
    rows, weights, shapes = prefit.rows, prefit.row_weights, prefit.shapes

    def innovations_given(signals: np.ndarray) -> np.ndarray:
        return innovations_of(design.filled, rows, weights, design.lags, shapes, signals)

    signals = np.zeros((0, len(design.values)))
    if "seasons" not in without:
        if design.period is None and len(design.starts) == 1:
            prefit = replace(prefit, own_period=find_period(innovations_given(signals), rows))
        signals = seasonal_terms(design, prefit.own_period)
    if "slow" not in without:
        if not design.panel:
            prefit = replace(prefit, step_rows=rows[find_steps(innovations_given(signals))])
        slow = smooth_terms(design, rows), step_terms(design, prefit.step_rows)
        signals = np.vstack([signals, *slow])
    innovations = innovations_given(signals)
    prefit = replace(prefit, innovation_sd=_sd(innovations, weights))

    if options["bursts"]:
        levels = innovations_of(design.filled, rows, weights, 0, shapes, signals)
        direction = direction_probability(levels if options["bursts"] == "up" else -levels)
        direction[list(design.inputs)] = direction[:, list(design.inputs)] = 0.5
        prefit = replace(prefit, direction=direction)
    if "volatility" not in without:
        prefit = _with_noise(prefit, design, innovations)
    return prefit


def _with_noise(prefit: Prefit, design: Design, innovations: np.ndarray) -> Prefit:
    has_noise = prefit.innovation_sd > _LEAST_INNOVATION
    resolution = np.where(has_noise, 0, _LEAST_INNOVATION)
    can_change = has_noise & ~is_rounded(design.values[prefit.rows])
    can_change[list(design.inputs)] = False
    is_seen = ~np.isnan(design.values[prefit.rows].T)
    shared = shared_spell_weights(innovations[can_change], is_seen[can_change])
    prefit = replace(
        prefit, row_weights=prefit.row_weights * shared, has_shared_spells=bool(np.ptp(shared))
    )
    innovations = innovations * np.sqrt(shared)
    not_normal = is_not_normal(innovations) & can_change
    weights = rough_weights(innovations) * prefit.row_weights
    return replace(prefit, not_normal=not_normal, resolution=resolution, rough_weights=weights)


def with_unit_noise(prefit: Prefit, design: Design, at_once: np.ndarray | None = None) -> Prefit:
    """With groups, add how the noise's size differs between their units.

    Args:
        prefit: What else was read from the data.
        design: The data.
        at_once: (target, source): which series may act within the step.
    """
    if design.grouping is None:
        return prefit
    variables = design.values.shape[1]
    at_once = np.zeros((variables, variables), bool) if at_once is None else at_once
    variance = unit_variances(design, prefit.rows, prefit.row_weights, at_once)
    return replace(prefit, unit_variance=variance)


def with_fixed_weights(prefit: Prefit) -> Prefit:
    """In place of noise levels, one weight for each row: the inverse of its series' mean variance.

    Every inner product can then be tabled, and the likelihood has no hidden levels to temper.
    """
    if prefit.rough_weights is None or not prefit.not_normal.any():
        return prefit
    by_series = np.where(prefit.not_normal[:, None], prefit.rough_weights, prefit.row_weights)
    weights = 1 / np.mean(1 / by_series, axis=0)
    normal = np.zeros_like(prefit.not_normal)
    return replace(prefit, row_weights=weights / weights.mean(), not_normal=normal)


def _sd(innovations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.sqrt((innovations**2).sum(axis=1) / weights.sum()).clip(_LEAST_INNOVATION)
