"""How a fitted model makes its next row. Each of its parts adds its share to one `Equations`:

    y[t] = impact (terms(past, row) + loading s[t] + e[t])
    s[t] = transition s[t - 1] + step z[t],    for hidden states s and standard normal z

`inference/forward.py` derives every prediction, forecast and response from them. All is in the
design's units, and each array's first axis is the draw. The posterior means count as a single draw.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr


class Rows(NamedTuple):
    """What is known of some rows, besides their past. Each field has one entry for each."""

    number: np.ndarray  # among the rows that were given to the fit, or else among the new ones
    group: np.ndarray  # its number, or -1 for the effects that the groups share
    phase: np.ndarray | None = None  # in the calendar's seasonal cycle
    days: np.ndarray | None = None  # the date, as `calendar.clock` counts
    controls: np.ndarray | None = None  # (row, term): their regressors

    def at(self, index: Any) -> "Rows":
        """Some of them."""
        return Rows(*(None if field is None else field[index] for field in self))  # type: ignore[arg-type]


Term = Callable[[np.ndarray, Rows], np.ndarray]
"""From the past (draw, case, lag, source) to an array that broadcasts to (draw, case, target).

The cases are either the rows, or paths that all share one row."""

Noise = Callable[[np.random.Generator, tuple[int, ...]], np.ndarray]
"""Draws independent shocks of this shape, which is (draw, path, target)."""


class Hidden(NamedTuple):
    """Linear states that are not measured, and that the errors of earlier rows tell of.

    An array that is the same in every draw may lack that axis.
    """

    transition: np.ndarray  # (draw, state, state)
    step: np.ndarray  # (draw, state, shock)
    start: np.ndarray  # (draw, state, state): their covariance before any row is seen
    loading: np.ndarray  # (draw, target, state)
    source: str = ""  # their name among the sources of variance. Without one, responses omit them


class Equations:
    """It starts with no terms, and with independent normal shocks.

    Args:
        summary: The posterior's.
        draws: By name.
        is_placed: Whether `Rows.number` goes on from the fitted rows.

    Attributes:
        memory: How many rows of the past the terms read.
        is_linear: Whether a shock has the same effect whatever the past.
        shock_sd: (draw, target).
        correlation: (draw, target, target): of the shocks.
        shock_order: If any, the series in the order in which they take what their shocks share.
        impact: (draw, target, source): what one unit of a series' shock does within the step.
    """

    def __init__(
        self, summary: xr.Dataset, draws: Mapping[str, np.ndarray], is_placed: bool
    ) -> None:
        self.summary, self.draws, self.is_placed = summary, draws, is_placed
        count, self.memory, variables, _ = draws["weight"].shape
        self.terms: list[Term] = []
        self.hidden: list[Hidden] = []
        self.is_linear = True
        self.shock_order: np.ndarray | None = None
        self.shock_sd = draws.get("shock_sd", np.ones((count, variables)))
        if "shock_sd" not in draws and "noise_precision" in draws:
            self.shock_sd = draws["noise_precision"] ** -0.5
        self.noise: Noise = lambda rng, shape: self.shock_sd[:, None] * opposed_normals(rng, shape)
        self.correlation = self.impact = np.tile(np.eye(variables), (count, 1, 1))

    def add_slopes(self, weight: np.ndarray) -> None:
        """Add linear terms, given as (draw, lag, target, source)."""
        count, lags, variables, _ = weight.shape
        slopes = weight.swapaxes(2, 3).reshape(count, -1, variables).astype(float)
        self.terms.append(
            lambda past, rows: past[:, :, :lags].reshape(*past.shape[:2], -1) @ slopes
        )


def opposed_normals(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """(draw, path, any). Paths come in pairs of opposite noise, which cancels from their mean."""
    count, paths, width = shape
    half = rng.standard_normal((count, -(-paths // 2), width))
    return np.hstack([half, -half])[:, :paths]
