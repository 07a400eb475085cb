"""Treating series whose transform need not be kept, as a study's data sets do."""

from typing import Any

from pfgcg.data.recordings import Recordings
from pfgcg.data.transform import Transform


def preprocess(recordings: Recordings, holdout: float = 0.0, **steps: Any) -> Recordings:
    """Take `fit`'s transform, detrend, difference and deseasonalize, fitted on training rows."""
    return Transform.fit(recordings, holdout, **steps).apply(recordings)
