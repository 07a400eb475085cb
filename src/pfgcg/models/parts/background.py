"""The background: the small effects that most series of a real system have on most others.

A long record makes them all significant. If they have SD w, a least-squares t statistic of a
series that is no parent has variance 1 + n w^2, which the median over all of them measures, as in
genomic control (Devlin and Roeder 1999). With `effective_rows="auto"`, a record in which that is
above 2 has its likelihood raised to the power (Miller and Dunson 2019) at which it is only 1.25.
Without that option, the summary only says so.
"""

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from pfgcg.data.design import windows
from pfgcg.models.base import FORBIDDEN
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.part import Part

_LONG, _MOST_ROWS = 1200, 20_000
_FEWEST_SERIES = 6  # among fewer, the links themselves could pass for a background
_MOST_SLOPES = 600  # of a target
_MEDIAN_SQUARE = 0.455  # of a standard normal


class Background(Part):
    """It has a screen and no step. Switched off by `without="background"`."""

    after: ClassVar = ("Seasons", "Trend")
    stored: ClassVar = {"background_width": ()}

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        width = _width(prefit) if _can_measure(prefit) else np.nan
        if prefit.settings.effective_rows == "auto" and len(prefit.rows) * width**2 > 1:
            prefit = replace(prefit, effective_rows=prefit.hyper.tolerated_background / width**2)
        return prefit.with_found(background_width=width)

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        prefit, rows = self.plan.prefit, len(self.plan.prefit.rows)
        width, asked = prefit["background_width"], prefit.settings.effective_rows
        if not rows * width**2 > 1:
            return (
                ["No background of small effects shows, so all rows count."]
                if asked == "auto"
                else []
            )
        found = (
            f"Most series have small effects on most others (about {width:.2g} SD), which "
            f"{rows:,} rows can turn into sure links. "
        )
        if asked == "auto":
            return [f"{found}So they count as {prefit.effective_rows:,.0f}."]
        return [
            f"{found}To list only the larger ones, give min_effect to edges, or fit with "
            "effective_rows='auto'."
        ]


def _can_measure(prefit: Prefit) -> bool:
    variables, rows = len(prefit.innovation_sd), len(prefit.rows)
    is_wanted = prefit.is_on("background") and not isinstance(prefit.settings.effective_rows, int)
    is_narrow = variables * prefit.design.lags <= min(_MOST_SLOPES, rows / 5)
    return is_wanted and rows > _LONG and variables >= _FEWEST_SERIES and is_narrow


def _width(prefit: Prefit) -> float:
    """The t statistics have White's (1980) errors, or rough spells would pass for a background."""
    design, some = prefit.design, slice(None, None, -(-len(prefit.rows) // _MOST_ROWS))
    rows, root = prefit.rows[some], np.sqrt(prefit.row_weights[some])[:, None]
    values = prefit.shapes.standardise(windows(design.filled, rows + 1, design.lags + 1))
    past = values[:, 1:].reshape(len(rows), -1)
    x = root * np.column_stack([past, np.ones(len(rows)), prefit.signals[:, rows].T])
    y = root * values[:, 0]
    influence = x @ np.linalg.pinv(x.T @ x, hermitian=True)
    slopes = influence.T @ y
    squared_t = slopes**2 / ((influence**2).T @ (y - x @ slopes) ** 2 + 1e-300)
    variables = y.shape[1]
    by_link = squared_t[:variables].T  # at lag 1, where a background is widest
    is_counted = (prefit.rules.links != FORBIDDEN) & ~np.eye(variables, dtype=bool)
    inflation = np.median(by_link[is_counted]) / _MEDIAN_SQUARE if is_counted.any() else 1
    return float(np.sqrt(max(inflation - 1, 0) / len(rows)))
