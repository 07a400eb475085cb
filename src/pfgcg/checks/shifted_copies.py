"""Columns that repeat another a few rows later, as lags made for a regression do."""

import numpy as np
import pandas as pd

from pfgcg._util.caution import warn_of_data
from pfgcg.checks.dependence import unexplained
from pfgcg_io.messages import listed
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings
from pfgcg_io.table import counted

_LONGEST_SHIFT = 60
_ROWS = 600
_WORK = 2e8  # products in all, so that wide tables are tried at fewer shifts
_FEWEST_CHANGES = 12
_UNEXPLAINED = 1e-3


def warn_of_shifted_copies(recordings: Recordings) -> None:
    """Name each copy with its original."""
    names, copies = recordings.variables, _copies(recordings)
    if not copies:
        return
    found = [
        f"{names[copy]!r} repeats {names[original]!r} {counted(shift, 'row')} later"
        for copy, (original, shift) in copies.items()
    ]
    warn_of_data(
        f"Some columns are shifted copies: {listed(found, 8)}. A copy takes its original's links, "
        "and at the wrong lag. The fit makes its own lags, so leave the copies out with "
        f"{spelled('drop', [names[copy] for copy in copies])}."
    )


def _copies(recordings: Recordings) -> dict[int, tuple[int, int]]:
    """Each copy's original and shift.

    The changes are compared, since a smooth series is close to any shift of itself; and by their
    ranks, since two outliers alone would make two series look alike.
    """
    parts = [np.diff(array[: _ROWS + 1], axis=0) for array in recordings.arrays[:_ROWS]]
    owner = np.repeat(np.arange(len(parts)), list(map(len, parts)))[:_ROWS]
    changes = np.concatenate(parts)[:_ROWS]
    varies = np.flatnonzero(np.sum(np.abs(changes) > 0, axis=0) >= _FEWEST_CHANGES)
    if len(varies) < 2:
        return {}
    ranks = pd.DataFrame(changes[:, varies]).rank(pct=True).to_numpy() - 0.5
    longest = int(np.clip(_WORK / ranks.size / len(varies), 2, _LONGEST_SHIFT))

    copies, periodic = {}, set()
    for shift in range(1, min(longest, len(ranks) // 2) + 1):
        later = shift + np.flatnonzero(owner[shift:] == owner[:-shift])
        if len(later) < _FEWEST_CHANGES:
            break
        alike = unexplained(ranks[later], ranks[later - shift]) < _UNEXPLAINED
        for copy, original in varies[np.argwhere(alike)].tolist():
            if copy == original:
                periodic.add(copy)  # as the dummies of weekdays are, which no one shifted
            copies[copy] = original, shift  # the longest shift leads to the first of a chain
    return {copy: found for copy, found in sorted(copies.items()) if copy not in periodic}
