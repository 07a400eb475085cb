"""Linear links under heavy-tailed noise."""

from typing import Any

import numpy as np

from pfgcg_study.datasets._additive import additive_options, check_parents, simulate_additive
from pfgcg_study.datasets._simulator import simulator
from pfgcg_study.options import positive


def simulate(
    rng: np.random.Generator, degrees: float = 3.0, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    return simulate_additive(
        rng, lambda x: x, lambda size: rng.standard_t(degrees, size), **options
    )


KIND = simulator(
    "Student-t noise",
    simulate,
    additive_options(weight=0.15, order=2)
    | {"degrees": positive(3.0, "Degrees of freedom of the noise.")},
    check=check_parents,
)
