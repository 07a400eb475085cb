"""What a method is given to fit. The true graph is not part of it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from pfgcg.data.design import Design, build_design
from pfgcg.data.recordings import Recordings
from pfgcg_study.plugins import CannotFit


@dataclass(frozen=True)
class Problem:
    recordings: Recordings
    lags: int
    holdout: float = 0.2
    seed: int = 0
    threads: int = 1
    keep_draws: bool = True
    checkpoint: Path | None = None

    @cached_property
    def design(self) -> Design:
        """The standardised values, with the rows to fit and the rows to forecast."""
        return build_design(self.recordings, self.lags, holdout=self.holdout)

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

    def held_out_mse(self, forecast: np.ndarray) -> float:
        """The mean squared error over the held-out cells that were observed."""
        actual = self.design.values[self.forecast_rows]
        if not actual.size:
            return np.nan
        return float(np.mean((forecast - actual)[~np.isnan(actual)] ** 2))
