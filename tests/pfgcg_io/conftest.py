import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from pfgcg import DataWarning, InputError, read
from pfgcg.checks.series import check_recordings
from pfgcg.cli.arguments import build_parser
from pfgcg.cli.reading import reading_options


def noise(rows=240, seed=0):
    values = np.random.default_rng(seed).standard_normal((rows, 4))
    dates = pd.date_range("1990-01-01", periods=rows, freq="MS", name="date")
    return pd.DataFrame(values.round(5), dates, list("abcd"))


@pytest.fixture
def simulate():
    return noise


@pytest.fixture
def table():
    return noise()


@pytest.fixture
def clean(simulate):
    table = simulate(40).set_axis(["gdp", "café", "inf", "net exports"], axis=1)
    table["gdp"] = (table["gdp"] * 100 + 2000).round(2)
    table.iloc[7, 1] = np.nan
    return table


@pytest.fixture
def written(tmp_path):
    def write(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def follow_advice():
    """Read and check, find flags in the complaint, and read again with them as a user would.

    `flag` is the flag's beginning, or the words that come before it.
    """

    def follow(paths, flag, complaint=""):
        with warnings.catch_warnings(), pytest.raises((InputError, DataWarning)) as caught:
            warnings.simplefilter("error", DataWarning)
            check_recordings(read(paths))
        message = str(caught.value)
        assert re.search(complaint, message), message
        assert flag in message, message
        start = message.index(f"({flag}" if flag.startswith("--") else flag)
        advice = re.search(r"\(--[^)]*\)( with [^(]*\(--[^)]*\))*", message[start:])
        flags = " ".join(re.findall(r"\((--[^)]*)\)", advice[0]))
        arguments = build_parser().parse_args(["inspect", "-", *shlex.split(flags)])
        return read(paths, **reading_options(arguments))

    return follow
