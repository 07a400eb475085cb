"""`pfgcg inspect`: what a fit would read and warn of, without fitting."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pfgcg._util.text import one_line
from pfgcg.checks.series import check_recordings
from pfgcg.errors import DataWarning, InputError
from pfgcg.results.display import table_text
from pfgcg_io import read
from pfgcg_io.recordings import Recordings

_MOST_LISTED = 50


def describe(paths: Sequence[Path], options: dict[str, Any]) -> tuple[Recordings, str]:
    """The data, and an account of them."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", DataWarning)
        recordings = read(paths, **options)
        refusal = []
        try:
            check_recordings(recordings)
        except InputError as error:
            refusal = [f"A fit would be refused: {error}"]
    doubts = [f"- {one_line(doubt)}" for doubt in refusal + [w.message for w in caught]]
    unlisted = len(recordings.variables) - _MOST_LISTED
    parts = [
        "\n".join(map(one_line, recordings.notes)),
        table_text(_statistics(recordings)) + f"\n  and {unlisted:,} more" * (unlisted > 0),
        "\n".join(["To check before fitting:", *doubts]) if doubts else "Nothing looks suspicious.",
    ]
    return recordings, "\n\n".join(parts)


def _statistics(recordings: Recordings) -> pd.DataFrame:
    rows = []
    for j, name in enumerate(recordings.variables[:_MOST_LISTED]):
        parts = [array[:, j] for array in recordings.arrays]
        column = pd.Series(np.concatenate(parts))
        with np.errstate(all="ignore"):
            sizes = {"min": column.min(), "median": column.median(), "max": column.max()}
            sizes["SD"] = column.std()
        gaps = {"gaps": column.isna().sum(), "longest gap": max(map(_longest_gap, parts))}
        rows.append({"variable": name, "values": column.count(), **gaps, **sizes})
    return pd.DataFrame(rows)


def _longest_gap(column: np.ndarray) -> int:
    seen = np.flatnonzero(~np.isnan(column))
    return int(np.diff(seen, prepend=-1, append=len(column)).max()) - 1
