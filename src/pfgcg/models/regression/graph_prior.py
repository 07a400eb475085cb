"""The prior of the lagged and same-time graphs, pair by pair, and the draw of its parameters.

Within a graph, pairs are independent, as in Holland and Leinhardt's (1981) p1 model. A pair (i, j)
belongs to a family with Dirichlet rates r, and each source has a propensity a ~ Gamma(h, rate h).
Its four states have probabilities in proportion to

    no link       r[none]                       j -> i only    r[one way] a[j] / 2
    both ways     r[both] (a[i] + a[j]) / 2     i -> j only    r[one way] a[i] / 2

A small shape h lets a few hubs have most links. States that break a rule have weight 0, and
`bursts` puts factors on the two directions of a one-way link: of the same-time link if there is
one, and else of the lagged link, so that its evidence counts once. The lagged graph's
families depend on the same-time graph: beside a one-way same-time link, "along it" and
"against it" have rates of their own.

An exponential variable for each pair, with the pair's total weight as its rate, makes r and a
conjugate gammas (Caron and Doucet 2012), and lets h be drawn with a integrated out.
"""

import math

from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.kernels.generator import gamma, uniform
from pfgcg.models.kernels.jit import compact_kernel, inlined
from pfgcg.models.regression.state import Core, Graph

PLAIN, COUPLED, BESIDE_LOOP, BESIDE_ONE_WAY, SELF = range(5)
"""The families of pairs."""

NONE, ALONG, AGAINST, BOTH = range(4)
"""A family's cases. Where there is no direction to go along, ALONG stands for either way."""

FORWARD, BACKWARD = 1, 2
"""The bits of the state of a pair (i, j): the link j -> i, and the link i -> j."""

_COUNT, _EXPOSURE = 0, 1  # the rows of `Workspace.rate_totals` and `Workspace.source_totals`


@inlined
def state_of(graph: Graph, i: int, j: int) -> int:
    """The state of a pair. A self-link has the forward bit alone."""
    forward = int(graph.terms[i, j] > 0)
    return FORWARD * forward + BACKWARD * int(i != j and graph.terms[j, i] > 0)


@compact_kernel
def pair_weights(core: Core, i: int, j: int, same_time: int) -> tuple[float, float, float, float]:
    """The prior of each lagged state with this same-time state, up to a factor that all share."""
    none, forward, backward, both = _weights(core.lagged, i, j, same_time)
    factor = 1 / (none + forward + backward + both)
    if i != j:
        factor *= _weights(core.same_time, i, j, NONE)[same_time]
    return factor * none, factor * forward, factor * backward, factor * both


@inlined
def _cases(graph: Graph, i: int, j: int, beside: int) -> tuple[int, int, int]:
    """A pair's family, and the cases of its two one-way states, given its same-time state."""
    if beside == FORWARD:
        return BESIDE_ONE_WAY, ALONG, AGAINST
    if beside == BACKWARD:
        return BESIDE_ONE_WAY, AGAINST, ALONG
    return BESIDE_LOOP if beside == BOTH else int(graph.family[i, j]), ALONG, ALONG


@compact_kernel
def _weights(graph: Graph, i: int, j: int, beside: int) -> tuple[float, float, float, float]:
    """Of the pair's four states."""
    family, forward_case, backward_case = _cases(graph, i, j, beside)
    rates, from_j, from_i = graph.rates[family], graph.propensity[j], graph.propensity[i]
    none, forward, backward = rates[NONE], rates[forward_case], rates[backward_case]
    both = rates[BOTH] * (from_i + from_j) / 2
    if i == j:
        backward = both = 0.0
    else:
        share = 1.0 if family == BESIDE_ONE_WAY else 0.5
        forward, backward = forward * from_j * share, backward * from_i * share
    if len(graph.direction) and beside == NONE:
        forward, backward = forward * graph.direction[i, j], backward * graph.direction[j, i]
    if graph.rules[i, j] == FORBIDDEN:
        forward = both = 0.0
    elif graph.rules[i, j] == REQUIRED:
        none = backward = 0.0
    if graph.rules[j, i] == FORBIDDEN:
        backward = both = 0.0
    elif graph.rules[j, i] == REQUIRED and i != j:
        none = forward = 0.0
    return none, forward, backward, both


@compact_kernel
def draw_graph_prior(core: Core, graph: Graph, is_lagged: bool) -> None:
    """Draw a graph's rates, and then its hubs' shape and its propensities."""
    rng, totals = core.state.rng, core.work.rate_totals
    _add_up_pairs(core, graph, is_lagged)
    for family in range(len(graph.counts)):
        for case in range(4):
            if graph.counts[family, case] > 0:
                draw = gamma(rng, graph.counts[family, case] + totals[_COUNT, family, case])
                exposure = totals[_EXPOSURE, family, case] / graph.rates[family, case]
                graph.rates[family, case] = draw / (1 + exposure)
    if len(graph.hub_shapes):
        _add_up_pairs(core, graph, is_lagged)
        _draw_hubs(core, graph)


@compact_kernel
def _add_up_pairs(core: Core, graph: Graph, is_lagged: bool) -> None:
    """Draw each pair's exponential variable u, and total what the gamma posteriors need.

    A parameter's exposure is the sum over pairs of u times the derivative of the pair's total
    weight; those of the rates are left multiplied by the rate. A two-way pair is credited to one
    of its sources, in proportion to their propensities.
    """
    rng, propensity = core.state.rng, graph.propensity
    by_case, by_source = core.work.rate_totals, core.work.source_totals
    for row in range(2):
        for source in range(len(propensity)):
            by_source[row, source] = 0.0
        for family in range(len(graph.counts)):
            for case in range(4):
                by_case[row, family, case] = 0.0
    for i in range(len(propensity)):
        for j in range(i + 1):
            if graph.rules[i, j] != FREE and graph.rules[j, i] != FREE:
                continue
            state = state_of(graph, i, j)
            beside = state_of(core.same_time, i, j) if is_lagged else NONE
            weights = _weights(graph, i, j, beside)
            u = -math.log(uniform(rng)) / (weights[0] + weights[1] + weights[2] + weights[3])
            family, forward_case, backward_case = _cases(graph, i, j, beside)
            cases = NONE, forward_case, backward_case, BOTH
            by_case[_COUNT, family, cases[state]] += 1
            for other in range(4):
                by_case[_EXPOSURE, family, cases[other]] += u * weights[other]
            if i == j:
                continue
            both = propensity[i] + propensity[j]
            by_source[_EXPOSURE, j] += u * (weights[FORWARD] / propensity[j] + weights[BOTH] / both)
            by_source[_EXPOSURE, i] += u * (
                weights[BACKWARD] / propensity[i] + weights[BOTH] / both
            )
            if state == BOTH:
                state = FORWARD if uniform(rng) * both < propensity[j] else BACKWARD
            by_source[_COUNT, j] += state == FORWARD
            by_source[_COUNT, i] += state == BACKWARD


@compact_kernel
def _draw_hubs(core: Core, graph: Graph) -> None:
    """With d links and exposure e, a source gives h the likelihood of a negative binomial:

    Gamma(h + d) h^h / (Gamma(h) (h + e)^(h + d)). Its propensity is then Gamma(h + d, rate h + e).
    """
    rng, totals = core.state.rng, core.work.source_totals
    best, chosen = -math.inf, 1.0
    for k in range(len(graph.hub_shapes)):
        shape = graph.hub_shapes[k]
        # The largest log weight plus Gumbel noise is a draw in proportion to the weights.
        score = math.log(graph.hub_shape_prior[k]) - math.log(-math.log(uniform(rng)))
        for source in range(len(graph.propensity)):
            links, exposure = totals[_COUNT, source], totals[_EXPOSURE, source]
            score += math.lgamma(shape + links) - math.lgamma(shape) + shape * math.log(shape)
            score -= (shape + links) * math.log(shape + exposure)
        if score > best:
            best, chosen = score, shape
    for source in range(len(graph.propensity)):
        draw = gamma(rng, chosen + totals[_COUNT, source])
        graph.propensity[source] = draw / (chosen + totals[_EXPOSURE, source])
