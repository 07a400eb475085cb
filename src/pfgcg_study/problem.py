"""What a method is given to fit, and what it gives back. The true graph is not part of either."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from pfgcg.data.design import Design
    from pfgcg.data.recordings import Recordings

KNOWLEDGE = ("order", "forbid", "require")


class CannotFit(Exception):
    """The method does not apply to these data. That is a result, and the message is its status."""


class BadResult(Exception):
    """What a method gave back cannot be scored. The message says why."""


class Crash(Exception):
    """A program has failed, and its last words say more than a traceback would."""


class Links(NamedTuple):
    """What a method says of each (target, source).

    Links are kept at a false discovery rate by `probability` if there is one, else by `p_value`,
    and else `graph` is taken as it is.
    """

    score: np.ndarray | None = None
    graph: np.ndarray | None = None
    p_value: np.ndarray | None = None
    probability: np.ndarray | None = None


@dataclass(frozen=True)
class Estimate:
    """The lagged links. Matrices are (target, source), with lag in front where there is one."""

    score: np.ndarray
    #: One-step forecasts (row, variable) of the held-out rows. None if the method makes none.
    forecast: np.ndarray | None
    graph: np.ndarray | None = None
    lag_score: np.ndarray | None = None
    coefficient: np.ndarray | None = None
    p_value: np.ndarray | None = None
    #: Links at any lag or within the step, if the method also finds the latter.
    link: Links | None = None
    #: Pairs that are linked either way, if it says more of them than of their two directions.
    pair: Links | None = None
    #: That each link exists. Links are then kept by it, and its calibration is scored.
    probability: np.ndarray | None = None


@dataclass(frozen=True)
class Problem:
    recordings: Recordings
    lags: int
    holdout: float = 0.2
    seed: int = 0
    threads: int = 1
    keep_draws: bool = True
    checkpoint: Path | None = None
    #: The series that come from outside, which nothing drives.
    inputs: tuple[str, ...] = ()
    #: Those keys of `KNOWLEDGE` that the data set has, as `pfgcg.fit` takes them.
    knowledge: Mapping[str, Any] = field(default_factory=dict)
    #: If the series were prepared for this method: from errors in their units, to other methods'.
    unprepared_errors: Callable[[np.ndarray], np.ndarray] | None = None

    @cached_property
    def design(self) -> Design:
        """The standardised values, with the rows to fit and the rows to forecast."""
        from pfgcg.data.design import build_design

        # Gaps in the controls must not change the rows on which methods are compared.
        series = replace(self.recordings, controls=None)
        return build_design(series, self.lags, holdout=self.holdout)

    @cached_property
    def forecast_rows(self) -> np.ndarray:
        """The rows of `design.values` that an Estimate's forecast is for."""
        return self.design.held_out_rows

    def series(self) -> tuple[np.ndarray, int]:
        """The standardised (time, variable) array and the number of leading rows to train on."""
        values = self.design.values
        if len(self.recordings.arrays) > 1 or np.isnan(values).any():
            raise CannotFit("needs a single recording without gaps")
        return values, len(values) - len(self.forecast_rows)

    def held_out_mse(self, forecast: np.ndarray | None) -> float:
        """The mean squared error over the held-out cells that were observed."""
        actual = self.design.values[self.forecast_rows]
        if forecast is None or not actual.size:
            return np.nan
        errors = forecast - actual
        if self.unprepared_errors:
            errors = self.unprepared_errors(errors * self.design.scale)
        return float(np.mean(errors[~np.isnan(actual)] ** 2))
