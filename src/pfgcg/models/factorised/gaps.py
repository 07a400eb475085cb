"""Missing cells, drawn inside the chain."""

import math

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.factorised.state import Gaps, GapSpace, State
from pfgcg.models.factorised.vectors import multiply
from pfgcg.models.kernels.generator import normal
from pfgcg.models.kernels.jit import inner_kernel


def locate_gaps(design: Design) -> tuple[Gaps, np.ndarray]:
    """Cut out the windows that hold a gap. Return them with the values that a chain starts from."""
    targets = np.setdiff1d(design.rows, design.complete(design.rows), assume_unique=True)
    needed = np.zeros(len(design.values), bool)
    for lag in range(design.lags + 1):
        needed[targets - lag] = True
    rows = np.flatnonzero(needed)
    targets = np.searchsorted(rows, targets)
    window_of = np.full(len(rows) + design.lags, -1)
    window_of[targets] = np.arange(len(targets))
    cells = np.ascontiguousarray(np.argwhere(np.isnan(design.values[rows])))
    return Gaps(targets, window_of, cells), design.filled[rows]


@inner_kernel
def rebuild_moments(
    complete: np.ndarray, gaps: Gaps, values: np.ndarray, space: GapSpace, moments: np.ndarray
) -> None:
    """Add the windows with gaps, as they are now filled, to the moments of the others."""
    product = space.product
    for first in range(0, len(gaps.targets), len(space.windows)):
        windows = space.windows[: len(gaps.targets) - first]
        _gather(values, gaps.targets[first:], windows)
        multiply(windows.T, windows, product)
        so_far = complete if first == 0 else moments
        for p in range(len(moments)):
            for q in range(len(moments)):
                moments[p, q] = so_far[p, q] + product[p, q]


@inner_kernel
def draw_gaps(gaps: Gaps, state: State, space: GapSpace) -> None:
    """Draw each missing x_tj from its normal conditional, with e the current residuals:

    precision = lambda_j + sum_li lambda_i B_lij^2,
    mean = x_tj + (sum_li lambda_i B_lij e_(t+l)i - lambda_j e_tj) / precision.

    A row that is not fitted as a target has a N(0, 1) prior in place of its own equation.
    """
    values, residuals, noise = state.values, space.residuals, state.noise_precision
    variables, width = state.weight.shape
    # [-B, I]' turns a window into its residuals. `product` is free until the next sweep.
    whiten = space.product.reshape(-1)[: (width + variables) * variables]
    whiten = whiten.reshape((width + variables, variables))
    for i in range(variables):
        for p in range(width + variables):
            whiten[p, i] = -state.weight[i, p] if p < width else 1.0 * (p - width == i)
    for first in range(0, len(gaps.targets), len(space.windows)):
        windows = space.windows[: len(gaps.targets) - first]
        _gather(values, gaps.targets[first:], windows)
        multiply(windows, whiten, residuals[first : first + len(windows)])

    lags = width // variables
    for cell in range(len(gaps.cells)):
        row, j = gaps.cells[cell, 0], gaps.cells[cell, 1]
        own = gaps.window_of[row]
        precision = noise[j] if own >= 0 else 1.0
        natural = -precision * (residuals[own, j] if own >= 0 else values[row, j])
        for lag in range(lags):
            later, slopes = gaps.window_of[row + lag + 1], whiten[lag * variables + j]
            for i in range(variables if later >= 0 else 0):
                precision += noise[i] * slopes[i] * slopes[i]
                natural -= noise[i] * slopes[i] * residuals[later, i]
        change = (natural + normal(state.rng) * math.sqrt(precision)) / precision
        values[row, j] += change
        if own >= 0:
            residuals[own, j] += change
        for lag in range(lags):
            later, slopes = gaps.window_of[row + lag + 1], whiten[lag * variables + j]
            for i in range(variables if later >= 0 else 0):
                residuals[later, i] += slopes[i] * change


@inner_kernel
def _gather(values: np.ndarray, targets: np.ndarray, windows: np.ndarray) -> None:
    """Fill `windows` with [Z, Y] for the first of the targets."""
    variables = values.shape[1]
    blocks = windows.shape[1] // variables
    for n in range(len(windows)):
        for block in range(blocks):
            source = values[targets[n] - (block + 1) % blocks]
            destination = windows[n, block * variables :]
            for j in range(variables):
                destination[j] = source[j]
