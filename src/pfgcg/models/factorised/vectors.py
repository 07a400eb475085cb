"""Arithmetic in place, for kernels that allocate nothing."""

import math
from typing import Any

import numpy as np

from pfgcg.models.kernels.elementary import circle_point, log
from pfgcg.models.kernels.generator import reserve, reserved
from pfgcg.models.kernels.jit import inlined, kernel, lean_kernel, summing_kernel

# Casts for numba, which type checkers should treat as plain ints. An unsigned index skips the test
# for wrapping around; a cast constant does not have its callees compiled a second time.
signed: Any = np.intp
unsigned: Any = np.uintp


@kernel
def multiply(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    """A matrix product by BLAS, which a lean kernel cannot call itself."""
    np.dot(left, right, product)


@inlined
def subtract(vector: np.ndarray, amount: float, other: np.ndarray) -> None:
    """vector -= amount * other, over the length of `vector`."""
    for n in range(len(vector)):
        vector[n] -= amount * other[n]


@inlined
def fill(vector: np.ndarray, value: float) -> None:
    for n in range(len(vector)):
        vector[n] = value


@lean_kernel
def fill_normal(rng: np.ndarray, values: np.ndarray, count: int) -> None:
    """At least `count` standard normals. They come in eights, so `values` needs 7 spare places."""
    pairs = (count + 7) // 8 * 4
    radii, angles, partners = reserve(rng, pairs), reserve(rng, pairs), values[pairs:]
    for n in range(pairs):
        radius = math.sqrt(-2 * log(reserved(radii, n)))
        cosine, sine = circle_point(reserved(angles, n))
        values[n], partners[n] = radius * cosine, radius * sine


@inlined
def combine(vector: np.ndarray, sign: float, amounts: np.ndarray, rows: np.ndarray) -> None:
    """vector += sign * sum_a amounts[a] rows[a], four rows a pass so as to store less often."""
    odd = len(amounts) % 4
    for a in range(odd):
        subtract(vector, -sign * amounts[a], rows[a])
    for a in range(odd, len(amounts), 4):
        c0, c1 = sign * amounts[a], sign * amounts[a + 1]
        c2, c3 = sign * amounts[a + 2], sign * amounts[a + 3]
        r0, r1, r2, r3 = rows[a], rows[a + 1], rows[a + 2], rows[a + 3]
        for n in range(len(vector)):
            vector[n] = vector[n] + c0 * r0[n] + c1 * r1[n] + c2 * r2[n] + c3 * r3[n]


@summing_kernel
def total_of(vector: np.ndarray) -> float:
    total = 0.0
    for n in range(len(vector)):
        total += vector[n]
    return total


@lean_kernel
def rank_descending(values: np.ndarray, order: np.ndarray) -> None:
    """Fill `order` with the places of the largest value, the next, and so on."""
    for k in range(len(values)):
        ahead = 0
        for m in range(len(values)):  # counting vectorises, and beats sorting at this size
            ahead += (values[m] > values[k]) | ((values[m] == values[k]) & (m < k))
        order[ahead] = k
