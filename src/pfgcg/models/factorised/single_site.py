"""Updates of one target's links that hold all other weights fixed.

U is a regressor's sum of squares, and W its product with the residual that leaves it out.
"""

import math

import numpy as np

from pfgcg.models.base import REQUIRED
from pfgcg.models.factorised.state import Row
from pfgcg.models.factorised.vectors import combine, fill_normal, subtract
from pfgcg.models.kernels.elementary import exp
from pfgcg.models.kernels.generator import fill_gamma, uniform
from pfgcg.models.kernels.jit import inlined, inner_kernel


@inlined
def link_chance(odds: float, psi: float, precision: float, natural: float) -> float:
    """P(G = 1) with the weight integrated out.

    Its precision is p = lambda U + psi, and its natural parameter is lambda W:

    odds(G = 1) = prior odds * sqrt(psi / p) * exp(natural^2 / 2p).
    """
    variance = 1 / precision
    ahead = odds * math.sqrt(psi * variance)
    return ahead / (ahead + exp(-min(0.5 * natural * natural * variance, 700.0)))


@inlined
def must_stay(row: Row, link: int) -> bool:
    """Whether prior knowledge rules out switching this link off."""
    if not row.needs_a_lag[link]:
        return False
    lags_on = 0
    for other in range(link % row.variables, len(row.on), row.variables):
        lags_on += row.on[other]
    return lags_on == 1 or row.rule[link] == REQUIRED


@inner_kernel
def residual_products(
    moments: np.ndarray, target: int, weight: np.ndarray, out: np.ndarray
) -> None:
    """Z'(y - Z b), computed afresh so that rounding cannot build up."""
    cross = moments[len(out) + target]
    links = 0
    for p in range(len(out)):
        out[p] = cross[p]
        links += weight[p] != 0
    if 2 * links > len(out):
        combine(out, -1.0, weight, moments)
        return
    for p in range(len(out)):
        if weight[p] != 0:
            subtract(out, weight[p], moments[p])


@inner_kernel
def update_singly(
    rng: np.ndarray, moments: np.ndarray, row: Row, products: np.ndarray, normals: np.ndarray
) -> None:
    """Draw each G with its own weight integrated out, then A ~ N(lambda W / p, 1 / p) if G = 1."""
    residual_products(moments, row.target, row.weight, products)
    noise = row.noise_precision
    fill_normal(rng, normals, len(products))
    for p in range(len(products)):
        psi, old = row.weight_precision[p], row.weight[p]
        precision = noise * row.squares[p] + psi
        natural = noise * (products[p] + old * row.squares[p])
        if row.on[p] and must_stay(row, p):
            row.chance[p] = 1.0
        else:
            row.chance[p] = link_chance(row.odds[p], psi, precision, natural)
        row.on[p] = uniform(rng) < row.chance[p]
        new = (natural + normals[p] * math.sqrt(precision)) / precision if row.on[p] else 0.0
        if new != old:
            row.weight[p] = new
            subtract(products, new - old, moments[p])


@inner_kernel
def update_as_in_paper(
    rng: np.ndarray,
    moments: np.ndarray,
    row: Row,
    products: np.ndarray,
    slab: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Draw every A (from its prior where G = 0), then psi ~ Gamma(3/2, 1 + A^2 / 2), then each G:

    odds(G = 1) = prior odds * exp(lambda A W - lambda A^2 U / 2).
    """
    residual_products(moments, row.target, row.weight, products)
    noise, psi, width = row.noise_precision, row.weight_precision, len(products)
    fill_normal(rng, slab, width)
    for p in range(width):
        slab[p] /= math.sqrt(psi[p])
    for p in range(width):
        if row.on[p]:
            precision = noise * row.squares[p] + psi[p]
            natural = noise * (products[p] + row.weight[p] * row.squares[p])
            slab[p] = natural / precision + slab[p] * math.sqrt(psi[p] / precision)
            subtract(products, slab[p] - row.weight[p], moments[p])
            row.weight[p] = slab[p]

    for p in range(width):
        psi[p] = 1.5
    fill_gamma(rng, psi, scratch)
    for p in range(width):
        psi[p] /= 1 + 0.5 * slab[p] * slab[p]

    for p in range(width):
        old = row.weight[p]
        gain = noise * slab[p] * (products[p] + (old - 0.5 * slab[p]) * row.squares[p])
        chance = row.odds[p] / (row.odds[p] + exp(min(max(-gain, -700.0), 700.0)))
        row.chance[p] = 1.0 if row.on[p] and must_stay(row, p) else chance
        row.on[p] = uniform(rng) < row.chance[p]
        new = slab[p] if row.on[p] else 0.0
        if new != old:
            row.weight[p] = new
            subtract(products, new - old, moments[p])
