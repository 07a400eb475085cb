"""The robust model as a user meets it, through `pfgcg.fit`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pfgcg.models.robust.lean import direction_from_skew

import pfgcg

pytestmark = pytest.mark.filterwarnings("ignore")
ROWS, NAMES, TRUE = 600, list("abcdef"), {("a", "b"), ("c", "d")}


def fit(data, **options):
    return pfgcg.fit(
        data, 1, **{"model": "robust", "iterations": 240, "chains": 1, "seed": 0} | options
    )


def network(push=0.0, instant=0.0, shocks=None):
    """a drives b and c drives d by a lag; e drives f within the step."""
    x = (np.random.default_rng(0).normal(size=(ROWS, 6)) if shocks is None else shocks) + push
    for t in range(1, ROWS):
        x[t] += 0.4 * x[t - 1] + 0.4 * np.array([0, x[t - 1, 0], 0, x[t - 1, 2], 0, 0])
        x[t, 5] += instant * x[t, 4]
    return pd.DataFrame(x, pd.date_range("1970", periods=ROWS, freq="MS"), NAMES)


def lagged(post):
    sure = post.edge_probability.to_series().loc[lambda p: p > 0.5]
    return {(source, target) for target, source in sure.index if source != target}


def wandering(memory):
    path = np.random.default_rng(1).normal(size=ROWS) * np.sqrt(1 - memory**2)
    for t in range(1, ROWS):
        path[t] += memory * path[t - 1]
    return path[:, None]


MONTH = np.arange(ROWS)[:, None]
WAVE = 2 * np.sin(2 * np.pi * MONTH / 12 + np.arange(6))
DEPARTURES = {
    "A hidden driver moves 'a', 'c', 'e', 'f'.": lambda: network(
        wandering(0.9) * [1, 0, 1, 0, -1, 1]
    ),
    "The level of 'a', 'c', 'e' shifts at about 1995-0": lambda: (
        network() + (MONTH >= 302) * [5, 0, 5, 0, -5, 0]
    ),
    "A seasonal cycle runs through": lambda: network() + WAVE,
    "A cycle of 12 rows runs through": lambda: (network() + WAVE).reset_index(drop=True),
    "little weight in 1 row: 1978-05-01": lambda: (
        network() + (MONTH == 100) * [30, 0, 0, 0, 0, 0] + (MONTH == 101) * [0, 0, 0, 0, 30, 0]
    ),
    "calm and rough spells": lambda: network(
        shocks=np.random.default_rng(0).normal(size=(ROWS, 6)) * np.exp(1.2 * wandering(0.98))
    ),
}


@pytest.mark.parametrize("words", DEPARTURES)
def test_a_departure_is_named_and_makes_no_false_link(words):
    data = DEPARTURES[words]()
    post = fit(data)
    assert lagged(post) == TRUE != lagged(fit(data, model="gated", row_weights=False))
    assert words in post.summary()


def test_clean_data_have_no_findings():
    post = fit(network())
    assert lagged(post) == TRUE and not post.dataset.attrs["findings"]


def test_a_direction_is_given_only_where_the_data_tell_it():
    rng = np.random.default_rng(2)
    for shocks, low, high in [
        (rng.normal(size=(ROWS, 2)), 0.2, 0.8),
        (rng.exponential(size=(ROWS, 2)), 0.95, 1),
    ]:
        found = fit(
            shocks @ [[1, 0.6], [0, 1]], iterations=600, without="skew" if low < 0.5 else None
        ).dataset
        assert found["pair_probability"][0, 1] > 0.99
        assert low <= found["instant_probability"][1, 0] <= high


def test_a_same_time_link_is_not_taken_for_a_lagged_one():
    data = network(instant=0.7)
    post = fit(data)
    assert lagged(post) == TRUE != lagged(fit(data, without="instant"))
    effect = post.dataset["instant_coefficient"].sel(source="e", target="f")
    assert effect == pytest.approx(0.7, abs=0.15)


def test_it_keeps_the_curves():
    data = network()
    data["f"] += 0.5 * data["a"].shift(fill_value=0) ** 2
    assert lagged(fit(data)) == TRUE | {("a", "f")}


def test_a_lone_link_among_few_series_stands_out_from_the_background():
    data = network()[["a", "b", "e"]][:200]
    assert fit(data, without="drivers").edge_probability[1, 0] > 0.99


@pytest.mark.parametrize("seed", range(2))
def test_a_driver_that_stands_in_for_a_link_leaves_the_pair_reported(seed):
    found = fit(network()[["a", "b", "e"]][:200], seed=seed).dataset
    assert found["pair_probability"][1, 0] > 0.5 > found["pair_probability"][2, 0]


def test_rounded_readings_keep_their_links():
    assert lagged(fit((network() / 2.5).round())) == TRUE


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_rare_events_make_no_links():
    assert lagged(fit(np.random.default_rng(0).poisson(0.01, (ROWS, 8)))) == set()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_series_without_noise_keep_their_weights_in_bounds():
    post = pfgcg.fit(np.sin(MONTH * [0.3, 0.5, 0.7]), 3, model="robust", iterations=200, seed=0)
    assert np.abs(post.draws["weight"]).max() < 40  # ten SD of the widest slab


def test_an_input_of_zeros_and_ones_keeps_its_whole_effect():
    data = network().assign(event=1.0 * (np.random.default_rng(3).random(ROWS) < 0.2))
    data["e"] += 2 * data["event"]
    found = fit(data, inputs="event").dataset.sel(source="event", target="e")
    assert found["instant_coefficient"] == pytest.approx(2, abs=0.3)  # three standard errors


def test_forecasts_go_on_with_the_seasons_and_the_driver():
    data = network(2 * wandering(0.98) * [1, 0, 1, 0, -1, 1]) + 2 * WAVE
    for table in (data, data.reset_index(drop=True)):
        forecast = fit(table[:-3]).forecast(3, level=0.99)
        truth = table[-3:].to_numpy().ravel()
        assert ((forecast["low"] < truth) & (truth < forecast["high"])).mean() > 0.85
        assert np.abs(forecast["forecast"] - truth).mean() < 0.4 * table.std().mean()


def test_a_forbidden_link_is_forbidden_within_the_step():
    found = fit(network(instant=0.7), forbid=[("e", "f")], iterations=60).dataset.sel(
        source="e", target="f"
    )
    assert found["link_probability"] == found["instant_coefficient"] == found["coefficient"] == 0


def test_student_noise_needs_the_learned_levels_off():
    with pytest.raises(pfgcg.InputError, match="without='volatility'"):
        fit(network(), noise="student")
    assert lagged(fit(network(), noise="student", without="volatility")) == TRUE


def test_draws_do_not_depend_on_how_the_run_is_cut():
    data, options = (
        network(wandering(0.9), 0.7).mask(np.arange(6) == MONTH % 50),
        {"iterations": 60, "burn_in": 30},
    )
    one, other = fit(data, thin=1, **options), fit(data, thin=30, **options)
    xr.testing.assert_equal(one.dataset, other.dataset)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 5), st.integers(5, 80))
def test_the_lean_shares_each_pair_between_its_two_directions(seed, variables, rows):
    rng = np.random.default_rng(seed)
    x = np.abs(rng.normal(size=(variables, variables))) @ rng.exponential(size=(variables, rows))
    chance, positive = np.exp(direction_from_skew(x, x)) / 2, np.corrcoef(x) > 0
    np.testing.assert_allclose((chance + chance.T)[np.atleast_2d(positive)], 1)
