"""Regressors that depend on the time alone, and the search for a cycle and for steps."""

import numpy as np
from scipy.ndimage import median_filter

from pfgcg.data.calendar import harmonics
from pfgcg.data.design import Design

_HARMONICS = 3  # enough for a seasonal cycle with two peaks of different heights
_COSINES, _ROWS_A_COSINE = 12, 25  # faster ones would compete with the series' own dynamics
_TRIAL_COSINES, _ROWS_A_TRIAL_COSINE = 3, 4  # of a course that all recordings share

_CLEAR_CYCLE = 20.0  # times the median power: noise passes this once in a million frequencies
_NEIGHBOURS = 41  # frequencies over which that median is taken
_FEWEST_CYCLES = 7  # a slower wave is left to the cosines
_PADDING = 16  # of the transform, to place the peak between Fourier frequencies
_MOST_ROWS = 20_000

_MOST_STEPS = 6
_CLEAR_STEP = 4.0  # its z, of the best of all positions
_IGNORED_Z = 2.0  # a series with less adds nothing, so that the many do not drown the few
_NEAR = 10  # rows, by which the largest CUSUM can miss a step
_FARTHEST = 4.0  # SDs, to which outliers are drawn in
_SHRINKAGE = 5  # times the series over the rows: the identity's share in their correlations


def seasonal_terms(design: Design, own_period: float) -> np.ndarray:
    """Harmonics (term, row) of the time axis's cycle, or else of `own_period`, if it is not NaN."""
    period, phase = design.period, design.phase
    if np.isfinite(own_period):
        period, phase = own_period, np.arange(len(design.values)) / own_period % 1
    if period is None or phase is None:
        return np.zeros((0, len(design.values)))
    return harmonics(phase, min(2 * _HARMONICS, round(period) - 1))  # no more than rows tell apart


def smooth_terms(design: Design, rows: np.ndarray) -> np.ndarray:
    """A line and slow cosines (term, row), over the fitted `rows` and within recordings."""
    every, courses = np.arange(len(design.values)), []
    if not design.panel:
        place = (every - rows[0] + 0.5) / (rows[-1] - rows[0] + 1)
        courses.append((place, min(_COSINES, len(rows) // _ROWS_A_COSINE)))
    if len(design.starts) > 2:
        since = every - design.starts[design.recording_of(every)]
        longest = since[rows].max()
        count = min(_TRIAL_COSINES, longest // _ROWS_A_TRIAL_COSINE)
        courses.append(((since + 0.5) / (longest + 1), count))
    terms = [np.sqrt(12) * (place - 0.5) for place, _ in courses]
    for place, count in courses:
        terms += [np.sqrt(2) * np.cos(np.pi * k * place) for k in range(1, count + 1)]
    return np.reshape(terms, (-1, len(every)))


def step_terms(design: Design, step_rows: np.ndarray) -> np.ndarray:
    """Steps (term, row) from -1/2 to 1/2, whose later levels begin at these rows."""
    return (np.arange(len(design.values)) >= step_rows[:, None]) - 0.5


def find_period(innovations: np.ndarray, rows: np.ndarray) -> float:
    """The length of the sharpest cycle, if one stands far above the spectrum around it, or NaN."""
    early = rows < rows[0] + _MOST_ROWS
    spaced = np.zeros((len(innovations), rows[early][-1] - rows[0] + 1))
    spaced[:, rows[early] - rows[0]] = innovations[:, early]
    if spaced.shape[1] < 4 * _NEIGHBOURS:
        return np.nan
    length = _PADDING * spaced.shape[1]
    power = np.abs(np.fft.rfft(spaced, length)) ** 2
    usual = median_filter(power[:, ::_PADDING], (1, _NEIGHBOURS), mode="reflect")
    ratio = power / (usual.repeat(_PADDING, axis=1)[:, : power.shape[1]] + 1e-300)
    excess = np.maximum(ratio - _CLEAR_CYCLE, 0).sum(axis=0)
    excess[: _FEWEST_CYCLES * _PADDING] = 0
    return length / int(np.argmax(excess)) if excess.max() > _CLEAR_CYCLE else np.nan


def find_steps(innovations: np.ndarray) -> np.ndarray:
    """Where the innovations' means change most clearly, over all series together.

    This is binary segmentation by thresholded CUSUM statistics (Cho and Fryzlewicz 2015).
    """
    scores = innovations / (innovations.std(axis=1, keepdims=True) + 1e-300)
    spikes, rows = np.maximum(scores**2 - _IGNORED_Z**2, 0), innovations.shape[1]
    scores = scores.clip(-_FARTHEST, _FARTHEST)
    before, (axes, sds) = np.arange(1, rows), _principal_axes(scores)
    found: list[int] = []
    for _ in range(_MOST_STEPS):
        sums = np.cumsum(scores - scores.mean(axis=1, keepdims=True), axis=1)[:, :-1]
        z = sums * np.sqrt(rows / (before * (rows - before)))
        # A chance run of a shock that many series share would count once for each of them. So a
        # step must also be clear after whitening, in a few principal components or a few series.
        components = axes.T @ z / sds[:, None]
        whitened = np.maximum(_excess(components), _excess(axes @ components))
        excess = np.minimum(_excess(z), whitened)
        if excess.max() < _CLEAR_STEP**2 - _IGNORED_Z**2:
            break
        # A step in a series' readings also makes one large innovation, which dates it exactly.
        best = int(np.argmax(excess))
        near = np.arange(max(best - _NEAR, 0), min(best + _NEAR, rows - 2) + 1)
        stepping = np.abs(z[:, best]) > _IGNORED_Z
        found.append(int(near[np.argmax(excess[near] + spikes[stepping][:, near + 1].sum(0))]) + 1)
        for segment in np.split(scores, sorted(set(found)), axis=1):
            segment -= segment.mean(axis=1, keepdims=True)
    return np.unique(np.array(found, int))


def _excess(z: np.ndarray) -> np.ndarray:
    return np.maximum(z**2 - _IGNORED_Z**2, 0).sum(axis=0)


def _principal_axes(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """And their SDs. They are those of the changes from row to row, which a step hardly touches."""
    changes = np.diff(scores, axis=1)
    changes /= np.linalg.norm(changes, axis=1, keepdims=True) + 1e-300
    variances, axes = np.linalg.eigh(changes @ changes.T)
    shrinkage = min(_SHRINKAGE * len(scores) / scores.shape[1], 1)
    return axes, np.sqrt((1 - shrinkage) * variances.clip(0) + shrinkage)
