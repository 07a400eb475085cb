"""The draw of a sparse graph of the shocks u, from their correlations alone.

    u[i] = sum over i's parents j of c[i, j] u[j] + noise of variance s[i]

The series stand in a random order, and each pair has an edge, from the earlier to the later, with
a probability that is learned (Friedman and Koller 2003). For p parents P and m = degrees + p,

    c[i] ~ Normal(0, s[i] I),        1 / s[i] ~ Gamma(m / 2, rate 1 / 2)

so a coefficient's slab is heavy-tailed. With S = I + n x the correlation matrix, c and s integrate
out, and leave the BGe score (Geiger and Heckerman 2002) of each family:

    Gamma((n + m) / 2) / Gamma(m / 2) * det(S[P, P])^(-1 / 2) * S[i | P]^(-(n + m) / 2)

Graphs that imply the same independences have the same score, so an edge's direction is only a way
of writing the covariance, and is never reported.

A round draws each edge given the order, and then exchanges neighbours in the order. An exchange
across an edge draws the parents of both ends anew, which joins graphs that no single edge does.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.generator import gamma, locate, normal, pick, uniform
from pfgcg.models.kernels.jit import compact_kernel, inlined
from pfgcg.models.regression.subsets import normalise

MOST_REDRAWN = 3
"""Parents that an exchange deals out again. Each one more triples its cost."""

_FREE_EXCHANGE = 0.9  # the probability of one across no edge. At 1 the order could cycle
_SERIES_A_PASS = 4  # of exchanges along the order


class ShockGraph(NamedTuple):
    """Its prior, state and workspace. Matrices are (child, parent)."""

    is_allowed: np.ndarray  # symmetric
    degrees: float
    rate_counts: np.ndarray  # the Beta parameters of on and off
    order: np.ndarray  # (place,): the series there
    is_parent: np.ndarray
    log_odds: np.ndarray  # [of an edge]
    rows: np.ndarray  # [n]
    scatter: np.ndarray  # S
    size_score: np.ndarray  # (p,): the log ratio of the Gamma functions
    probability: np.ndarray  # symmetric: each edge's, given all else, in the latest round
    coefficient: np.ndarray  # c
    variance: np.ndarray  # (series,): s
    members: np.ndarray  # (any,): the parents of one family
    factor: np.ndarray  # (member, member): a Cholesky factor
    redrawn: np.ndarray  # (any,)
    scores: np.ndarray  # (end, is it the later, subset of those)
    weights: np.ndarray  # (which end is the later, subset of one, subset of the other), flat
    work_done: np.ndarray  # [the chain's count]


@compact_kernel
def set_data(graph: ShockGraph, correlation: np.ndarray, rows: float) -> None:
    """Weigh these correlations as so many rows."""
    graph.rows[0] = rows
    for i in range(len(correlation)):
        shape = (graph.degrees + i) / 2
        graph.size_score[i] = math.lgamma(shape + rows / 2) - math.lgamma(shape)
        for j in range(len(correlation)):
            graph.scatter[i, j] = rows * correlation[i, j] + (i == j)


@compact_kernel
def start_afresh(rng: np.ndarray, graph: ShockGraph) -> None:
    """With no edge, in a random order."""
    for a in range(len(graph.order)):
        b = pick(rng, a + 1)
        graph.order[a] = graph.order[b]
        graph.order[b] = a
        for j in range(len(graph.order)):
            graph.is_parent[a, j] = 0


@compact_kernel
def run_round(rng: np.ndarray, graph: ShockGraph) -> None:
    """The rate of edges, some passes of exchanges, and then every edge."""
    variables, edges, pairs = len(graph.order), 0, 0
    for i in range(variables):
        for j in range(i):
            edges += graph.is_parent[i, j] + graph.is_parent[j, i]
            pairs += graph.is_allowed[i, j]
    on = gamma(rng, graph.rate_counts[0] + edges)
    graph.log_odds[0] = math.log(on / gamma(rng, graph.rate_counts[1] + pairs - edges))
    for _ in range(1 + variables // _SERIES_A_PASS):
        is_upward = uniform(rng) < 0.5
        for step in range(pick(rng, variables), variables - 1):
            _exchange(rng, graph, step if is_upward else variables - 2 - step)
    for place in range(variables):
        _draw_parents(rng, graph, place)


@compact_kernel
def list_parents(graph: ShockGraph, child: int, but: int) -> int:
    """Put all of them but one in `members`, and return their number."""
    count = 0
    for j in range(len(graph.order)):
        if graph.is_parent[child, j] and j != but:
            graph.members[count] = j
            count += 1
    return count


@compact_kernel
def factorise_members(graph: ShockGraph, scatter: np.ndarray, first: int, count: int) -> None:
    """Fill in rows `first` to `count` - 1 of the Cholesky factor of the members' scatter."""
    members, factor = graph.members, graph.factor
    for a in range(first, count):
        for b in range(a + 1):
            entry = scatter[members[a], members[b]]
            for c in range(b):
                entry -= factor[a, c] * factor[b, c]
            factor[a, b] = entry / factor[b, b] if b < a else math.sqrt(max(entry, 1e-9))
    graph.work_done[0] += (count - first) * (100 + count * count)


@compact_kernel
def _log_score(graph: ShockGraph, child: int, known: int, count: int) -> float:
    """Of a child with the first `count` members, of which `known` are already factorised."""
    graph.members[count] = child
    factorise_members(graph, graph.scatter, known, count + 1)
    volume = 1.0
    for a in range(count):
        volume *= graph.factor[a, a] / math.sqrt(graph.rows[0])  # so that it cannot overflow
    power = graph.rows[0] + graph.degrees + count
    log_volume = math.log(volume + 1e-300) + count / 2 * math.log(graph.rows[0])
    return graph.size_score[count] - log_volume - power * math.log(graph.factor[count, count])


@compact_kernel
def _draw_parents(rng: np.ndarray, graph: ShockGraph, place: int) -> None:
    """A Gibbs draw of each edge into the series at this place."""
    child = graph.order[place]
    count = list_parents(graph, child, -1)
    present = _log_score(graph, child, 0, count)
    for parent in graph.order[:place]:
        if not graph.is_allowed[child, parent]:
            continue
        was_on = graph.is_parent[child, parent]
        if was_on:
            gain = present - _log_score(graph, child, 0, list_parents(graph, child, parent))
        else:
            graph.members[count] = parent
            gain = _log_score(graph, child, count, count + 1) - present
        probability = 1 / (1 + math.exp(min(-gain - graph.log_odds[0], 600.0)))
        graph.probability[child, parent] = graph.probability[parent, child] = probability
        graph.is_parent[child, parent] = uniform(rng) < probability
        if was_on or graph.is_parent[child, parent]:
            count = list_parents(graph, child, -1)
            present = _log_score(graph, child, 0, count)


@compact_kernel
def _exchange(rng: np.ndarray, graph: ShockGraph, place: int) -> None:
    """A Gibbs draw of which of two neighbours is the later.

    If they have an edge, it stays, and so does the set of their other parents. A few of those are
    dealt out again: to one end, to the other, or to both.
    """
    ends = graph.order[place], graph.order[place + 1]
    if not graph.is_parent[ends[1], ends[0]]:
        if uniform(rng) < _FREE_EXCHANGE:
            graph.order[place], graph.order[place + 1] = ends[1], ends[0]
        return
    count = _take_out_parents(rng, graph, ends[0], ends[1])
    subsets = 1 << count
    for end in range(2):
        _score_subsets(graph, end, ends[end], ends[1 - end], count)
    weights = graph.weights[: 2 * subsets * subsets]
    for choice in range(len(weights)):
        later, first, second = _decode(choice, count)
        weights[choice] = -np.inf
        if first | second == subsets - 1:
            weights[choice] = graph.scores[0, 1 - later, first] + graph.scores[1, later, second]
    normalise(weights)
    later, first, second = _decode(locate(weights, uniform(rng)), count)
    graph.order[place], graph.order[place + 1] = ends[1 - later], ends[later]
    graph.is_parent[ends[later], ends[1 - later]] = 1
    for bit in range(count):
        graph.is_parent[ends[0], graph.redrawn[bit]] = first >> bit & 1
        graph.is_parent[ends[1], graph.redrawn[bit]] = second >> bit & 1


@inlined
def _decode(choice: int, count: int) -> tuple[int, int, int]:
    mask = (1 << count) - 1
    return choice >> 2 * count, choice >> count & mask, choice & mask


@compact_kernel
def _take_out_parents(rng: np.ndarray, graph: ShockGraph, first: int, second: int) -> int:
    """Take out the pair's edge, and a random few parents of either, which go to `redrawn`."""
    graph.is_parent[second, first], redrawn, total = 0, graph.redrawn, 0
    for j in range(len(graph.order)):
        is_open = graph.is_allowed[first, j] and graph.is_allowed[second, j]
        if is_open and (graph.is_parent[first, j] or graph.is_parent[second, j]):
            redrawn[total] = j
            total += 1
    for bit in range(min(total, MOST_REDRAWN)):
        chosen = bit + pick(rng, total - bit)
        redrawn[bit], redrawn[chosen] = redrawn[chosen], redrawn[bit]
        graph.is_parent[first, redrawn[bit]] = graph.is_parent[second, redrawn[bit]] = 0
    return min(total, MOST_REDRAWN)


@compact_kernel
def _score_subsets(graph: ShockGraph, end: int, child: int, other: int, count: int) -> None:
    """With each subset of `redrawn` and its prior, without the other end as a parent and with."""
    kept = list_parents(graph, child, -1)
    factorise_members(graph, graph.scatter, 0, kept)
    for subset in range(1 << count):
        size = kept
        for bit in range(count):
            if subset >> bit & 1:
                graph.members[size] = graph.redrawn[bit]
                size += 1
        prior = (size - kept) * graph.log_odds[0]
        graph.scores[end, 0, subset] = prior + _log_score(graph, child, kept, size)
        graph.members[size] = other
        graph.scores[end, 1, subset] = prior + _log_score(graph, child, size, size + 1)


@compact_kernel
def draw_coefficients(rng: np.ndarray, graph: ShockGraph) -> None:
    """1 / s ~ Gamma((n + m) / 2, rate S[i | P] / 2), and c ~ Normal(its estimate, s / S[P, P])."""
    factor, members = graph.factor, graph.members
    for child in range(len(graph.order)):
        count, row = list_parents(graph, child, -1), graph.coefficient[child]
        _log_score(graph, child, 0, count)
        shape = (graph.rows[0] + graph.degrees + count) / 2
        graph.variance[child] = factor[count, count] ** 2 / 2 / gamma(rng, shape)
        for j in range(len(row)):
            row[j] = 0.0
        for a in range(count - 1, -1, -1):
            total = factor[count, a] + math.sqrt(graph.variance[child]) * normal(rng)
            for b in range(a + 1, count):
                total -= factor[b, a] * row[members[b]]
            row[members[a]] = total / factor[a, a]


@compact_kernel
def fill_correlation(
    graph: ShockGraph, coefficient: np.ndarray, is_standard: bool, out: np.ndarray
) -> None:
    """What these coefficients imply, in the graph's order.

    The noise has the graph's variances or, if the shocks are standard, what the parents leave of 1.
    """
    order = graph.order
    for place, child in enumerate(order):
        for other in order[:place]:
            out[child, other] = 0.0
        for parent in order[:place]:
            if coefficient[child, parent] != 0:
                for other in order[:place]:
                    out[child, other] += coefficient[child, parent] * out[parent, other]
        explained = 0.0
        for other in order[:place]:
            out[other, child] = out[child, other]
            explained += coefficient[child, other] * out[child, other]
        own = (
            max(1 - explained, graph.variance[child] / 4) if is_standard else graph.variance[child]
        )
        out[child, child] = explained + own
    for i in range(len(order)):
        for j in range(i):
            out[i, j] = out[j, i] = out[i, j] / math.sqrt(out[i, i] * out[j, j])
    for i in range(len(order)):
        out[i, i] = 1.0
