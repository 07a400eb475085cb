"""The one store of terms and coefficients: adding to it, taking from it, and searching it."""

import numpy as np

from pfgcg.models.base import FREE
from pfgcg.models.kernels.jit import compact_kernel, inlined, inner_kernel
from pfgcg.models.regression.state import INTERCEPT, NOBODY, Core


@inlined
def same_time_column(source: int) -> int:
    """The column of a source at lag 0."""
    return 1 + source


@inlined
def lagged_column(core: Core, source: int, kind: int) -> int:
    """The column of a source's term of one kind, which is shape * L + lag - 1."""
    return 1 + len(core.state.size) + source * core.data.shapes * core.data.lags + kind


@inlined
def product_column(core: Core, source: int, partner: int) -> int:
    """The column of the product of two different sources."""
    high, low = max(source, partner), min(source, partner)
    return core.data.first_product + high * (high - 1) // 2 + low


@inlined
def has_products(core: Core) -> bool:
    """Whether the model has products of two sources."""
    return core.data.first_product < core.data.first_auxiliary


@inlined
def is_same_time(core: Core, column: int) -> bool:
    """Whether a column is one of the variables at lag 0."""
    return INTERCEPT < column <= len(core.state.size)


@inlined
def is_held(core: Core, target: int, column: int) -> bool:
    """Whether a term in use keeps its coefficient while the others are integrated out."""
    return is_same_time(core, column) and core.state.held[target, column - 1] != 0


@inlined
def involves(core: Core, column: int, variable: int) -> bool:
    """Whether a column belongs to the link from this variable."""
    return (core.columns.source[column] == variable) | (core.columns.partner[column] == variable)


@compact_kernel
def is_free(core: Core, target: int, column: int) -> bool:
    """Whether the rules let a term go on and off. A required lag pins only its linear term."""
    columns, rules = core.columns, core.prior.rules
    if column >= core.data.first_auxiliary:
        return core.prior.auxiliary_rules[target, column - core.data.first_auxiliary] == FREE
    if column == INTERCEPT:
        return False
    rule = rules[target, columns.lag[column], columns.source[column]]
    if columns.sort[column] == 0:
        return rule == FREE
    if columns.sort[column] < core.data.shapes:
        return rule >= FREE and core.data.has_shape[columns.source[column], columns.sort[column]]
    return min(rule, rules[target, columns.lag[column], columns.partner[column]]) >= FREE


@compact_kernel
def has_room(core: Core, target: int, source: int, partner: int) -> bool:
    """Whether `max_parents` allows the target these two sources, which may be the same."""
    lagged, same_time, count = core.lagged.terms[target], core.same_time.terms[target], 0
    if core.prior.max_parents < len(lagged):
        for j in range(len(lagged)):
            count += lagged[j] + same_time[j] > 0 or j in (source, partner)
    return count <= core.prior.max_parents


@compact_kernel
def place_of(core: Core, target: int, column: int) -> int:
    """Where a column stands among the target's terms, or -1 if it is not in use."""
    terms = core.state.terms[target]
    for place in range(core.state.size[target]):
        if terms[place] == column:
            return place
    return -1


@compact_kernel
def add_term(core: Core, target: int, column: int, coefficient: float) -> None:
    """Append a term, and count it in the graphs."""
    state = core.state
    state.terms[target, state.size[target]] = column
    state.coefficients[target, state.size[target]] = coefficient
    state.size[target] += 1
    _count(core, target, column, 1)


@compact_kernel
def drop_term(core: Core, target: int, place: int) -> None:
    """Take a term out. The last one moves to its place."""
    state = core.state
    _count(core, target, state.terms[target, place], -1)
    state.size[target] -= 1
    state.terms[target, place] = state.terms[target, state.size[target]]
    state.coefficients[target, place] = state.coefficients[target, state.size[target]]


@inlined
def _count(core: Core, target: int, column: int, change: int) -> None:
    source, partner = core.columns.source[column], core.columns.partner[column]
    if is_same_time(core, column):
        core.same_time.terms[target, source] += change
    elif source != NOBODY:
        _count_lagged(core, target, source, change)
        if partner != source:
            _count_lagged(core, target, partner, change)


@inlined
def _count_lagged(core: Core, target: int, source: int, change: int) -> None:
    before = core.lagged.terms[target, source]
    core.lagged.terms[target, source] = before + change
    if before == 0 or before + change == 0:
        core.state.parents[target] += change


@inner_kernel
def has_indirect_path(core: Core, start: int, end: int) -> bool:
    """Whether same-time links lead from `start` to `end` by way of other variables.

    The search goes up from `end` through its ancestors.
    """
    terms, size, stack, seen = core.state.terms, core.state.size, core.work.stack, core.work.seen
    for variable in range(len(seen)):
        seen[variable] = False
    seen[end], stack[0], waiting = True, end, 1
    while waiting > 0:
        waiting -= 1
        child = np.uint64(stack[waiting])
        if child != end and core.same_time.terms[child, np.uint64(start)]:
            return True
        for place in range(np.uint64(size[child])):
            parent = np.uint64(terms[child, place] - 1)  # a variable's number, if the lag is 0
            if parent < np.uint64(len(seen)) and parent != start and not seen[parent]:
                seen[parent], stack[waiting] = True, parent
                waiting += 1
    return False
