"""The keys that any method takes: how long it may run, where, and how its series are prepared."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.options import Options, flag, integer, option, positive, text
from pfgcg_study.plugins import Method

if TYPE_CHECKING:
    from pfgcg.data.recordings import Recordings

TIME_LIMIT = positive(
    None, "Seconds on the wall clock after which it is stopped, with any process that it started."
)
PREPARATION = {
    "deseasonalize": option(
        None,
        "First remove a cycle of this many rows, or if true the one that suits the dates.",
        type=["boolean", "integer"],
    ),
    "detrend": flag(None, "First remove a straight line from each series."),
    "smooth_trend": integer(
        None, "Then remove all waves that are longer than this many rows.", minimum=4
    ),
}
HANDLING = {
    "time_limit": TIME_LIMIT,
    **PREPARATION,
    "conda": text(None, "Its own conda environment: a YAML file, or a name. Needs `--sdm conda`."),
}


def split_options(method: Method, options: Options) -> tuple[Options, Options]:
    """The options for the method, and those for its job. A name that it declares is its own."""
    common = {key for key, schema in HANDLING.items() if method.options.get(key, schema) is schema}
    handling = {key: options[key] for key in options.keys() & common if options[key]}
    return {key: value for key, value in options.items() if key not in common}, handling


def environment_file(handling: Options) -> Path | None:
    """None if it has no conda environment, or one that is known by its name."""
    name = handling.get("conda", "")
    return Path(name).expanduser().absolute() if name.endswith((".yaml", ".yml")) else None


def prepared(recordings: Recordings, holdout: float, handling: Options) -> Recordings:
    """Nothing that is removed is fitted to the held-out rows."""
    from pfgcg.data.preprocess import preprocess
    from pfgcg.data.transform import training_rows

    if steps := {key: handling[key] for key in ("deseasonalize", "detrend") if key in handling}:
        recordings = preprocess(recordings, holdout, **steps)
    if period := handling.get("smooth_trend"):
        arrays = (
            x - slow_part(x, training_rows(len(x), holdout), period) for x in recordings.arrays
        )
        recordings = replace(recordings, arrays=tuple(arrays))
    return recordings


def slow_part(values: np.ndarray, training: int, period: int) -> np.ndarray:
    """The least-squares fit of the cosines longer than `period`. Past `training` it stays level."""
    time = (np.minimum(np.arange(len(values)), training - 1) + 0.5) / training
    cosines = np.cos(np.pi * np.outer(time, np.arange(1 + 2 * training // period)))
    slow = np.zeros_like(values)
    for column, series in enumerate(values[:training].T):
        seen = np.flatnonzero(~np.isnan(series))
        slow[:, column] = cosines @ np.linalg.lstsq(cosines[seen], series[seen])[0]
    return slow
