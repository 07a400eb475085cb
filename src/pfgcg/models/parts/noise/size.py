"""The SD of a series' whole shock, where the model's own parameters do not give it.

Noise levels, Student-t noise and row weights all leave the variance loosely tied to the data. So it
is drawn about the residuals' mean square m. With the SD s of the means of k stretches of rows,

    variance = m exp(t s / (m sqrt(k))),        t ~ Student-t with k - 1 degrees of freedom

These are batch means (Schmeiser 1982), which allow for heavy tails and for spells.
"""

import numpy as np

from pfgcg.models.regression.part import Arrays
from pfgcg.models.regression.state import Core

_STRETCHES = 12


def draw_shock_sd(core: Core, state: Arrays, rows: np.ndarray) -> np.ndarray:
    """(target,), in the design's units, from these of the rows that the chain holds."""
    noise = (core.state.residual + state.get("noise_shift", 0))[:, rows]
    count = min(_STRETCHES, len(rows))
    starts = np.arange(count) * len(rows) // count
    means = np.add.reduceat(noise**2, starts, axis=1) / np.diff(starts, append=len(rows))
    mean = means.mean(axis=1) + core.data.resolution**2
    error = means.std(axis=1, ddof=1) / mean / np.sqrt(count * core.schedule.power)
    # The chain's own generator must not move, or its path would depend on which draws are stored.
    rng = np.random.default_rng([int(core.state.rng[0]), len(rows), rows[0]])
    variance = mean * np.exp(np.minimum(error, 1) * rng.standard_t(count - 1, len(mean)))
    return core.data.spread * np.sqrt(variance)
