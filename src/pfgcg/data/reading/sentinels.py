"""A warning about codes such as -999 that were not declared as missing."""

from collections import defaultdict

import numpy as np

from pfgcg._util.arguments import listed
from pfgcg._util.caution import warn_of_data
from pfgcg.data.reading.options import spelled
from pfgcg.data.recordings import Recordings

_NINES = [9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999]
_CODES = np.array([*_NINES, 888, 8888, 32767, 32768, 1e20, 1e30, 1e35, 1e36, 9.96921e36, 9.99e8])


def warn_of_sentinels(recordings: Recordings) -> None:
    """A code is suspect when it is a column's extreme and lies far outside the other values."""
    found = defaultdict(list)
    for reduce in (np.fmin.reduce, np.fmax.reduce):
        extremes = reduce([reduce(array) for array in recordings.arrays])
        close = np.abs(np.abs(extremes)[:, None] / _CODES - 1) < 1e-6
        for j in np.flatnonzero(close.any(axis=1)):
            column = np.concatenate([array[:, j] for array in recordings.arrays])
            rest = column[(column != extremes[j]) & ~np.isnan(column)]
            if len(rest) < 2:
                continue
            repeats = int(np.sum(column == extremes[j]))
            distance = np.abs(rest - extremes[j]).min()
            if distance > (1 if repeats > 1 or extremes[j] < 0 else 3) * rest.std():
                code = f"{extremes[j]:.6g}" if abs(extremes[j]) < 1e8 else repr(float(extremes[j]))
                found[code].append(recordings.variables[j])
    # In a series of large values a code is no extreme, but it alone repeats exactly.
    for usual in (-999, -9999):
        hits = sum((array == usual).sum(axis=0) for array in recordings.arrays)
        for j in np.flatnonzero(np.asarray(hits) >= 3):
            column = np.concatenate([array[:, j] for array in recordings.arrays])
            name = recordings.variables[j]
            if (column % 1 > 0).any() and name not in found[str(usual)]:
                found[str(usual)].append(name)
    for code, names in found.items():
        number = float(code)
        value = int(number) if number.is_integer() and abs(number) < 1e8 else number
        warn_of_data(
            f"The value {code} in {listed(map(repr, names), 8)} looks like a code for missing "
            "data. It is taken as a real value; if it marks a gap, "
            f"declare {spelled('missing', value)}."
        )
