"""exp, log and sine as plain arithmetic, accurate to a few units in the last place.

A call to the C library stops LLVM from vectorising a loop; these do not.
"""

import math
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from pfgcg.models.kernels.jit import inlined

# Taylor coefficients, highest power first.
_COSH = tuple(1 / math.factorial(n) for n in range(12, -1, -2))
_SINH = tuple(1 / math.factorial(n) for n in range(13, 0, -2))
_COS = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(16, -1, -2))
_SIN = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(15, 0, -2))
_ATANH_EVEN = tuple(2 / n for n in range(17, 0, -4))
_ATANH_ODD = tuple(2 / n for n in range(19, 0, -4))

_LN2 = math.log(2)
_LN2_HIGH = 0.693145751953125  # few enough bits that its whole multiples are exact
_LN2_LOW = 1.4286068203094172321e-06
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def bits_of(_context: Any, _value: Any) -> Any:
    """The bits of a float64, as an int64."""
    return types.int64(types.float64), _reinterpret


@intrinsic
def float_of(_context: Any, _bits: Any) -> Any:
    """The float64 with these bits."""
    return types.float64(types.int64), _reinterpret


@intrinsic
def polynomial(_context: Any, _x: Any, coefficients: Any) -> Any:
    """Horner's rule for a tuple, highest power first, written out so that no loop is left."""

    def unrolled(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        total = builder.extract_value(arguments[1], 0)
        for n in range(1, len(coefficients)):
            total = builder.fmul(total, arguments[0], flags=["contract"])
            total = builder.fadd(total, builder.extract_value(arguments[1], n), flags=["contract"])
        return total

    return types.float64(types.float64, coefficients), unrolled


if numba.config.DISABLE_JIT:  # Python cannot call an intrinsic

    def bits_of(value: float) -> np.int64:
        return np.float64(value).view(np.int64)

    def float_of(bits: np.int64) -> np.float64:
        return np.int64(bits).view(np.float64)

    def polynomial(x: float, coefficients: tuple[float, ...]) -> Any:
        return np.polyval(coefficients, x)


@inlined
def exp(x: float) -> float:
    """e^x = 2^k (cosh r + sinh r) with r = x - k ln 2, for |x| <= 700."""
    shifted = x * (1 / _LN2) + _ROUNDER
    k = shifted - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    series = polynomial(r * r, _COSH) + r * polynomial(r * r, _SINH)
    return float_of(bits_of(series) + (bits_of(shifted) << 52))


@inlined
def log(x: float) -> float:
    """ln x = k ln 2 + 2 atanh((m - 1) / (m + 1)) with m = x / 2^k near 1, for x >= 1e-307."""
    bits = bits_of(x)
    k = (bits - _ROOT_HALF_BITS) >> 52
    m = float_of(bits - (k << 52))
    s = (m - 1) / (m + 1)
    s2 = s * s
    series = polynomial(s2 * s2, _ATANH_EVEN) + s2 * polynomial(s2 * s2, _ATANH_ODD)
    return float(np.int32(k)) * _LN2 + s * series


@inlined
def circle_point(u: float) -> tuple[float, float]:
    """Cosine and sine of 2 pi (u - 1/2) for u in [0, 1], by doubling a quarter angle twice."""
    x = (u - 0.5) * (math.pi / 2)
    cosine, sine = polynomial(x * x, _COS), x * polynomial(x * x, _SIN)
    cosine, sine = cosine * cosine - sine * sine, 2 * cosine * sine
    return cosine * cosine - sine * sine, 2 * cosine * sine
