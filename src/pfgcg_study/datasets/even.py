"""Links with f(-x) = f(x), which a straight line cannot see: |x| or cos(1.5 x), half of each."""

from typing import Any

import numpy as np

from pfgcg_study.datasets._additive import additive_options, check_parents, simulate_additive
from pfgcg_study.datasets._simulator import simulator


def simulate(rng: np.random.Generator, **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    folded = rng.uniform(size=(options["variables"], options["parents"])) < 0.5

    def response(x: np.ndarray) -> np.ndarray:
        # Less their rough means, so that the series stay near 0, about which the links are even.
        return np.where(folded, np.abs(x) - 0.9, np.cos(1.5 * x) - 0.25)

    return simulate_additive(rng, response, rng.standard_normal, **options)


KIND = simulator(
    "Even links",
    simulate,
    additive_options(weight=0.4, order=2),
    check=check_parents,
)
