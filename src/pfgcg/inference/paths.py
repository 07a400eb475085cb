"""Simulated paths of each stored draw, and their summaries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pfgcg.inference.forward import Belief, Forward, symmetric_root
from pfgcg.models.equations import Rows, opposed_normals

MOST_STEPS = 10_000
_FARTHEST = 1e30  # a path that explodes stays here


class Paths:
    """Paths of all draws, in the design's units. The same seed gives the same noise.

    Args:
        forward: The posterior's.
        past: (draw, lag, source), from which they start.
        belief: Of the hidden states at the latest row of that.
        paths: How many each draw has.
        seed: Of the noise.
    """

    def __init__(
        self, forward: Forward, past: np.ndarray, belief: Belief, paths: int, seed: int
    ) -> None:
        self._forward, self._rng = forward, np.random.default_rng(seed)
        self._past = np.repeat(past[:, None], paths, axis=1)
        noise = opposed_normals(self._rng, (len(past), paths, belief.mean.shape[2]))
        self._belief = belief._replace(mean=belief.mean + noise @ symmetric_root(belief.covariance))

    def simulate(self, row: Rows, observed: np.ndarray | None = None) -> np.ndarray:
        """The next row (draw, path, target), given any part of it that was observed.

        It joins the past only by `append`.
        """
        self._system = system = self._forward.system(row.group[0])
        self._belief, added = system.move_on(self._belief, self._rng)
        with np.errstate(all="ignore"):
            present = np.nan_to_num(system.mean(self._past, row) + added).clip(
                -_FARTHEST, _FARTHEST
            )
        if observed is not None:
            self._belief, present = system.observe(self._belief, present, observed)
        return present

    def with_series_set(
        self, present: np.ndarray, series: Sequence[int], values: np.ndarray
    ) -> np.ndarray:
        """Change some series' own shocks so that they take these values. Others follow at once."""
        if not len(series):
            return present
        reach = self._system.equations.impact @ self._system.shocks[:, :, series]
        return (
            present + (values - present[..., series]) @ (reach @ np.linalg.inv(reach[:, series])).mT
        )

    def append(self, present: np.ndarray) -> np.ndarray:
        """Make a row the latest of the past, and return it."""
        self._past = np.concatenate([present[:, :, None], self._past[:, :, :-1]], axis=2)
        return present


def summarised(paths: np.ndarray, level: float) -> np.ndarray:
    """The mean and the interval over the first axis. The wildest 1% cannot carry the mean off."""
    tail = (1 - level) / 2
    low, high, *bounds = np.quantile(paths, [tail, 1 - tail, 0.005, 0.995], axis=0)
    return np.array([paths.clip(*bounds).mean(axis=0), low, high])


def frame_of(table: np.ndarray, labels: dict[str, Any], name: str) -> pd.DataFrame:
    """A row for each cell of what `summarised` gives, whose axes have these labels."""
    index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return pd.DataFrame(table.reshape(3, -1).T, index, [name, "low", "high"]).reset_index()
