"""A hint that rows from before the fit's window still predict its residuals."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from pfgcg._util.arguments import listed
from pfgcg.data.design import Design
from pfgcg_io.options import spelled

_CHANCE = 0.005  # of a hint on clean data
_FURTHER = 12  # lags beyond the window
_LEAST_CORRELATION = 0.15
_MOST_VARIABLES = 300


def describe_longer_lags(
    design: Design,
    rows: np.ndarray,
    noise: np.ndarray,
    past: np.ndarray,
    names: Sequence[str],
    has_memory: bool,
) -> list[str]:
    """Correlate each series' residuals with every series' earlier ones, as Haugh (1976) does.

    `noise` holds the standardised residuals of `rows`, and `past` their windows. A model that
    `has_memory` fits more of a series' own lags, so only links between series count then.
    """
    # Centring a short recording makes its rows correlate at every lag.
    further = min(_FURTHER, len(rows) // 15, len(design.values) // len(design.starts) // 4)
    if len(names) > _MOST_VARIABLES or not further:
        return []
    lags = np.arange(design.lags + 1, design.lags + further + 1)
    earlier = rows[:, None] - lags
    is_inside = earlier >= design.starts[design.recording_of(rows)][:, None]
    whitened, own = _without_own_lags(design, np.where(is_inside, earlier, -1), noise, past)
    # Each residual in its row of the design, and 0 where there is none.
    place = np.searchsorted(rows, earlier).clip(max=len(rows) - 1)
    is_known = is_inside & (rows[place] == earlier)
    counts = np.maximum(is_known.sum(axis=0), 1)
    correlations = (
        np.array(
            [
                whitened[known].T @ whitened[at[known]]
                for at, known in zip(place.T, is_known.T, strict=True)
            ]
        )
        / counts[:, None, None]
    )  # (lag, target, source)
    diagonal = np.arange(len(names))
    correlations[:, diagonal, diagonal] = 0 if has_memory else own
    correlations[:, list(design.inputs)] = 0
    deviates = np.abs(correlations) * np.sqrt(counts)[:, None, None]
    bar = -NormalDist().inv_cdf(_CHANCE / (2 * deviates.size))
    stands_out = (deviates > bar) & (np.abs(correlations) > _LEAST_CORRELATION)
    if not stands_out.any():
        return []
    best = np.where(stands_out, deviates, 0).argmax(axis=0)
    pairs = sorted(
        np.argwhere(stands_out.any(axis=0)).tolist(), key=lambda p: -deviates[:, *p].max()
    )
    found = [f"{names[j]!r} predicts {names[i]!r} at lag {lags[best[i, j]]}" for i, j in pairs]
    needed = int(max(lags[best[i, j]] for i, j in pairs[:3]))
    return [
        f"The lags may be too few: in the residuals, {listed(found, 3)}. A link beyond lag "
        f"{design.lags} is missed, or shows as a false one. Try {spelled('lags', needed)}."
    ]


def _without_own_lags(
    design: Design, earlier: np.ndarray, noise: np.ndarray, past: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The residuals less what each series' own longer lags explain, and their correlations.

    Those are partial on the window, and have the axes (lag, series). `earlier` is -1 where a lag
    would leave its recording.
    """
    whitened, own = np.empty_like(noise), np.empty((earlier.shape[1], noise.shape[1]))
    window = np.linalg.qr(np.column_stack([np.ones(len(past)), past]))[0]
    for j, residual in enumerate(noise.T):
        longer = np.nan_to_num(design.values[earlier, j]) * (earlier >= 0)
        longer -= window @ (window.T @ longer)
        own[:, j] = (
            residual @ longer / (np.linalg.norm(longer, axis=0) + 1e-9) / np.sqrt(len(noise))
        )
        left = residual - longer @ np.linalg.lstsq(longer, residual)[0]
        whitened[:, j] = left / (left.std() + 1e-300)
    return whitened, own
