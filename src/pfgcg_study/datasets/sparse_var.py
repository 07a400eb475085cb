"""Weak linear links on a random graph, each at a single lag.

With no parents, the series are independent: AR(1), or white noise if they have no memory either.
"""

from typing import Any

import numpy as np

from pfgcg_study.datasets._additive import additive_options, check_parents, simulate_additive
from pfgcg_study.datasets._simulator import simulator


def simulate(rng: np.random.Generator, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    return simulate_additive(rng, lambda x: x, rng.standard_normal, **options)


KIND = simulator(
    "Sparse weak VAR",
    simulate,
    additive_options(weight=0.15, order=3, variables=20),
    check=check_parents,
)
