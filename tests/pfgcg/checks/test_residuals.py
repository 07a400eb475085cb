"""The check of residuals names each departure, and is quiet on clean data."""

import re
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.checks.residuals import departures
from pfgcg.errors import MisfitWarning

TIME = np.arange(600)


def found(noise):
    return list(
        departures(noise, np.arange(len(noise)), list("abcdefgh")[: noise.shape[1]], noise[:, :0])
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda a, b: a + 0.4 * b, "'a' and 'b' move together within a step"),
        (lambda a, b: a * np.exp(0.5 * np.sin(TIME / 30)), "size of the noise changes"),
        (lambda a, b: a + 0.6 * (TIME > 400), "level drifts or shifts in 'a'"),
        (lambda a, b: a + 0.5 * np.sin(2 * np.pi * TIME / 12), "cycle of about 12 rows"),
        (lambda a, b: np.exp(a / 2), "skewed in 'a'"),
        (lambda a, b: a + 9 * (TIME == 77), "outliers in 'a'"),
    ],
)
def test_a_departure_is_named(change, words):
    noise = np.random.default_rng(0).standard_normal((600, 4))
    assert not found(noise)
    noise[:, 0] = change(noise[:, 0], noise[:, 1])
    assert words in found(noise)[0]


def test_clean_noise_draws_a_word_at_most_once_in_twenty():
    rng = np.random.default_rng(0)
    shapes = [(50, 8), (200, 2), (500, 6)] * 100
    assert np.mean([bool(found(rng.standard_normal(shape))) for shape in shapes]) <= 0.05


@pytest.mark.parametrize(
    ("shared", "words"),
    [
        (np.arange(240) > 100, "level drifts or shifts"),
        (np.sin(np.arange(240) * np.pi / 6), "seasons"),
    ],
)
def test_so_is_one_that_false_links_take_up(shared, words, table, quick_fit):
    with pytest.warns(pfgcg.DataWarning) as caught:
        quick_fit(table.add(3 * shared, axis=0))
    assert words in str(caught.pop(MisfitWarning).message)


def test_a_fit_warns_and_keeps_the_note(table, quick_fit):
    with pytest.warns(pfgcg.DataWarning, match="'a' and 'd' move together.*too sure"):
        post = quick_fit(table.assign(d=table["d"] + table["a"]))
    assert "move together" in post.summary()


def linked(seed, lag=1, memory=0.5):
    """a drives b at this lag."""
    x = np.random.default_rng(seed).standard_normal((600, 3))
    for t in range(lag, len(x)):
        x[t] += x[t - 1] * [memory, 0.5, 0.5] + [0, 0.6 * x[t - lag, 0], 0]
    return pd.DataFrame(x, columns=list("abc"))


def told(quick_fit, data, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MisfitWarning)
        quick_fit(data, **options)
    return " ".join(str(w.message) for w in caught if w.category is MisfitWarning)


@pytest.mark.parametrize("lag", [3, 9])
def test_a_longer_lag_is_named_and_the_advice_ends_the_hint(lag, quick_fit):
    data = linked(0, lag)
    assert re.search(f"'a' predicts 'b' at lag {lag}.*--lags {lag}", told(quick_fit, data, lags=2))
    assert not told(quick_fit, data, lags=lag)


def test_no_lag_is_sought_across_recordings(quick_fit):
    data = linked(0, 1)
    parts = [part.copy() for _, part in data.groupby(data.index // 60)]
    for earlier, later in pairwise(parts):
        later.iloc[:8, 2] += 3 * earlier["a"].to_numpy()[-8:]
    assert "too few" not in told(quick_fit, parts)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_noisy_source_is_named(sign, quick_fit):
    data = linked(1, memory=0.9) * [1, sign, 1]
    assert "sensor noise" not in told(quick_fit, data)
    assert "sensor noise" not in told(quick_fit, data.assign(b=data["b"] + sign * data["a"]))
    data["a"] += np.random.default_rng(2).normal(0, 1.5, len(data))
    assert re.search("sensor noise.* in 'a', which leads 'b'\\.", told(quick_fit, data))


def test_clean_fits_draw_these_hints_at_most_once_in_twenty(quick_fit):
    messages = [told(quick_fit, linked(seed)[:300], iterations=100, chains=1) for seed in range(20)]
    assert sum("too few" in text or "sensor noise" in text for text in messages) <= 1
