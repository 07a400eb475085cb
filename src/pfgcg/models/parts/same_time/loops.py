"""Loops of same-time links: their Jacobian, their stability, and which coefficients lie on one.

With y = B y + ..., each row's likelihood has the factor det(I - B). It depends only on the
coefficients that lie on a loop, so those are *held*, and all others can be integrated out.

B is admitted if the spectral radius of |B| is below 1. That bounds the radius of B itself, equals
it for a single loop, and depends on no series' sign or scale. It holds exactly if Gaussian
elimination of I - |B| has only positive pivots (Berman and Plemmons 1994, chapter 6).
"""

from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.jit import compact_kernel, inlined, inner_kernel
from pfgcg.models.regression.state import Core
from pfgcg.models.regression.terms import has_indirect_path, is_same_time

_SIGNED, _ABSOLUTE = 0, 1  # the layers of `Loops.matrix`
_WORK_OF_A_CELL = 50  # of the matrix or the graph, as multiplications
_UPSTREAM, _DOWNSTREAM = 1, 2  # the bits of `Loops.marks`


class Loops(NamedTuple):
    """Room for the variables that would lie on a loop with a pair, were it linked both ways."""

    marks: np.ndarray  # (variable,)
    members: np.ndarray  # (any,): i, j, and then those variables
    size: np.ndarray  # [of them]
    number: np.ndarray  # (variable,): its place among them, or -1
    matrix: np.ndarray  # (2, member, member): I - B and I - |B|, without the pair's own links


def new_loops(variables: int) -> Loops:
    """An empty workspace."""
    return Loops(
        marks=np.zeros(variables, np.int64),
        members=np.zeros(variables + 1, np.int64),
        size=np.zeros(1, np.int64),
        number=np.zeros(variables, np.int64),
        matrix=np.zeros((2, variables + 1, variables + 1)),
    )


@inner_kernel
def reduce_to_pair(core: Core, loops: Loops, i: int, j: int) -> None:
    """Eliminate the other members. Hold the pair's coefficients on them, for a new loop.

    What is left in the first two rows and columns of `matrix` is the Schur complement of the pair.
    """
    _find_members(core, loops, i, j)
    state, members, count = core.state, loops.members, loops.size[0]
    state.work_done[0] += _WORK_OF_A_CELL * count * (count + len(state.size))
    signed, absolute = loops.matrix[_SIGNED], loops.matrix[_ABSOLUTE]
    for a in range(count):
        for b in range(count):
            signed[a, b] = absolute[a, b] = a == b
        target = members[a]
        for place in range(state.size[target]):
            column = state.terms[target, place]
            b = loops.number[column - 1] if is_same_time(core, column) else -1
            if b >= 0 and max(a, b) > 1:
                coefficient = state.coefficients[target, place]
                signed[a, b], absolute[a, b] = -coefficient, -abs(coefficient)
                state.held[target, members[b]] |= a < 2
    for c in range(count - 1, 1, -1):
        for a in range(c):
            if absolute[a, c] != 0:
                by_signed, by_absolute = (
                    signed[a, c] / signed[c, c],
                    absolute[a, c] / absolute[c, c],
                )
                for b in range(c):
                    signed[a, b] -= by_signed * signed[c, b]
                    absolute[a, b] -= by_absolute * absolute[c, b]


@compact_kernel
def _find_members(core: Core, loops: Loops, i: int, j: int) -> None:
    marks, links, stack = loops.marks, core.same_time.terms, core.work.stack
    for variable in range(len(marks)):
        marks[variable] = 0
    for mark in (_UPSTREAM, _DOWNSTREAM):
        marks[i] |= mark
        marks[j] |= mark
        stack[0], stack[1], waiting = i, j, 2
        while waiting > 0:
            waiting -= 1
            reached = stack[waiting]
            for other in range(len(marks)):
                is_next = links[reached, other] if mark == _UPSTREAM else links[other, reached]
                if is_next and not marks[other] & mark:
                    marks[other] |= mark
                    stack[waiting] = other
                    waiting += 1
    count = 2
    for variable in range(len(marks)):
        loops.number[variable] = -1
        if marks[variable] == _UPSTREAM + _DOWNSTREAM and variable != i and variable != j:
            loops.members[count], loops.number[variable] = variable, count
            count += 1
    loops.members[0], loops.members[1], loops.size[0] = i, j, count
    loops.number[i], loops.number[j] = 0, 1


@inlined
def determinant(loops: Loops, forward: float, backward: float) -> float:
    """det(I - B) for these values of B[i, j] and B[j, i], up to a factor that they leave alone."""
    m = loops.matrix[_SIGNED]
    return m[0, 0] * m[1, 1] - (m[0, 1] - forward) * (m[1, 0] - backward)


@compact_kernel
def is_stable(loops: Loops, forward: float, backward: float) -> bool:
    """Whether these values are admitted, given that B is so without them."""
    m = loops.matrix[_ABSOLUTE]
    return m[0, 0] * m[1, 1] > (m[0, 1] - abs(forward)) * (m[1, 0] - abs(backward))


@compact_kernel
def hold_loops(core: Core, loops: Loops, has_changed: bool) -> None:
    """Hold just the coefficients that now lie on a loop: in the pair, or after a change in all."""
    links = core.same_time.terms
    for target in loops.members[: loops.size[0] if has_changed else 2]:
        for source in loops.members[: loops.size[0]]:
            core.state.held[target, source] = links[target, source] and (
                links[source, target] or has_indirect_path(core, target, source)
            )


@inner_kernel
def fill_impact(core: Core, system: np.ndarray, impact: np.ndarray) -> None:
    """Set `impact` to (I - B)^-1, by Gauss-Jordan elimination that skips zeros.

    A stable B needs no pivoting. `system` is workspace.
    """
    state, variables = core.state, len(impact)
    for target in range(variables):
        for source in range(variables):
            system[target, source] = impact[target, source] = target == source
        for place in range(state.size[target]):
            if is_same_time(core, state.terms[target, place]):
                system[target, state.terms[target, place] - 1] = -state.coefficients[target, place]
    for c in range(variables):
        inverse = 1 / system[c, c]
        for b in range(variables):
            system[c, b] *= inverse
            impact[c, b] *= inverse
        for a in range(variables):
            factor = system[a, c]
            if a != c and factor != 0:
                for b in range(variables):
                    system[a, b] -= factor * system[c, b]
                    impact[a, b] -= factor * impact[c, b]
