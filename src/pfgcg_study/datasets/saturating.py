"""Links that level off: f(x) = u / (1 + |u|), with u = gain (x - threshold)."""

from typing import Any

import numpy as np

from pfgcg_study.datasets._additive import additive_options, check_parents, simulate_additive
from pfgcg_study.datasets._simulator import simulator


def simulate(rng: np.random.Generator, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    shape = options["variables"], options["parents"]
    gain, threshold = rng.uniform(2, 8, shape), rng.uniform(-1, 1, shape)

    def response(x: np.ndarray) -> np.ndarray:
        drive = gain * (x - threshold)
        return drive / (1 + np.abs(drive))

    return simulate_additive(rng, response, rng.standard_normal, **options)


KIND = simulator(
    "Saturating links",
    simulate,
    additive_options(weight=0.4, order=2),
    check=check_parents,
)
