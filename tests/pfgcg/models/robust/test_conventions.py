"""No answer depends on a series' sign, scale, origin or place in the table."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pfgcg
from pfgcg.models.screens.direction import direction_probability

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
NAMES = list("abcd")
MOST_Z = 5


def skewed_system(rows=250):
    """Shocks are gamma(2). a drives b within the step, and b holds c back a step later."""
    x = np.random.default_rng(0).gamma(2, size=(rows, 4))
    for t in range(1, rows):
        x[t] += 0.3 * x[t - 1]
        x[t, 1] += 0.25 * x[t, 0]
        x[t, 2] -= 0.2 * x[t - 1, 1]
    return pd.DataFrame(x, columns=NAMES)


def fit(table, seed=0, **options):
    options = {"model": "robust", "iterations": 1500, "same_time": "links"} | options
    found = pfgcg.fit(table, seed=seed, **options).dataset
    return found.sel(source=NAMES, target=NAMES)


def largest_z(one, other):
    return max(
        float(
            np.max(
                abs(one[f"{level}_probability"] - other[f"{level}_probability"])
                # The floor is for excursions so rare that a run can have none.
                / (np.hypot(one[f"{level}_mcse"], other[f"{level}_mcse"]) + 0.003)
            )
        )
        for level in ("edge", "instant", "pair")
    )


@pytest.fixture(scope="module")
def as_given():
    return fit(skewed_system())


@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([-1e3, -1, -0.01, 1, 50]), min_size=4, max_size=4),
    st.floats(-100, 100),
    st.permutations(NAMES),
)
def test_flipping_scaling_shifting_and_reordering_change_no_probability(
    as_given, factors, shift, order
):
    assert as_given["instant_probability"].sel(source="a", target="b") > 0.5
    assert largest_z(as_given, fit((skewed_system() * factors + shift)[order], seed=1)) < MOST_Z


@pytest.mark.parametrize("order", ["dcba", "bdac"])
def test_nor_do_they_change_a_shared_shock(order):
    given = fit(skewed_system(), same_time="auto")
    changed = fit((skewed_system() * [-1, 50, 1, -0.01])[list(order)], 1, same_time="auto")
    assert given["shock_probability"].sel(source="a", target="b") > 0.5
    assert largest_z(given, changed) < MOST_Z


def test_bursts_is_a_convention_and_the_same_test_sees_that():
    options = {"without": "volatility"}  # so that nothing else tells the direction
    up = fit(skewed_system(2000), bursts="up", **options)
    assert up["instant_probability"].sel(source="a", target="b") > 0.9
    assert largest_z(up, fit(-skewed_system(2000), 1, bursts="down", **options)) < MOST_Z
    assert largest_z(up, fit(-skewed_system(2000), 1, bursts="up", **options)) > MOST_Z


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 5), st.integers(5, 80))
def test_a_pairs_two_directions_share_its_probability(seed, variables, rows):
    rng = np.random.default_rng(seed)
    chance = direction_probability(
        rng.normal(size=(variables, variables)) @ rng.exponential(size=(variables, rows))
    )
    np.testing.assert_allclose(chance + chance.T, 1)


@pytest.mark.parametrize("effect", [0.6, -0.6])
def test_bursts_tell_the_direction_of_either_sign_of_link(effect):
    x = np.random.default_rng(0).exponential(size=(2, 2000))
    x[1] += effect * x[0]
    assert direction_probability(x)[1, 0] > 0.99


def test_positive_shocks_in_an_additive_system_take_no_log():
    x = np.random.default_rng(0).exponential(size=(1000, 2))
    for t in range(1, len(x)):
        x[t] += 0.3 * x[t - 1]
        x[t, 1] += 0.6 * x[t, 0]
    post = pfgcg.fit(x, model="robust", same_time="links", seed=0)
    assert "Took the" not in post.summary()
    assert post.link_probability[1, 0] > 0.99 and post.link_probability[0, 1] < 0.1


def test_a_log_that_the_fit_chose_is_undone_in_its_responses():
    x = np.random.default_rng(0).normal(size=(800, 2))
    for t in range(1, len(x)):
        x[t] += 0.7 * x[t - 1]
    levels = 100 * np.exp(0.3 * x)
    chosen = pfgcg.fit(levels, model="robust", iterations=200, seed=0)
    asked = pfgcg.fit(levels, model="robust", iterations=200, seed=0, transform="log")
    assert "Took the log" in chosen.summary()
    in_units, in_logs = (post.impulse_response(1, source="x0").iloc[0] for post in (chosen, asked))
    assert (in_units["transform"], in_logs["transform"]) == ("none", "log")
    assert in_logs["response"] == pytest.approx(0.3, rel=0.1)
    assert in_units["response"] == pytest.approx(100 * np.expm1(0.3), rel=0.2)
