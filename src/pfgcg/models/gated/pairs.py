"""The prior of a graph, pair by pair, and the draw of its rates.

Each pair belongs to a family, whose cases have Dirichlet rates. Two variables whose links are both
free have none, one or both. Beside a one-way same-time link the cases are none, along it, against
it, and both. A link whose reverse is fixed is lone: like a self-link, it is off or on.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.base import FREE
from pfgcg.models.kernels.generator import gamma
from pfgcg.models.kernels.jit import inlined, inner_kernel

PLAIN, COUPLED, BESIDE_TWO_WAY, BESIDE_ONE_WAY, LONE, LONE_COUPLED, SELF = range(7)


class Pairs(NamedTuple):
    """A graph with its prior. All but the last two are (target, source)."""

    graph: np.ndarray
    knowledge: np.ndarray
    coupled: np.ndarray  # 1 for the pairs that move together
    instant: np.ndarray  # the same-time links beside the graph
    counts: np.ndarray  # (family, case): Dirichlet parameters, or 0 where there is no such case
    rates: np.ndarray  # (family, case): the log probability of each state of that case


def default_counts(variables: int) -> np.ndarray:
    """A variable has about one parent among the plain pairs; the others may well be linked."""
    plain, coupled, beside = [variables, 2, 0.25, 0], [2, 2, 0.5, 0], [2, 1, 0.5, 0.25]
    lone = [[variables, 1, 0, 0], [2, 1, 0, 0], [1, 1, 0, 0]]
    return np.array([plain, coupled, coupled, beside, *lone], dtype=np.float64)


def mean_rates(counts: np.ndarray) -> np.ndarray:
    """Rates to start from."""
    rates = np.log(np.maximum(counts, 1e-300) / counts.sum(axis=1, keepdims=True))
    rates[:BESIDE_ONE_WAY, 1] -= math.log(2)
    return rates


@inlined
def case_of(pairs: Pairs, target: int, source: int, on: int) -> tuple[int, int]:
    """The family and case of a free link, were it `on`."""
    along, against = pairs.instant[target, source], pairs.instant[source, target]
    reverse, coupled = pairs.graph[source, target], pairs.coupled[target, source]
    if source == target:
        return SELF, on
    if pairs.knowledge[source, target] != FREE:
        return LONE + (coupled | along | against), on
    if along != against:
        return BESIDE_ONE_WAY, on + 2 * reverse if along else reverse + 2 * on
    return BESIDE_TWO_WAY if along else PLAIN + coupled, on + reverse


@inlined
def link_log_odds(pairs: Pairs, target: int, source: int) -> float:
    """The prior log odds of a free link, given the rest of its pair."""
    on, off = case_of(pairs, target, source, 1), case_of(pairs, target, source, 0)
    return pairs.rates[on] - pairs.rates[off]


@inner_kernel
def draw_pair_rates(rng: np.ndarray, pairs: Pairs) -> None:
    """Draw each family's rates from Dirichlet(prior + counts of its cases)."""
    rates, graph, knowledge = pairs.rates, pairs.graph, pairs.knowledge
    for family in range(len(rates)):
        for case in range(4):
            rates[family, case] = pairs.counts[family, case]
    for i in range(len(graph)):
        for j in range(len(graph)):
            if knowledge[i, j] == FREE and (j <= i or knowledge[j, i] != FREE):
                rates[case_of(pairs, i, j, int(graph[i, j]))] += 1
    for family in range(len(rates)):
        total = 0.0
        for case in range(4):
            rates[family, case] = gamma(rng, rates[family, case]) if rates[family, case] else 1e-300
            total += rates[family, case]
        for case in range(4):
            either_way = 2 if family < BESIDE_ONE_WAY and case == 1 else 1
            rates[family, case] = math.log(rates[family, case] / (either_way * total))
