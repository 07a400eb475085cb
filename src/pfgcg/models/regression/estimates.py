"""Rao-Blackwellised estimates: the conditional probabilities of a pair draw, added to the sums.

A pair that a round does not visit has no link, and adds 0. So each round's sum is unbiased.
"""

import numpy as np

from pfgcg.models.kernels.jit import compact_kernel
from pfgcg.models.regression.state import Core, Sums
from pfgcg.models.regression.subsets import LAGGED, SAME_TIME
from pfgcg.models.regression.terms import involves, is_same_time

_CERTAIN = -1  # in place of an entry's bits: a term that is not on offer has that lag or sort


@compact_kernel
def add_pair_estimates(core: Core, sums: Sums, i: int, j: int, linked: float) -> None:
    """Add the probabilities of the pair that was just weighed. `linked` is that of any link."""
    block, share = core.work.block, 1 / core.schedule.rounds
    marginal = block.marginal
    for side in range(1 if i == j else 2):
        target, source = (i, j) if side == 0 else (j, i)
        for segment in range(4):
            marginal[segment] = 0.0
        for both in range(16):
            marginal[both // 4 if side == 0 else both % 4] += block.probability[both]

        lagged = marginal[LAGGED] + marginal[LAGGED + SAME_TIME]
        same_time = marginal[SAME_TIME] + marginal[LAGGED + SAME_TIME]
        either = lagged + marginal[SAME_TIME]
        if core.lagged.terms[target, source] > 0:
            lagged = either = 1.0
        if core.same_time.terms[target, source] > 0:
            same_time = either = 1.0
        sums.edge_probability[target, source] += share * lagged
        if len(sums.instant_probability):
            sums.instant_probability[target, source] += share * same_time
            sums.link_probability[target, source] += share * either
            core.work.linked[target, source] += share * linked
        _add_lags_and_sorts(core, sums, side, target, source)


@compact_kernel
def _add_lags_and_sorts(core: Core, sums: Sums, side: int, target: int, source: int) -> None:
    """An entry is a lag, or else a sort of term. Its bits are those of the offers that have it."""
    block, columns, bits, lags = core.work.block, core.columns, core.work.entry_bits, core.data.lags
    for entry in range(len(bits)):
        bits[entry] = 0
    for bit in range(block.size[side]):
        column = block.columns[side, bit]
        if not is_same_time(core, column):
            bits[columns.lag[column] - 1] |= 1 << bit
            bits[lags + columns.sort[column]] |= 1 << bit
    if core.lagged.terms[target, source] > 0:
        for column in core.state.terms[target, : core.state.size[target]]:
            if involves(core, column, source) and not is_same_time(core, column):
                bits[columns.lag[column] - 1] = bits[lags + columns.sort[column]] = _CERTAIN
    for entry in range(len(bits)):
        if bits[entry] == 0:
            continue
        probability = 1.0 if bits[entry] == _CERTAIN else _with_any_of(core, side, bits[entry])
        if entry < lags:
            sums.lag_probability[entry, target, source] += probability / core.schedule.rounds
        else:
            sort = entry - lags
            sums.term_probability[sort, target, source] += probability / core.schedule.rounds


@compact_kernel
def _with_any_of(core: Core, side: int, bits: int) -> float:
    block, total = core.work.block, 0.0
    for segment in (LAGGED, LAGGED + SAME_TIME):
        within = 0.0
        for subset in range(block.bounds[side, segment], block.bounds[side, segment + 1]):
            if subset & bits:
                within += block.share[side, np.uint64(subset)]
        total += block.marginal[segment] * within
    return total
