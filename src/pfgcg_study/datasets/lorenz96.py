"""Lorenz-96: dx_i/dt = (x_{i+1} - x_{i-2}) x_{i-1} - x_i + F, on a ring."""

import math

import numpy as np

from pfgcg_study.datasets._integrate import runge_kutta
from pfgcg_study.datasets._simulator import simulator
from pfgcg_study.options import integer, number, positive


def simulate(
    rng: np.random.Generator,
    length: int = 500,
    variables: int = 40,
    forcing: float = 40.0,
    interval: float = 0.1,
    step: float = 0.002,
    burn_in: int = 0,
    noise_sd: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    ring = np.arange(variables)
    ahead, behind, two_behind = (np.roll(ring, shift) for shift in (-1, 1, 2))

    def slope(x: np.ndarray) -> np.ndarray:
        return (x[ahead] - x[two_behind]) * x[behind] - x + forcing

    steps = math.ceil(interval / step - 1e-9)
    values = np.empty((burn_in + length, variables))
    values[0] = state = rng.uniform(size=variables)
    for row in values[1:]:
        for _ in range(steps):
            state = runge_kutta(slope, state, interval / steps)
        row[:] = state

    truth = np.zeros((variables, variables), dtype=bool)
    truth[ring, [ring, ahead, behind, two_behind]] = True
    return values[burn_in:] + rng.normal(0, noise_sd, (length, variables)), truth


KIND = simulator(
    "Lorenz-96",
    simulate,
    {
        "length": integer(500, "Rows, T.", minimum=10),
        "variables": integer(40, "Variables on the ring, N.", minimum=4),
        "forcing": number(40.0, "The forcing, F."),
        "interval": positive(0.1, "Time between rows."),
        "step": positive(0.002, "The longest Runge-Kutta step."),
        "burn_in": integer(0, "Rows dropped from the start.", minimum=0),
        "noise_sd": number(0.0, "SD of noise added to the observations.", minimum=0),
    },
)
