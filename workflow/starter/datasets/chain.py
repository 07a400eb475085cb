"""A simulator of your own: each series drives the next."""

import numpy as np

from pfgcg_study.api import integer, number, simulator


def simulate(rng, length, variables, weight):
    # Draw the graph first, so that a replicate keeps it at every length.
    weights = weight * np.diag(rng.choice([-1, 1], variables - 1), k=-1)  # (target, source)
    values = rng.normal(size=(length, variables))
    for row in range(1, length):
        values[row] += weights @ values[row - 1]
    return values, weights[None]  # the weights at each lag, or just a graph (target, source)


OPTIONS = {
    "length": integer(200, "Rows."),
    "variables": integer(5, "Series.", minimum=2),
    "weight": number(0.8, "The size of each link."),
}
KIND = simulator("Chain", simulate, OPTIONS)
