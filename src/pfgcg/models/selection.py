"""Pilot chains, by which a part decides what no quick screen can: see `Part.select`.

A pilot is the model itself, with all its parts, on at most 1,200 rows from all the recordings. It
has no groups or gaps, and fixed row weights in place of noise levels. It has at least 3 lags, or
other terms would win by standing in for the missing ones.

Pilots have seeds of their own, and see the series in an order and with signs that are read from
their values. So what they decide depends on neither the user's seed nor the table's arrangement.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtr

from pfgcg.data.design import Design, windows
from pfgcg.models.base import FREE
from pfgcg.models.prefit import Prefit, Rules
from pfgcg.models.screens.innovations import residuals_of

FEWEST_ROWS = 30

_FEWEST_LAGS = 3
_MOST_ROWS = 1200  # on more, any flaw of the model is clear evidence for something
_STRETCHES = 4  # of a single long recording, spread evenly over it
_BURN_IN, _LOOKS, _SWEEPS_A_LOOK = 50, 20, 2
_SIGNIFICANCE = 0.002  # of each of two tests that the residuals have something in common


class Look(NamedTuple):
    """A pilot chain at one moment."""

    sampler: Any
    chain: Any
    sums: dict[str, np.ndarray]
    sweeps: int  # that they hold

    def mean(self, name: str) -> np.ndarray:
        """One of its averages so far."""
        return self.sums[name] / self.sweeps

    def values_of(self, columns: np.ndarray) -> np.ndarray:
        """(column, fitted row)."""
        plan, core = self.sampler.plan, self.chain.core
        series = core.state.series if plan.reads_residuals else plan.series_at(plan.times)
        times = np.searchsorted(plan.times, plan.prefit.rows) - core.columns.lag[columns, None]
        first, second = core.columns.first[columns, None], core.columns.second[columns, None]
        return series[first, times] * series[second, times]


class Pilots:
    """The data of a fit's pilots, and the way to run one.

    Args:
        prefit: The fit's.
        sampler: The model's class.
        on_sweeps: Is told of each stretch of sweeps.

    Attributes:
        prefit: What the screens find in the pilots' data. A part adds what later ones should have.
    """

    def __init__(self, prefit: Prefit, sampler: Any, on_sweeps: Callable[[int], None]) -> None:
        self._fit, self._sampler, self._on_sweeps = prefit, sampler, on_sweeps

    @cached_property
    def _standard(self) -> tuple[Design, np.ndarray]:
        return _in_standard_form(_with_few_rows(_with_enough_lags(self._fit.design)))

    @cached_property
    def prefit(self) -> Prefit:
        design, fit = self._standard[0], self._fit
        lags = np.full((design.lags, *fit.rules.links.shape), FREE, np.int8)
        lags[: len(fit.rules.lags)] = fit.rules.lags
        rules = Rules(*map(self.arranged, fit.rules._replace(lags=lags)))
        plain = {"noise": "normal", "bursts": None, "effective_rows": None}
        settings = replace(
            fit.settings, burn_in=_BURN_IN, options={**fit.settings.options, **plain}
        )
        return self._sampler.screen(design, settings, rules, fit.hyper, is_pilot=True)

    def arranged(self, pairs: np.ndarray) -> np.ndarray:
        """Put (..., target, source) in the pilots' order."""
        order = self._standard[1]
        return pairs[..., order, :][..., order]

    def as_given(self, pairs: np.ndarray) -> np.ndarray:
        """Put (target, source) back in the table's order."""
        places = np.argsort(self._standard[1])
        return pairs[places][:, places]

    def residuals(self, look: Look) -> np.ndarray:
        """(target in the table's order, fitted row)."""
        core = look.chain.core
        left = look.values_of(core.data.response)
        for target, size in enumerate(core.state.size):
            terms = look.values_of(core.state.terms[target, :size])
            left[target] -= core.state.coefficients[target, :size] @ terms
        return left[np.argsort(self._standard[1])]

    @property
    def power(self) -> float:
        """The factor on a pilot's evidence, if the fit counts fewer rows than it has."""
        return min(self._fit.effective_rows / len(self.prefit.rows), 1)

    @cached_property
    def has_anything_in_common(self) -> bool:
        """Whether any residuals of a least-squares VAR correlate. If not, no pilot is needed."""
        prefit, rows = self.prefit, self.prefit.rows
        left = np.delete(prefit.innovations, prefit.design.inputs, axis=0)
        past = windows(prefit.design.values, rows, prefit.design.lags).reshape(len(rows), -1).T
        known = np.vstack([np.ones(len(rows)), prefit.signals[:, rows], past])
        freedom = len(rows) - len(known)
        if len(left) < 2 or len(rows) < FEWEST_ROWS:
            return False
        if freedom < FEWEST_ROWS:
            return True
        left = residuals_of(left, known * np.sqrt(prefit.row_weights))
        left /= np.linalg.norm(left, axis=1, keepdims=True) + 1e-300
        z = np.sqrt(freedom) * np.abs(left @ left.T)[np.tril_indices(len(left), -1)]
        return bool(min(chdtrc(len(z), z @ z), 2 * len(z) * ndtr(-z.max())) < _SIGNIFICANCE)

    def run(self, seed: int, **found: Any) -> Iterator[Look]:
        """Run a chain as if the screens had found these too, and look at it after burn-in."""
        sampler = self._sampler.of(self.prefit.with_found(**found))
        chain, sums = sampler.start(np.random.SeedSequence(seed)), sampler.empty_sums()
        trace = np.zeros((_BURN_IN, len(sampler.traced)))
        sampler.advance(chain, 0, trace, sums)
        self._on_sweeps(_BURN_IN)
        for total in sums.values():
            total[...] = 0
        for done in range(0, _LOOKS * _SWEEPS_A_LOOK, _SWEEPS_A_LOOK):
            sampler.advance(chain, _BURN_IN + done, trace[:_SWEEPS_A_LOOK], sums)
            self._on_sweeps(_SWEEPS_A_LOOK)
            yield Look(sampler, chain, sums, done + _SWEEPS_A_LOOK)


def _with_enough_lags(design: Design) -> Design:
    """Rows with gaps are dropped or, if they are most, filled."""
    lags, rows = max(design.lags, _FEWEST_LAGS), design.rows
    has_past = rows - design.starts[design.recording_of(rows)] >= lags
    if has_past.sum() > max(len(rows) / 2, FEWEST_ROWS):
        design = replace(design, lags=lags, rows=rows[has_past])
    complete = design.complete(design.rows)
    rows = complete if len(complete) > max(len(design.rows) / 2, FEWEST_ROWS) else design.rows
    return replace(design, values=design.filled, rows=rows, held_out_rows=rows[:0], grouping=None)


def _with_few_rows(design: Design) -> Design:
    """The same share of every recording, from the middle of each of its stretches."""
    share = _MOST_ROWS / len(design.rows)
    if share >= 1:
        return design
    recordings = np.split(design.rows, np.searchsorted(design.rows, design.starts[1:]))
    stretches, kept = -(-_STRETCHES // len(recordings)), []
    for rows in recordings:
        for stretch in np.array_split(rows, stretches):
            margin = int(len(stretch) * (1 - share) / 2)
            kept.append(stretch[margin : len(stretch) - margin])
    return replace(design, rows=np.concatenate(kept))


def _in_standard_form(design: Design) -> tuple[Design, np.ndarray]:
    """Each series skewed to the right, in order of skew. Also returns that order."""
    x = design.values - design.values[design.rows].mean(axis=0)
    spread = x[design.rows].std(axis=0)
    x /= np.where(spread > 0, spread, 1)  # a series can be constant in the pilots' rows alone
    skew = np.mean(x[design.rows] ** 3, axis=0)
    order = np.argsort(np.abs(skew), kind="stable")
    values = np.ascontiguousarray((x * np.where(skew < 0, -1, 1))[:, order])
    inputs = tuple(np.flatnonzero(np.isin(order, design.inputs)).tolist())
    return replace(design, values=values, inputs=inputs), order
