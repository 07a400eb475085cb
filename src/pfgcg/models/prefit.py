"""What a fit is given, and all that is read from the data before sampling, as one frozen record.

The core's own screens are here, and each part adds what its screen finds. These choices make the
priors empirical. None depends on the user's seed, and the posterior file keeps them, as the
variables `prefit_...`. docs/equations.md lists them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.base import FORBIDDEN, FREE
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.regression.columns import times_of
from pfgcg.models.regression.shapes import SHAPES, Shapes, fit_shapes
from pfgcg.models.screens.innovations import innovations_of, leverage_weights
from pfgcg.models.screens.pairs import coupled_pairs, promising_products
from pfgcg.models.settings import Settings

LONG_RECORD, HARDLY_ANY_GAPS = 10_000, 0.02
"""Sampling gaps rules out the table, which such a record cannot afford to lose."""

LEAST_INNOVATION = 1e-3
"""A series with less has no noise to speak of."""

_MOST_PAIR_ROWS = 5_000  # that the screens of pairs look at


class Rules(NamedTuple):
    """The user's knowledge, as FREE, FORBIDDEN or REQUIRED. The last two axes are the link's."""

    links: np.ndarray  # (target, source), at any lag
    lags: np.ndarray  # (lag, target, source)
    same_time: np.ndarray  # (target, source)
    is_ordered: np.ndarray  # (target, source): the user's order puts the source first

    @classmethod
    def of(cls, design: Design, links: np.ndarray, *others: np.ndarray | None) -> "Rules":
        """From what `Knowledge.arrays` gives, with what the model itself forbids at lag 0."""
        lags, same_time, is_ordered = [*others, None, None, None][:3]
        lags = np.full((design.lags, *links.shape), FREE, np.int8) if lags is None else lags
        same_time = np.minimum(links, FREE) if same_time is None else same_time.copy()
        np.fill_diagonal(same_time, FORBIDDEN)
        same_time[list(design.inputs)] = FORBIDDEN
        is_ordered = np.zeros(links.shape, bool) if is_ordered is None else is_ordered
        return cls(links, lags, same_time, is_ordered)


@dataclass(frozen=True, kw_only=True)
class Prefit:
    """`prefit[name]` is what a part has found."""

    design: Design
    settings: Settings
    rules: Rules
    hyper: Hyperparameters
    rows: np.ndarray  # of the design, that are fitted
    shapes: Shapes
    promising_products: np.ndarray  # (target, any). It only steers the sampler
    row_weights: np.ndarray  # (fitted row,)
    innovation_sd: np.ndarray  # (target,), of the standardised series
    resolution: np.ndarray  # (target,): a floor under the noise of one that has none
    coupled: np.ndarray  # (target, source)
    effective_rows: float
    signals: np.ndarray  # (signal, row of the design): the parts' regressors that depend on time
    found: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Any:
        return self.found[name]

    def with_found(self, **found: Any) -> "Prefit":
        """Add what a part has found."""
        return replace(self, found={**self.found, **found})

    def is_on(self, switch: str) -> bool:
        """Whether the option `without` leaves this switch on."""
        return switch not in self.settings.options.get("without", ())

    @cached_property
    def innovations(self) -> np.ndarray:
        """(variable, fitted row): what a series' own lags and the signals leave of it."""
        return self.left_by(self.design.lags, self.signals)

    def left_by(self, lags: int, signals: np.ndarray) -> np.ndarray:
        """The same for other lags and signals. They are multiplied by the weights' roots."""
        values, rows, weights = self.design.filled, self.rows, self.row_weights
        return innovations_of(values, rows, weights, lags, self.shapes, signals)

    def allowing_for(self, signals: np.ndarray) -> "Prefit":
        """With more signals, which later screens then take out of the innovations."""
        if not len(signals):
            return self
        more = replace(self, signals=np.vstack([self.signals, signals]))
        return replace(more, innovation_sd=_sd(more.innovations, self.row_weights))


def read_links(
    design: Design, settings: Settings, rules: Rules, hyper: Hyperparameters, has_table: bool
) -> Prefit:
    """What the lagged links need.

    Args:
        design: The data.
        settings: The fit's.
        rules: The user's.
        hyper: The fixed numbers of the priors.
        has_table: Whether only gaps could keep the fit from tabling its inner products.
    """
    values, lags, rows = design.filled, design.lags, design.rows
    complete, variables = design.complete(rows), values.shape[1]
    if has_table and len(complete) > max(LONG_RECORD, (1 - HARDLY_ANY_GAPS) * len(rows)):
        rows = complete
    is_curved = settings.terms == "all"
    shapes = fit_shapes(design.values, times_of(rows, lags), len(SHAPES) if is_curved else 1)
    weights = np.ones(len(rows))
    if settings.row_weights:
        weights = leverage_weights(values, rows, lags, shapes)

    some = slice(None, None, -(-len(rows) // _MOST_PAIR_ROWS))
    innovations = innovations_of(values, rows[some], weights[some], lags, shapes)
    promising = np.zeros((variables, 0), np.int64)
    if is_curved:
        last = shapes.standardise(values[rows[some] - 1])
        promising = promising_products(innovations, last, weights[some])
    asked = settings.effective_rows
    return Prefit(
        design=design,
        settings=settings,
        rules=rules,
        hyper=hyper,
        rows=rows,
        shapes=shapes,
        promising_products=promising,
        row_weights=weights,
        innovation_sd=_sd(innovations, weights[some]),
        resolution=np.zeros(variables),
        effective_rows=float(min(asked, len(rows)) if isinstance(asked, int) else len(rows)),
        coupled=coupled_pairs(innovations, lags) & settings.coupled_pairs,
        signals=np.zeros((0, len(values))),
    )


def _sd(innovations: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.sqrt((innovations**2).sum(axis=1) / weights.sum()).clip(LEAST_INNOVATION)
