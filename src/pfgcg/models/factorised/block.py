"""Updates of one target's links with all of its weights integrated out.

A regressor that is nearly a copy of an active one can then enter or leave in one step, since
the other weights adjust. `Regression` defines the factors that are kept up to date.
"""

import math

import numpy as np

from pfgcg.models.factorised.single_site import link_chance, must_stay
from pfgcg.models.factorised.state import Regression, Row
from pfgcg.models.factorised.vectors import combine, fill, fill_normal, signed, subtract, unsigned
from pfgcg.models.kernels.generator import reserve, reserved
from pfgcg.models.kernels.jit import inlined, inner_kernel

_STRIDE = 32  # links whose chances are computed together; a flip wastes the rest of them


@inner_kernel
def update_in_block(rng: np.ndarray, moments: np.ndarray, row: Row, regression: Regression) -> None:
    """Draw each G in turn, and then the weights: A ~ N(H^-1 Z_S'y, H^-1 / lambda)."""
    width, noise, psi = len(row.on), row.noise_precision, row.weight_precision
    spread, overlap, uniforms = regression.spread, regression.overlap, regression.uniforms
    on, chance, cross = row.on, row.chance, moments[width + row.target]
    start = reserve(rng, width)
    for p in range(width):
        spread[p], overlap[p], uniforms[p] = row.squares[p], cross[p], reserved(start, p)
    size = signed(0)
    for p in regression.members[: row.size]:
        size = _add(regression, size, signed(p), moments[p], psi[p] / noise)

    first = signed(0)
    while first < width:
        stop = min(first + _STRIDE, width)
        some = slice(first, stop)
        _chances(chance[some], row.odds[some], psi[some], spread[some], overlap[some], noise)
        for link in range(first, stop):
            first, p = link + 1, unsigned(link)
            if not on[p]:
                if uniforms[p] < chance[p]:
                    on[p] = True
                    size = _add(regression, size, link, moments[p], psi[p] / noise)
                    break
            elif must_stay(row, link):
                chance[p] = 1.0
            else:
                place, variance, mean = _marginal(regression, size, link)
                precision = noise / variance
                chance[p] = link_chance(row.odds[p], psi[p], precision, mean * precision)
                if not uniforms[p] < chance[p]:
                    on[p] = False
                    size = _remove(regression, size, place)
                    break

    fill(row.weight, 0.0)
    lower, drawn, noise_sd = regression.lower, regression.spare, 1 / math.sqrt(noise)
    fill_normal(rng, drawn, size)
    for a in range(size):
        drawn[a] = regression.fit[a] + drawn[a] * noise_sd
    for a in range(size - 1, -1, -1):
        weight = row.weight[regression.members[a]] = drawn[a] * (1 / lower[a, a])
        subtract(drawn[:a], weight, lower[a])


@inlined
def _chances(
    chance: np.ndarray,
    odds: np.ndarray,
    psi: np.ndarray,
    spread: np.ndarray,
    overlap: np.ndarray,
    noise: float,
) -> None:
    """Each link's chance, right only for those that are off."""
    for p in range(len(chance)):
        precision = noise * max(spread[p], 0.0) + psi[p]
        chance[p] = link_chance(odds[p], psi[p], precision, noise * overlap[p])


@inner_kernel
def _add(regression: Regression, size: int, link: int, products: np.ndarray, ridge: float) -> int:
    """Append a row to C, F and z, and take its share out of U and W. Return the new size."""
    projection, spread, overlap = regression.projection, regression.spread, regression.overlap
    new, lower = projection[size], regression.lower[size]
    for p in range(len(new)):
        new[p] = products[p]
    for a in range(size):
        lower[a] = projection[a, link]
    combine(new, -1.0, lower[:size], projection)
    lower[size] = math.sqrt(max(spread[link], 0.0) + ridge)
    scale = 1 / lower[size]
    fit = regression.fit[size] = overlap[link] * scale
    for p in range(len(new)):
        entry = new[p] = new[p] * scale
        spread[p] -= entry * entry
        overlap[p] -= entry * fit
    regression.members[size] = link
    return size + 1


@inner_kernel
def _remove(regression: Regression, size: int, place: int) -> int:
    """Drop a row of C, restore its triangle by Givens rotations, and rotate F and z alike."""
    lower, projection, fit = regression.lower, regression.projection, regression.fit
    size -= 1
    for a in range(place, size):
        regression.members[a] = regression.members[a + 1]
        for b in range(a + 2):
            lower[a, b] = lower[a + 1, b]
    for a in range(place, size):
        scale = 1 / math.sqrt(lower[a, a] ** 2 + lower[a, a + 1] ** 2)
        cosine, sine = lower[a, a] * scale, lower[a, a + 1] * scale
        for b in range(a, size):
            lower[b, a], lower[b, a + 1] = _rotated(cosine, sine, lower[b, a], lower[b, a + 1])
        fit[a], fit[a + 1] = _rotated(cosine, sine, fit[a], fit[a + 1])
        first, second = projection[a], projection[a + 1]
        for p in range(len(first)):
            first[p], second[p] = _rotated(cosine, sine, first[p], second[p])
    freed, freed_fit = projection[size], fit[size]
    for p in range(len(freed)):
        regression.spread[p] += freed[p] * freed[p]
        regression.overlap[p] += freed[p] * freed_fit
    return size


@inlined
def _rotated(cosine: float, sine: float, x: float, y: float) -> tuple[float, float]:
    return cosine * x + sine * y, cosine * y - sine * x


@inlined
def _marginal(regression: Regression, size: int, link: int) -> tuple[int, float, float]:
    """An active link's place, (H^-1)_pp = v'v and posterior mean v'z, where v = C^-1 e_p."""
    place = 0
    while regression.members[place] != link:
        place += 1
    solved, variance, mean = regression.spare, 0.0, 0.0
    for a in range(size - place):
        lower = regression.lower[place + a, place:]
        entry = 1.0 if a == 0 else 0.0
        for b in range(a):
            entry -= lower[b] * solved[b]
        entry = solved[a] = entry * (1 / lower[a])
        variance += entry * entry
        mean += entry * regression.fit[place + a]
    return place, variance, mean
