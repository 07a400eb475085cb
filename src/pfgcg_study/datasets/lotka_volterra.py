"""Lotka-Volterra: prey x and predators y, which meet only within their block.

dx/dt = growth x - predation x (sum of the block's y) - growth (x / capacity)^2
dy/dt = conversion y (sum of the block's x) - death y
"""

import numpy as np

from pfgcg.errors import InputError
from pfgcg_study.datasets._integrate import runge_kutta
from pfgcg_study.datasets._simulator import simulator
from pfgcg_study.options import Options, integer, number, positive


def simulate(
    rng: np.random.Generator,
    length: int = 500,
    variables: int = 40,
    block: int = 2,
    growth: float = 1.1,
    predation: float = 0.2,
    conversion: float = 0.2,
    death: float = 1.1,
    capacity: float = 200.0,
    start_low: float = 10.0,
    start_high: float = 100.0,
    step: float = 0.01,
    steps_per_row: int = 10,
    noise_sd: float = 0.1,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable), prey first, and the true graph (target, source)."""

    def slope(state: np.ndarray) -> np.ndarray:
        prey, predators = state
        hunters, food = predators.sum(axis=1, keepdims=True), prey.sum(axis=1, keepdims=True)
        prey_slope = prey * (growth - predation * hunters) - growth * (prey / capacity) ** 2
        return np.array([prey_slope, predators * (conversion * food - death)])

    blocks = variables // (2 * block)
    state = rng.uniform(start_low, start_high, (2, blocks, block))
    values = np.empty((length, variables))
    for row in values:
        row[:] = state.ravel()
        for noise in rng.normal(0, noise_sd, (steps_per_row, *state.shape)):
            state = np.maximum(runge_kutta(slope, state, step) + noise, 0)

    same_block = np.kron(np.eye(blocks), np.ones((block, block)))
    return values, (np.eye(variables) + np.kron([[0, 1], [1, 0]], same_block)) > 0


def check(options: Options) -> None:
    if options["variables"] % (2 * options["block"]):
        raise InputError(
            f"variables={options['variables']} must be a multiple of {2 * options['block']}: "
            f"each block has {options['block']} prey and as many predators."
        )
    if options["start_low"] > options["start_high"]:
        raise InputError("start_low must not exceed start_high.")


KIND = simulator(
    "Lotka-Volterra",
    simulate,
    {
        "length": integer(500, "Rows, T.", minimum=10),
        "variables": integer(40, "Species, N: half prey, half predators.", minimum=2),
        "block": integer(2, "Prey species in a block, and predator species."),
        "growth": positive(1.1, "The prey's growth rate."),
        "predation": positive(0.2, "The prey's loss to each predator."),
        "conversion": positive(0.2, "The predators' gain from each prey."),
        "death": positive(1.1, "The predators' death rate."),
        "capacity": positive(200.0, "The scale of the prey's crowding term."),
        "start_low": positive(10.0, "The least starting population."),
        "start_high": positive(100.0, "The greatest starting population."),
        "step": positive(0.01, "The Runge-Kutta step."),
        "steps_per_row": integer(10, "Steps between rows."),
        "noise_sd": number(0.1, "SD of the noise added after each step.", minimum=0),
    },
    check=check,
)
