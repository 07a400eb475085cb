"""A table that the reading tests write in many forms, and the check that it comes back."""

import numpy as np
import pandas as pd

RNG = np.random.default_rng(0)
MONTHS = pd.date_range("1961", periods=240, freq="MS", name="date")
TABLE = pd.DataFrame(RNG.normal(5, 1, (240, 3)).round(2), MONTHS, ["a", "b", "c"])
SEASONS = "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ"
HOURS = pd.date_range("1999-12-27", periods=240, freq="h")
DAYS = pd.date_range("1999-11-20", periods=240)


def assert_same(recordings, table):
    assert recordings.variables == tuple(table.columns)
    (array,) = recordings.arrays
    np.testing.assert_array_equal(array, table.to_numpy())


def assert_reads(recordings, table, note=""):
    assert_same(recordings, table)
    if isinstance(table.index, pd.DatetimeIndex):
        assert list(recordings.times[0]) == list(table.index)
    assert note in " ".join(recordings.notes)


def spaced(table, width=8, **options):
    rows = table.reset_index().to_numpy() if options.get("index", True) else table.to_numpy()
    return "".join("".join(f"{cell:{width}g}" for cell in row) + "\n" for row in rows)
