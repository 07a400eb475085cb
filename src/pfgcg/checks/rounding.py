"""How coarsely a series was saved."""

import numpy as np

from pfgcg_io.numbers import last_digit


def rounding_unit(column: np.ndarray) -> float:
    """The last decimal that the values use, or else the precision of their floating-point type."""
    known = column[~np.isnan(column)]
    known = known[:: len(known) // 200 + 1]
    if not len(known):
        return 0.0
    with np.errstate(over="ignore"):
        is_single = (known.astype(np.float32) == known).all() and (known % 1).any()
    precision = (1.2e-7 if is_single else 1e-15) * float(np.abs(known).max())
    decimal = last_digit(known)
    # Values in tiny units all lie near 0, and have no last decimal.
    return max(precision, decimal if decimal > 1e-12 and np.ptp(known) >= 0.5 * decimal else 0.0)
