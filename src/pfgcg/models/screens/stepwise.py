"""Stepwise choice of terms under a quadratic log likelihood, by Schwarz's (1978) criterion."""

import numpy as np
from scipy.linalg.blas import dger


def choose_stepwise(
    curvature: np.ndarray, gradient: np.ndarray, is_on: np.ndarray, price: float, fixed: int = 0
) -> np.ndarray:
    """Add or drop the term that gains most, until none does, and return the coefficients.

    Each change is one use of the sweep operator (Goodnight 1979).

    Args:
        curvature: (term, term): the negative Hessian.
        gradient: (term,): where all coefficients are 0.
        is_on: (term,): those to start with.
        price: Of a term, in twice the log likelihood.
        fixed: How many of the first terms stay as they are.
    """
    is_on, table = is_on.copy(), np.column_stack([curvature, gradient])
    inverse = np.linalg.inv(curvature[np.ix_(is_on, is_on)])
    solved = inverse @ table[is_on]
    table = np.asfortranarray(table - curvature[:, is_on] @ solved)
    table[is_on], table[:, :-1][:, is_on] = solved, solved[:, :-1].T
    table[:, :-1][np.ix_(is_on, is_on)] = -inverse
    for _ in range(10 * len(is_on)):  # rounding could make it cycle
        explained = table[:, -1] ** 2 / np.maximum(np.abs(table.diagonal()), 1e-9)
        gain = np.where(is_on, price - explained, explained - price)
        gain[:fixed] = 0
        if not gain[term := gain.argmax()] > 1e-3:
            break
        pivot, row, column = table[term, term], table[term].copy(), table[:, term].copy()
        table = dger(-1 / pivot, column, row, a=table, overwrite_a=True)
        table[term], table[:, term] = row / abs(pivot), column / abs(pivot)
        table[term, term], is_on[term] = -1 / pivot, not is_on[term]
    return np.where(is_on, table[:, -1], 0.0)
