"""The plan of a fit's regressions, to which each part adds what it needs before sampling."""

from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.hyperparameters import Rate, Slab
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.columns import Layout, joined, link_columns, new_columns, times_of
from pfgcg.models.regression.state import INTERCEPT, Columns

_NO_RATE = Rate(0.0, 0.0)
# The least probabilities of being offered. Each visit to a link then tries about two linear terms
# and half a curve, whatever the lags, and an auxiliary regressor is tried every few sweeps.
_LINEAR_OFFERS, _CURVE_OFFERS, _LEAST_AUXILIARY_OFFER = 2.0, 0.5, 0.2
_PRODUCT_OFFERS = 1.0  # if all variables were parents
_ROWS_AT_FULL_OFFER = 500  # on more, a curve whose products are not tabled is tried less often


class Group(NamedTuple):
    """Terms that share a rate and a slab."""

    slab: int
    rate: Rate = _NO_RATE
    least_offer: float = 1.0
    fixed_offers: int = 0


class Signal(NamedTuple):
    """A series that a part adds."""

    values: np.ndarray  # for each row of the design
    is_fixed: bool  # so that its inner products can be tabled
    is_known_ahead: bool  # so that it helps to predict held-out rows


class Plan:
    """The columns, rules and priors of a fit. It starts with the intercept and the lagged links.

    Attributes:
        times: The rows of the design that the chains hold: the fitted ones, and their lags.
        rules: (target, 1 + lag, source). Lag 0 is forbidden until a part allows it.
        direction: (target, source): a one-way link's prior probability. Empty if both are alike.
        own_weights: (target,): whether a part changes its row weights.
        weight_factors: For some targets, a fixed factor on the weight of each row of the design.
        response: (target,): the column that its terms explain.
        changes_variables: Whether a part changes the values of the variables.
        reads_residuals: Whether a part needs `State.residual`.
    """

    def __init__(self, prefit: Prefit) -> None:
        design, options, knowledge = prefit.design, prefit.settings.options, prefit.rules.links
        self.design, self.prefit, self.options, self.hyper = design, prefit, options, prefit.hyper
        self.variables, self.lags = design.values.shape[1], design.lags
        self.layout = Layout(self.variables, self.lags, options["terms"])
        self.times = times_of(prefit.rows, self.lags)
        self.rules = np.full((self.variables, 1 + self.lags, self.variables), FORBIDDEN, np.int8)
        self.rules[:, 1:] = prefit.rules.lags.transpose(1, 0, 2)
        self.rules[:, 1:] = np.where(knowledge[:, None] == FORBIDDEN, FORBIDDEN, self.rules[:, 1:])
        has_required_lag = (self.rules == REQUIRED).any(axis=1)
        self.link_rules = np.where(has_required_lag, REQUIRED, knowledge).astype(np.int8, order="C")
        self.direction = np.zeros((0, 0))
        self.own_weights = np.zeros(self.variables, bool)
        self.weight_factors: dict[int, np.ndarray] = {}
        self.response = 1 + np.arange(self.variables)
        self.changes_variables = self.reads_residuals = False
        self.signals: list[Signal] = []
        self.slabs: list[Slab] = []
        self.groups: list[Group] = []
        self.auxiliary_rules = np.zeros((self.variables, 0), np.int8)
        self.columns = link_columns(self.layout)
        self._add_link_groups()

    def add_signals(
        self, values: np.ndarray, *, is_fixed: bool = True, is_known_ahead: bool = False
    ) -> np.ndarray:
        """Add series, given as (signal, row of the design), and return their numbers.

        Args:
            values: A part may overwrite those that are not fixed, in `State.series`.
            is_fixed: Whether they stay as they are.
            is_known_ahead: Whether they are known on rows that are held out.
        """
        first = 1 + self.layout.shapes * self.variables + len(self.signals)
        self.signals += [Signal(signal, is_fixed, is_known_ahead) for signal in values]
        return first + np.arange(len(values))

    def add_slab(self, slab: Slab) -> int:
        """Add a variance for some coefficients to share, and return its number."""
        self.slabs.append(slab)
        return len(self.slabs) - 1

    def add_terms(
        self,
        series: np.ndarray,
        slab: int,
        rate: Rate = _NO_RATE,
        *,
        lag: int = 0,
        rules: np.ndarray | int = FREE,
        unit: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """Add a group of auxiliary regressors, and return their columns. Inputs get none.

        Args:
            series: The series of each.
            slab: From `add_slab`.
            rate: The prior of the share that is in use. Needed if any is FREE.
            lag: At which the series act, from 0 to the fit's lags.
            rules: FREE, FORBIDDEN or REQUIRED, for all or as (target, regressor).
            unit: Multiplies the slab's variance, for all or for each.
        """
        allowed = np.broadcast_to(rules, (self.variables, len(series))).astype(np.int8)
        allowed[list(self.design.inputs)] = FORBIDDEN
        self.auxiliary_rules = np.hstack([self.auxiliary_rules, allowed])
        offers = int((allowed == FREE).sum())
        group = self._add_group(Group(slab, rate, _LEAST_AUXILIARY_OFFER, offers))
        first = len(self.columns.lag)
        self.columns = joined([self.columns, new_columns(series, lag=lag, group=group, unit=unit)])
        return first + np.arange(len(series))

    def add_regressors(self, values: np.ndarray, *, is_known_ahead: bool = False) -> np.ndarray:
        """Add fixed auxiliary regressors with the usual prior: a rate for each, and one slab.

        Args:
            values: (regressor, row of the design), each of about unit size.
            is_known_ahead: Whether they are known on rows that are held out.

        Returns:
            Their columns.
        """
        first, slab = len(self.columns.lag), self.add_slab(self.hyper.auxiliary_slab)
        for series in self.add_signals(values, is_known_ahead=is_known_ahead):
            self.add_terms(np.array([series]), slab, self.hyper.auxiliary_rate)
        return first + np.arange(len(values))

    def give_own_response(self, targets: np.ndarray) -> None:
        """Let a part change what these targets' terms explain. It starts as the series itself."""
        targets = targets[self.response[targets] == 1 + targets]  # another part may have asked
        values = self.prefit.shapes.standardise(self.design.filled)[:, targets].T
        series = self.add_signals(values, is_fixed=False)
        unused = self.add_slab(self.hyper.auxiliary_slab)
        self.response[targets] = self.add_terms(series, unused, rules=FORBIDDEN)

    def allow_lag_0(self, rules: np.ndarray, slab: Slab, unit: np.ndarray) -> None:
        """Let sources act within the step.

        Args:
            rules: (target, source): FREE, FORBIDDEN or REQUIRED.
            slab: The prior of their coefficients' SD.
            unit: (source,): multiplies the slab's variance.
        """
        self.rules[:, 0] = rules
        self.columns.group[1 : 1 + self.variables] = self._add_group(Group(self.add_slab(slab)))
        self.columns.unit[1 : 1 + self.variables] = unit

    def give_own_weights(self, targets: np.ndarray) -> None:
        """Let a part change these targets' row weights, at the price of the table."""
        self.own_weights[targets] = self.reads_residuals = True
        effort = min(_ROWS_AT_FULL_OFFER / len(self.prefit.rows), 1.0)
        for number in range(2 * self.lags, 2 * self.layout.kinds + 2):
            group = self.groups[number]
            self.groups[number] = group._replace(least_offer=effort * group.least_offer)

    def on_held_rows(self, values: np.ndarray) -> np.ndarray:
        """Spread (..., fitted row) over the rows that the chains hold, with 0 between."""
        spread = np.zeros((*values.shape[:-1], len(self.times) - self.lags))
        spread[..., np.searchsorted(self.times, self.prefit.rows) - self.lags] = values
        return spread

    def series_at(self, times: np.ndarray, *, is_ahead: bool = False) -> np.ndarray:
        """All series (series, time) at some rows of the design. Ahead, unknown signals are 0."""
        shapes = self.prefit.shapes.evaluate(self.design.filled[times])
        signals = [
            signal.values[times] * (signal.is_known_ahead or not is_ahead)
            for signal in self.signals
        ]
        by_series = shapes.reshape(self.layout.shapes * self.variables, len(times))
        return np.vstack([np.ones(len(times)), by_series, *signals])

    def tabled_columns(self) -> Columns:
        """The columns, with a row of the table for each one that is fixed and worth it."""
        fixed = [not self.changes_variables] * (1 + self.layout.shapes * self.variables)
        is_tabled = np.array(fixed + [signal.is_fixed for signal in self.signals])
        is_tabled = is_tabled[self.columns.first]
        is_tabled[self.layout.tabled(len(self.prefit.rows)) : self.layout.first_auxiliary] = False
        if self.own_weights.all() or not is_tabled[INTERCEPT]:
            is_tabled[:] = False
        return self.columns._replace(in_table=np.where(is_tabled, is_tabled.cumsum() - 1, -1))

    def _add_group(self, group: Group) -> int:
        self.groups.append(group)
        return len(self.groups) - 1

    def _add_link_groups(self) -> None:
        """Two groups for each kind of term: of links between variables, and of self-links."""
        hyper, lags = self.hyper, self.lags
        linear, curved, product = (
            (self.add_slab(slab), self.add_slab(slab))
            for slab in (hyper.linear_slab, hyper.curved_slab, hyper.curved_slab)
        )
        for shape in range(self.layout.shapes):
            for lag in range(1, lags + 1):
                if shape == 0:
                    rate = hyper.linear_rate._replace(off=lag * hyper.linear_rate.off)
                    self.groups += [Group(slab, rate, _LINEAR_OFFERS / lags) for slab in linear]
                else:
                    rate = hyper.curve_rate._replace(off=lag * hyper.curve_rate.off)
                    offer = _CURVE_OFFERS / (self.layout.kinds - lags)
                    self.groups += [Group(slab, rate, offer) for slab in curved]
        rate = hyper.product_rate if self.layout.products else _NO_RATE
        offer = _PRODUCT_OFFERS / max(self.variables, 10)
        self.groups += [Group(slab, rate, offer) for slab in product]
        fixed = self.add_slab(Slab(hyper.intercept_sd, hyper.intercept_sd))
        self.columns.group[INTERCEPT] = self._add_group(Group(fixed))
