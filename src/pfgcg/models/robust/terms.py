"""The lagged linear terms are both columns here and terms of the gated model. These copy them."""

import numpy as np

from pfgcg.models.gated.columns import KIND, LAG, PARTNER, SOURCE, own_column
from pfgcg.models.gated.state import State
from pfgcg.models.kernels.jit import lean_kernel
from pfgcg.models.robust.state import Linear


@lean_kernel
def read_terms(state: State, columns: np.ndarray, linear: Linear) -> None:
    """Copy terms to columns. A target's curves and products move to the front of its list."""
    lags, variables = linear.curved.shape[1] - 1, len(state.size)
    for target in range(variables):
        terms, weights, count = state.terms[target], state.weights[target], 0
        linear.parents[target] = 0
        for source in range(variables):
            linear.parents[target] += state.graph[target, source]
            linear.curved[target, 0, source] = 0
            for lag in range(1, lags + 1):
                column = lag * variables + source
                linear.curved[target, lag, source] = linear.on[target, column] = 0
                linear.effect[target, column] = 0.0
        linear.effect[target, -1] = weights[0]
        for place in range(1, state.size[target]):
            fields = columns[terms[place]]
            if fields[KIND] < lags:
                column = fields[LAG] * variables + fields[SOURCE]
                linear.on[target, column], linear.effect[target, column] = 1, weights[place]
                continue
            count += 1
            terms[count], weights[count] = terms[place], weights[place]
            for field in range(SOURCE, PARTNER + 1):
                linear.curved[target, 0, fields[field]] += 1
                linear.curved[target, fields[LAG], fields[field]] += 1
        linear.curved_count[target] = count


@lean_kernel
def write_terms(state: State, linear: Linear) -> None:
    """Copy columns to terms."""
    lags, variables = linear.curved.shape[1] - 1, len(state.size)
    for target in range(variables):
        place = 1 + linear.curved_count[target]
        state.weights[target, 0] = linear.effect[target, -1]
        for lag in range(1, lags + 1):
            for source in range(variables):
                if linear.on[target, lag * variables + source]:
                    kinds = len(state.variance) // 2 - 1
                    state.terms[target, place] = own_column(variables, kinds, source, lag - 1)
                    state.weights[target, place] = linear.effect[target, lag * variables + source]
                    place += 1
        state.size[target] = place
