"""A warning that a link of a pooled fit rests on one recording.

Pooling takes every recording to have the same effects, so one strong link among several absent ones
passes for a weak link of all. Each likely link is refitted by least squares, in each recording and
without it, with its target's other likely terms partialled out.
"""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.data.design import Design

_CHANCE = 0.01  # that any recording stands out from the rest, if all are alike
_LEAST_T = 2.0  # that the other recordings must reach together
_FEWEST_ROWS, _MOST_ROWS, _MOST_LINKS = 20, 100_000, 5


def links_of_one_recording(summary: xr.Dataset, design: Design, labels: Sequence[str]) -> list[str]:
    """One message that names each such link, or none. A fit with groups needs none."""
    if len(labels) < 2 or design.grouping is not None:
        return []
    names = summary["source"].values.tolist()
    found = [
        f"from {names[source]!r} to {names[target]!r} on {labels[recording]!r}"
        for target, source, recording in _lone_links(summary, design)
    ]
    if not found:
        return []
    return [
        f"Some links rest on one recording, and the others together do not show them: "
        f"{listed(dict.fromkeys(found), _MOST_LINKS)}. To see which recordings have each link, "
        "fit model 'gated' or 'robust' with groups='recording'."
    ]


def _lone_links(summary: xr.Dataset, design: Design) -> Iterator[tuple[int, int, int]]:
    lagged = summary["lag_probability"].values
    at_once = summary["instant_probability"].values if "instant_probability" in summary else 0
    at_once = np.broadcast_to(at_once, lagged.shape[1:])
    # A pair of unknown direction has about half each way, and is tried the likelier way.
    at_once = np.where(at_once >= at_once.T, at_once + at_once.T, 0)
    is_likely = np.concatenate([at_once[None], lagged]) > 0.5

    rows = design.complete(design.rows)
    rows = rows[:: max(len(rows) // _MOST_ROWS, 1)]
    recording, count = design.recording_of(rows), len(design.starts)
    sizes = np.bincount(recording, minlength=count)
    if np.count_nonzero(sizes) < 2:
        return
    bar = -NormalDist().inv_cdf(_CHANCE / max(count * is_likely.sum(), 1))
    for target in range(is_likely.shape[1]):
        lag, source = np.nonzero(is_likely[:, target])
        x = design.values[rows[:, None] - lag, source]
        x -= x.mean(axis=0)
        y = design.values[rows, target] - design.values[rows, target].mean()
        inverse = np.linalg.pinv(x.T @ x)
        slopes = inverse @ (x.T @ y)
        residual = y - x @ slopes
        for term in np.flatnonzero((source != target) & (inverse.diagonal() > 0)):
            partial = x @ inverse[term] / inverse[term, term]
            lone = _lone_recording(partial, residual, slopes[term], recording, sizes, bar)
            if lone is not None:
                yield target, source[term], lone


def _lone_recording(
    x: np.ndarray,
    residual: np.ndarray,
    slope: float,
    recording: np.ndarray,
    sizes: np.ndarray,
    bar: float,
) -> int | None:
    """The recording whose slope stands out from the others', if theirs is not clearly off 0."""
    squares = np.bincount(recording, x**2, len(sizes)) + 1e-300
    score = np.bincount(recording, x * residual, len(sizes))
    # White's variance, which allows for noise of another size in each recording.
    variance = np.bincount(recording, (x * residual) ** 2, len(sizes)) + 1e-300
    rest_squares, rest_variance = squares.sum() - squares, variance.sum() - variance
    with np.errstate(all="ignore"):
        own, rest = slope + score / squares, slope - score / rest_squares
        rest_error = np.sqrt(rest_variance) / rest_squares
        gap = np.sign(slope) * (own - rest) / np.hypot(np.sqrt(variance) / squares, rest_error)
        is_lone = (gap > bar) & (np.sign(slope) * rest < _LEAST_T * rest_error)
    is_lone &= sizes >= _FEWEST_ROWS
    return int(np.argmax(np.where(is_lone, gap, 0))) if is_lone.any() else None
