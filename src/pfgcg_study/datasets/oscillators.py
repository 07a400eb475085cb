"""Noisy Kuramoto oscillators on a random graph, each seen only through the sine of its phase.

d phase_i = (frequency_i + coupling (sum over parents j of sin(phase_j - phase_i))) dt + noise dW
"""

import numpy as np

from pfgcg_study.datasets._additive import check_parents, graph_of, random_parents
from pfgcg_study.datasets._simulator import simulator
from pfgcg_study.options import integer, number, positive

_STEPS_PER_ROW = 20


def simulate(
    rng: np.random.Generator,
    length: int = 500,
    variables: int = 10,
    parents: int = 2,
    coupling: float = 0.2,
    noise_sd: float = 0.2,
    interval: float = 0.5,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    sources = random_parents(rng, variables, parents)
    frequency, phase = rng.uniform(1, 3, variables), rng.uniform(0, 2 * np.pi, variables)
    step = interval / _STEPS_PER_ROW
    values = np.empty((length, variables))
    for row in values:
        row[:] = np.sin(phase)
        for noise in rng.normal(0, noise_sd * np.sqrt(step), (_STEPS_PER_ROW, variables)):
            pull = np.sin(phase[sources] - phase[:, None]).sum(axis=1)
            phase += step * (frequency + coupling * pull) + noise
    return values, graph_of(sources)


KIND = simulator(
    "Coupled oscillators",
    simulate,
    {
        "length": integer(500, "Rows, T.", minimum=10),
        "variables": integer(10, "Oscillators, N. Their frequencies are 1 to 3.", minimum=2),
        "parents": integer(2, "Other oscillators that pull on each one.", minimum=0),
        "coupling": positive(0.2, "The strength of each pull."),
        "noise_sd": number(0.2, "SD of a phase's random drift over one time unit.", minimum=0),
        "interval": positive(0.5, "Time between rows."),
    },
    check=check_parents,
)
