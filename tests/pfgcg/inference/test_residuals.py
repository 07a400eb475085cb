"""The check of residuals names each departure, and is quiet on clean data."""

import numpy as np
import pytest

import pfgcg
from pfgcg.errors import MisfitWarning
from pfgcg.inference.residuals import departures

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
