"""Benjamini and Hochberg's procedure. Importing a library for it would double a short job."""

import numpy as np


def rejected(p_values: np.ndarray, rate: float) -> np.ndarray:
    """The k smallest p-values, for the largest k whose p-value is at most rate k / count."""
    ordered = np.sort(p_values, axis=None)
    passed = ordered[ordered <= rate * np.arange(1, ordered.size + 1) / ordered.size]
    return p_values <= passed.max(initial=-1)
