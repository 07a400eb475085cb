"""Given the prior odds, each target's links, weights and noise."""

import numpy as np

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.factorised.block import update_in_block
from pfgcg.models.factorised.single_site import residual_products, update_as_in_paper, update_singly
from pfgcg.models.factorised.state import BLOCK, PAPER, Inputs, Row, Space, State
from pfgcg.models.factorised.vectors import fill_normal, signed, unsigned
from pfgcg.models.kernels.elementary import log
from pfgcg.models.kernels.generator import gamma, reserve, reserved
from pfgcg.models.kernels.jit import inlined, inner_kernel, merged


@merged
def update_target(
    inputs: Inputs, state: State, space: Space, target: int, sweep: int, resting: bool
) -> tuple[float, float, int]:
    """Draw psi, G and A, and then lambda ~ Gamma(1 + n / 2, 1 + RSS / 2).

    Return the training and held-out sums of squared errors, and the number of links.
    """
    rng, moments, regression = state.rng, space.moments, space.regression
    on, weight, products = state.graph[target], state.weight[target], regression.overlap
    size = _list_members(on, regression.members)
    _gather_odds(space.factors.odds, inputs.rule[target], target, space.target.odds)
    row = Row(
        target,
        len(state.graph),
        size,
        state.noise_precision[target],
        space.target.squares,
        space.target.odds,
        inputs.rule[target],
        inputs.needs_a_lag[target],
        on,
        weight,
        state.weight_precision[target],
        state.chance[target],
    )
    for p in range(len(on)):
        space.target.was_on[p] = on[p]
    if sweep < inputs.burn_in:
        # With s links a block update costs s^2 P and a single-site one s P, so a dense target has
        # fewer of the first kind. After burn-in the schedule must not depend on the state.
        state.period[target] = max(size * size // (4 * size + 200), 1)

    in_block = inputs.link_update == BLOCK and (sweep + target) % state.period[target] == 0
    if resting:
        for p in range(len(on)):
            row.chance[p] = on[p]
    elif inputs.link_update == PAPER:
        update_as_in_paper(rng, moments, row, products, regression.spare, space.factors.gamma)
    else:
        members = regression.members[:size]
        _draw_weight_precisions(rng, weight, members, row.weight_precision, regression.spare)
        if in_block:
            update_in_block(rng, moments, row, regression)
        else:
            update_singly(rng, moments, row, products, regression.spare)

    members = regression.members[: _list_members(on, regression.members)]
    if in_block or resting:
        error = _squared_error(moments, target, weight, members, products)
    else:
        error = _error_from_products(moments, target, weight, members, products)
    state.noise_precision[target] = gamma(rng, 1 + inputs.rows / 2) / (1 + error / 2)
    held_out_error = np.nan
    if inputs.held_out_rows:
        held_out_error = _squared_error(inputs.held_out_moments, target, weight, members, products)
    return error, held_out_error, len(members)


@inner_kernel
def _draw_weight_precisions(
    rng: np.ndarray, weight: np.ndarray, members: np.ndarray, psi: np.ndarray, normals: np.ndarray
) -> None:
    """psi ~ Gamma(3/2, 1 + A^2 / 2), as (Exp(1) + z^2 / 2) / rate. An absent link's is Exp(1)."""
    start = reserve(rng, len(psi))
    for p in range(len(psi)):
        psi[p] = -log(reserved(start, p))
    fill_normal(rng, normals, len(members))
    for a, p in enumerate(members):
        psi[p] = (psi[p] + 0.5 * normals[a] ** 2) / (1 + 0.5 * weight[p] ** 2)


@inner_kernel
def _list_members(on: np.ndarray, members: np.ndarray) -> int:
    size = unsigned(0)
    for p in range(len(on)):  # without a branch, which could not be predicted
        members[size] = p
        size += unsigned(on[p])
    return signed(size)


@inner_kernel
def _gather_odds(prior: np.ndarray, rule: np.ndarray, target: int, odds: np.ndarray) -> None:
    lags, variables, _ = prior.shape
    for lag in range(lags):
        of_lag, part = prior[lag, target], odds[lag * variables :]
        for j in range(variables):
            part[j] = of_lag[j]
    for p in range(len(odds)):
        odds[p] *= rule[p] != FORBIDDEN


@inner_kernel
def _squared_error(
    moments: np.ndarray, target: int, weight: np.ndarray, members: np.ndarray, products: np.ndarray
) -> float:
    """y'y - 2 b'Z'y + b'Z'Z b."""
    if 4 * len(members) > len(weight):
        residual_products(moments, target, weight, products)
        return _error_from_products(moments, target, weight, members, products)
    cross = moments[len(weight) + target]
    error = cross[len(weight) + target]
    for a, p in enumerate(members):
        half = 0.5 * weight[p] * moments[p, p] - cross[p]
        for q in members[:a]:
            half += weight[q] * moments[p, q]
        error += 2 * weight[p] * half
    return max(error, 0.0)


@inlined
def _error_from_products(
    moments: np.ndarray, target: int, weight: np.ndarray, members: np.ndarray, products: np.ndarray
) -> float:
    """y'y - b'(Z'y + Z'(y - Z b))."""
    cross = moments[len(weight) + target]
    error = cross[len(weight) + target]
    for p in members:
        error -= weight[p] * (cross[p] + products[p])
    return max(error, 0.0)
