"""The mark that sensor noise on a source leaves in a fit.

If y follows x but x is measured with noise, then y's past and present help to tell the true x. So
x seems to follow y too, and the two seem to move together within a step.
"""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from pfgcg._util.arguments import listed
from pfgcg.data.design import Design, windows

_CHANCE = 0.01  # that any two series of clean data seem to move together
_MOST_PAIRS = 50
_SHORTEST = 30  # rows of a recording; centring a shorter one makes links in reverse too


def describe_noisy_sources(
    design: Design,
    rows: np.ndarray,
    noise: np.ndarray,
    past: np.ndarray,
    names: Sequence[str],
    is_driven: np.ndarray,
) -> list[str]:
    """Name pairs whose residuals correlate, and whose leader looks like a signal under noise.

    `noise` holds the standardised residuals of `rows`, and `past` their windows. Series that
    `is_driven` marks have a hidden driver in the fit, which accounts for all this.
    """
    if len(design.values) < _SHORTEST * len(design.starts):
        return []
    together = noise.T @ noise / len(rows)
    bar = -NormalDist().inv_cdf(_CHANCE / max(len(names) * (len(names) - 1), 1))
    is_candidate = np.abs(together) > max(bar / np.sqrt(len(rows)), 0.1)
    is_candidate &= ~np.eye(len(names), dtype=bool) & ~np.outer(is_driven, is_driven)
    is_candidate &= _looks_noisy(design, rows)  # (target, source)
    is_candidate[list(design.inputs)] = False
    is_candidate[:, list(design.inputs)] = False  # nothing can seem to drive an input
    pairs = np.argwhere(is_candidate)[np.argsort(-np.abs(together[is_candidate]))][:_MOST_PAIRS]
    found = [
        (names[source], names[target])
        for target, source in pairs
        if _leads(design, rows, past, source, target, np.sign(together[target, source]))
    ]
    if not found:
        return []
    source, target = found[0]
    which = listed((f"{a!r}, which leads {b!r}" for a, b in found), 3)
    return [
        f"There are signs of sensor noise, or of a hidden driver, in {which}. Noise on a source "
        "weakens its link, and can turn it into a same-time link or add one in reverse, so trust "
        "the pair and not its direction. Measure the source more exactly, as by the mean of "
        "several sensors; or if the reverse link cannot be, rule it out with "
        f"forbid=[({target!r}, {source!r})] (--forbid)."
    ]


def _looks_noisy(design: Design, rows: np.ndarray) -> np.ndarray:
    """White noise on an AR(1) signal lifts the autocorrelation at lag 2 above that at 1 squared."""
    rows = rows[rows - 2 >= design.starts[design.recording_of(rows)]]
    three = windows(design.values, rows + 1, 3)
    three = three[~np.isnan(three).any(axis=(1, 2))]
    if len(three) < 20:
        return np.zeros(design.values.shape[1], bool)
    three = (three - three.mean(axis=0)) / (three.std(axis=0) + 1e-300)
    first, second = (three[:, :1] * three[:, 1:]).mean(axis=0)
    partial = (second - first**2) / (1 - first**2 + 1e-12)
    return (np.abs(first) > 0.2) & (partial > max(1.6 / np.sqrt(len(three)), 0.05))


def _leads(
    design: Design, rows: np.ndarray, past: np.ndarray, source: int, target: int, sign: float
) -> bool:
    """Whether each one's past predicts the other with this sign, the source's more surely."""
    pair = design.values[:, [source, target]]
    window = windows(pair, rows, design.lags).reshape(len(rows), -1)
    width = design.values.shape[1]
    others = past[:, ~np.isin(np.arange(past.shape[1]) % width, [source, target])]
    columns = np.column_stack([window, others, np.ones(len(rows))])
    inverse = np.linalg.pinv(columns.T @ columns)
    weights = inverse @ columns.T @ pair[rows]
    spread = (pair[rows] - columns @ weights).std(axis=0)

    def deviate(cause: int, effect: int) -> float:
        """The t statistic of the sum of the cause's coefficients."""
        own = slice(cause, window.shape[1], 2)
        error = spread[effect] * np.sqrt(abs(inverse[own, own].sum()))
        return float(sign * weights[own, effect].sum() / (error + 1e-300))

    return deviate(0, 1) > deviate(1, 0) > 2.0 and deviate(0, 1) > 3.0
