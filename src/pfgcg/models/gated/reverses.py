"""A visit to a target with the reverses of its doubtful links summed out.

Under the prior of pairs a link and its reverse hold each other in place. The reverses lie in
different targets, so given the visited one they are independent. Each is weighed before the visit,
and drawn again after it if its link has changed.
"""

import math

from pfgcg.models.base import FREE
from pfgcg.models.gated.factor import ZERO
from pfgcg.models.gated.moves import link_family
from pfgcg.models.gated.pairs import link_log_odds
from pfgcg.models.gated.state import Inputs, Space, State
from pfgcg.models.gated.switch import switch_link
from pfgcg.models.gated.visit import DOUBTFUL, SURE, UNLIKELY, load_prior, load_terms, store
from pfgcg.models.kernels.jit import inlined, inner_kernel, merged

_SOURCE, _WAS_ON = range(2)  # the columns of `Space.tied`


@merged
def weigh_reverses(inputs: Inputs, state: State, space: Space, target: int) -> int:
    """List in `tied` the links to free from their reverses, and return their number.

    Each reverse's probability, given its link, is left in `reverse_conditional`.
    """
    count = 0
    for source in range(len(state.graph)):
        if _is_tied(inputs, state, space, target, source):
            _switch_reverse(inputs, state, space, target, source)
            space.tied[count, _SOURCE] = source
            space.tied[count, _WAS_ON] = state.graph[target, source]
            count += 1
    return count


@merged
def sum_out_reverses(space: Space, target: int, count: int) -> None:
    """Give the loaded target's tied links the prior odds that they have whatever their reverse.

    Let c be the reverse's probability, and k what it adds to the link's log odds. Summed out, it
    adds log(1 - c + c e^k) if the link is now off, and -log(1 - c + c e^-k) if it is on.
    """
    graph = space.pairs.graph
    for place in range(count):
        source, sign = space.tied[place, _SOURCE], 1 - 2 * space.tied[place, _WAS_ON]
        chance, reverse = space.reverse_conditional[source, 0], graph[source, target]
        graph[source, target] = 0
        alone = link_log_odds(space.pairs, target, source)
        graph[source, target] = 1
        gain = link_log_odds(space.pairs, target, source) - alone
        graph[source, target] = reverse
        summed = sign * math.log(1 - chance + chance * math.exp(sign * gain))
        space.selection.link_odds[source] += summed - reverse * gain


@merged
def redraw_reverses(inputs: Inputs, state: State, space: Space, target: int, count: int) -> None:
    """The reverse of a link that is as it was is still a draw from its conditional."""
    for place in range(count):
        source = space.tied[place, _SOURCE]
        if state.graph[target, source] != space.tied[place, _WAS_ON]:
            _switch_reverse(inputs, state, space, target, source)
            store(inputs, state, space, source)


@inlined
def _is_tied(inputs: Inputs, state: State, space: Space, target: int, source: int) -> bool:
    this, reverse = state.interest[target, source], state.interest[source, target]
    if target == source or not UNLIKELY < min(this, reverse) < SURE:
        return False
    known = space.pairs.knowledge
    is_free = known[target, source] == FREE and known[source, target] == FREE
    return is_free and max(this, reverse) > DOUBTFUL and inputs.lane[target] == inputs.lane[source]


@inner_kernel
def _switch_reverse(inputs: Inputs, state: State, space: Space, target: int, source: int) -> None:
    """The weighing and the draw must be among the same sets of terms, so chance breaks no ties."""
    load_prior(inputs, state, space, source)
    load_terms(state, space, source)
    family = space.family[: link_family(space, target)]
    start = state.visits[target] % len(family)
    switch_link(space, family, target, start, ZERO > 0, space.reverse_conditional[source])
