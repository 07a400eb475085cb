"""A stand-in for what is not known on new rows: drivers, trends and longer own lags.

The past tells of them. So what the links and seasons leave is regressed on the past, by ridge
regression, with each target's penalty chosen by generalised cross-validation (Golub, Heath and
Wahba 1979). Only one-step predictions use it.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from pfgcg.data.design import Design, windows
from pfgcg.models.parts.groups.view import by_group

_MOST_ROWS = 5_000
_RIDGES = np.geomspace(1e-4, 1e4, 17)  # as multiples of the number of rows
_INFLATION = 1.4  # of the degrees of freedom, as is usual, against overfitting (Kim and Gu 2004)


def fit_stand_in(
    summary: xr.Dataset, design: Design, predict: Callable[..., np.ndarray]
) -> dict[str, tuple]:
    """Return the summary's `hidden_weight` and `hidden_intercept`.

    Args:
        summary: The posterior's averages, in the design's units.
        design: The fitted data.
        predict: The model's mean without the stand-in, from the summary, the past and the phase.
    """
    rows = design.rows[:: -(-len(design.rows) // _MOST_ROWS)]
    past = windows(design.filled, rows, design.lags)
    phase = None if design.phase is None else design.phase[rows]
    left = np.nan_to_num(
        design.values[rows] - by_group(predict, summary, design, rows, past, phase)
    )
    spread = np.tile(summary["basis_spread"].values, design.lags)
    x = past.reshape(len(rows), -1) / spread
    centre, offset = x.mean(axis=0), left.mean(axis=0)
    directions, lengths, rotation = np.linalg.svd(x - centre, full_matrices=False)
    along = directions.T @ (left - offset)
    kept = lengths**2 / (lengths**2 + len(rows) * _RIDGES[:, None])
    errors = ((left - offset) ** 2).sum(axis=0) - (2 * kept - kept**2) @ along**2
    freedom = np.maximum(len(rows) - 1 - _INFLATION * kept.sum(axis=1), 1e-9)
    ridge = len(rows) * _RIDGES[np.argmin(errors / freedom[:, None] ** 2, axis=0)]
    weights = rotation.T @ (along * lengths[:, None] / (lengths[:, None] ** 2 + ridge))
    by_lag = (weights / spread[:, None]).reshape(design.lags, len(offset), -1).transpose(0, 2, 1)
    return {
        "hidden_weight": (("lag", "target", "source"), by_lag),
        "hidden_intercept": ("target", offset - centre @ weights),
    }


def stand_in(summary: xr.Dataset, past: np.ndarray) -> np.ndarray:
    """What it adds (row, target), given `past` (row, lag, source)."""
    slopes = np.tensordot(past, summary["hidden_weight"].values, axes=([1, 2], [0, 2]))
    return slopes + summary["hidden_intercept"].values
