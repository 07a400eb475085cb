"""Small tables with known links, and a quick fit."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pfgcg


def simulate(rows=240, seed=0):
    """a drives b at lag 1, b holds c back at lag 2, and d drives only itself."""
    x = np.random.default_rng(seed).standard_normal((rows, 4))
    for t in range(2, rows):
        x[t, 1] += 0.8 * x[t - 1, 0]
        x[t, 2] -= 0.7 * x[t - 2, 1]
        x[t, 3] += 0.6 * x[t - 1, 3]
    dates = pd.date_range("1990-01-01", periods=rows, freq="MS", name="date")
    return pd.DataFrame(x.round(5), dates, list("abcd"))


@pytest.fixture(name="simulate", scope="session")
def simulate_fixture():
    return simulate


@pytest.fixture
def table():
    return simulate()


@pytest.fixture(scope="session")
def quick_fit():
    """pfgcg.fit with chains too short to judge."""

    def fit(data, lags=2, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pfgcg.ConvergenceWarning)
            return pfgcg.fit(data, lags, **({"iterations": 300, "seed": 1} | options))

    return fit


@pytest.fixture(scope="session")
def river_table():
    """rain drives river at lag 2, river drives itself, and wind is noise."""
    values = np.random.default_rng(0).standard_normal((400, 3))
    for t in range(2, len(values)):
        values[t, 1] += 0.5 * values[t - 1, 1] - 0.6 * values[t - 2, 0]
    return pd.DataFrame(values * [1, 100, 0.01] + [0, 500, 7], columns=["rain", "river", "wind"])


@pytest.fixture(scope="session")
def driven():
    """Noise and `pushes` (..., time, 3), run through a system in which a drives b at lag 1."""

    def run(pushes, seed=0):
        x = pushes + np.random.default_rng(seed).standard_normal(pushes.shape)
        for t in range(1, x.shape[-2]):
            x[..., t, :] += 0.3 * x[..., t - 1, :]
            x[..., t, 1] += 0.5 * x[..., t - 1, 0]
        return x

    return run


@pytest.fixture(scope="session")
def kept():
    """The pairs that a false discovery rate of 5% keeps."""

    def pairs(post):
        with warnings.catch_warnings(action="ignore", category=pfgcg.ConvergenceWarning):
            links = post.edges(fdr=0.05, self_links=False)
        return set(zip(links["source"], links["target"], strict=True))

    return pairs
