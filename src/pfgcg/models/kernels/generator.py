"""Uniform, normal and gamma draws, singly and in vectorised batches.

The generator is SplitMix64 (Steele, Lea and Flood 2014). Its n-th output is a hash of a counter,
so a loop of draws has no chain of dependence, and its whole state is `rng`, an array of one uint64.
"""

import math

import numpy as np

from pfgcg.models.kernels.elementary import circle_point, exp, float_of, log
from pfgcg.models.kernels.jit import inlined, lean_kernel

SMALLEST_GAMMA = 1e-100
"""Gamma draws are floored here, so that a product of three does not underflow."""

_BATCH = 1024  # small enough to stay in the first-level cache
_STEP = np.uint64(0x9E3779B97F4A7C15)
_ONE_BITS = np.uint64(0x3FF0000000000000)


def new_generator(seed: np.random.SeedSequence | int) -> np.ndarray:
    """Return the state of a generator."""
    if not isinstance(seed, np.random.SeedSequence):
        seed = np.random.SeedSequence(seed)
    return seed.generate_state(1, np.uint64)


def gamma_scratch() -> np.ndarray:
    """Return the working space that `fill_gamma` needs."""
    return np.zeros((4, _BATCH))


@inlined
def reserve(rng: np.ndarray, count: int) -> np.uint64:
    """Set aside `count` uniforms, to be read with `reserved`."""
    start = rng[0]
    rng[0] = start + np.uint64(count) * _STEP
    return start


@inlined
def reserved(start: np.uint64, index: int) -> float:
    """One of the uniforms set aside. It is never 0 or 1."""
    z = start + np.uint64(index) * _STEP
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return float_of(np.int64((z >> np.uint64(12)) | _ONE_BITS)) - (1 - 2.0**-53)


@inlined
def uniform(rng: np.ndarray) -> float:
    """Uniform on (0, 1)."""
    return reserved(reserve(rng, 1), 0)


@inlined
def pick(rng: np.ndarray, count: int) -> int:
    """One of 0 to count - 1, each as likely."""
    return min(int(uniform(rng) * count), count - 1)


@inlined
def locate(chances: np.ndarray, point: float) -> int:
    """Which chance covers `point` when they are laid end to end from 0, or -1 if it is before."""
    found = -1
    for k in range(len(chances)):
        if point > 0 and chances[k] > 0:
            point, found = point - chances[k], k
    return found


@lean_kernel
def normal(rng: np.ndarray) -> float:
    """Standard normal, by Box and Muller: sqrt(-2 ln u) cos(2 pi v)."""
    radius = math.sqrt(-2 * log(uniform(rng)))
    return radius * circle_point(uniform(rng))[0]


@lean_kernel
def gamma(rng: np.ndarray, shape: float) -> float:
    """Gamma(shape, rate 1)."""
    while True:
        draw = _try_gamma(shape, normal(rng), uniform(rng))
        if not draw < 0:  # rather than >=, so that a NaN shape cannot loop for ever
            return draw


@inlined
def _try_gamma(shape: float, x: float, u: float) -> float:
    """One proposal of Marsaglia and Tsang (2000) from a normal x and a uniform u; -1 if rejected.

    With d = shape - 1/3 and v = (1 + x / sqrt(9 d))^3, accept d v if
    slack = x^2 / 2 + d (1 - v + ln v) - ln u > 0. A shape below 1 uses
    Gamma(shape) = Gamma(shape + 1) exp(-E / shape). An accepted slack is Exponential(1) whatever
    x is, so it serves as E.
    """
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    root = 1 + x / math.sqrt(9 * d)
    v = max(root * root * root, 1e-300)
    slack = 0.5 * x * x + d * (1 - v + log(v)) - log(u)
    shrink = exp(max(-abs(slack) / shape, -300.0))
    draw = max(d * v * (shrink if shape < 1 else 1.0), SMALLEST_GAMMA)
    return -1.0 if (root <= 0) | (slack <= 0) else draw


@lean_kernel
def fill_gamma(rng: np.ndarray, values: np.ndarray, scratch: np.ndarray) -> None:
    """Replace each shape in `values` by a Gamma(shape, rate 1) draw."""
    normals, draws, shapes, places = scratch[0], scratch[1], scratch[2], scratch[3]
    for first in range(0, len(values), _BATCH):
        batch = values[first : first + _BATCH]
        pending = len(batch)
        for n in range(pending):
            shapes[n] = batch[n]
            places[n] = n
        while pending > 0:
            _try_gammas(rng, pending, shapes, normals, draws)
            rejected = 0
            for n in range(pending):
                batch[np.uint32(places[n])] = draws[n]
                if draws[n] < 0:
                    shapes[rejected] = shapes[n]
                    places[rejected] = places[n]
                    rejected += 1
            pending = rejected


@lean_kernel
def _try_gammas(
    rng: np.ndarray, count: int, shapes: np.ndarray, normals: np.ndarray, draws: np.ndarray
) -> None:
    # Whole vectors of 8 are faster than an exact count; what lies past `count` is ignored.
    pairs = (count + 15) // 16 * 8
    radii, angles, tests = reserve(rng, pairs), reserve(rng, pairs), reserve(rng, 2 * pairs)
    partners = normals[pairs:]
    for n in range(pairs):
        radius = math.sqrt(-2 * log(reserved(radii, n)))
        cosine, sine = circle_point(reserved(angles, n))
        normals[n] = radius * cosine
        partners[n] = radius * sine
    for n in range(2 * pairs):
        draws[n] = _try_gamma(shapes[n], normals[n], reserved(tests, n))
