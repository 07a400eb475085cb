"""Predictions, forecasts and responses come from one model, which obeys what the fit was told."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import pfgcg

pytestmark = pytest.mark.filterwarnings("ignore")
ROWS = 240
MONTHS = pd.date_range("1990", periods=ROWS, freq="MS")


def fit(data, lags=1, **options):
    return pfgcg.fit(data, lags, **{"model": "robust", "seed": 0} | options)


def system(seed, driver=0):
    """u drives a, and a drives b strongly. b and c share a shock, and c remembers three steps."""
    rng = np.random.default_rng(seed)
    x = rng.standard_t(6, size=(ROWS, 4))
    x[:, 1:] += driver * lfilter([0.44], [1, -0.9], rng.normal(size=(ROWS, 1)), axis=0)
    x[:, 3] += 0.7 * x[:, 2]
    for t in range(3, ROWS):
        x[t, 1:] += 0.6 * x[t, 0] + 0.3 * x[t - 1, 1], 0.9 * x[t - 1, 1], 0.6 * x[t - 3, 3]
    x[:, 3] += np.sin(2 * np.pi * np.arange(ROWS) / 12)
    return pd.DataFrame(x, MONTHS, list("uabc"))


CHOICES = {
    "groups": [None, "season", "2000-01-01"],
    "inputs": [None, "u"],
    "transform": [None, {"a": "log"}, {"b": "difference"}, {"a": "log-difference"}],
    "lags": [1, 2, [1, 3]],
    "noise": [{}, {"without": "volatility"}, {"without": "volatility", "noise": "student"}],
    "same_time": ["auto", "shocks", "links", "loops"],
    "drivers": [None, 1],
    "has_gaps": [False, True],
    "recordings": [1, 2],
}
CASES = st.fixed_dictionaries({name: st.sampled_from(some) for name, some in CHOICES.items()})
PLAIN = {name: some[0] for name, some in CHOICES.items()}


def table_for(case, seed):
    data, kinds = system(seed, 1.5 * bool(case["drivers"])), case["transform"] or {}
    if "difference" in kinds.get("a", "") or "b" in kinds:
        data[list(kinds)] = data[list(kinds)].cumsum()
    if "a" in kinds:
        data["a"] = np.exp(data["a"] / 50)
    if case["has_gaps"]:
        data.iloc[[40, 90, 91, -3], [2, 3]] = np.nan
    return data


@settings(max_examples=16, deadline=None, derandomize=True, phases=["explicit", "generate"])
@given(CASES)
@example(PLAIN)
def test_predictions_agree_with_forecasts_obey_the_rules_and_survive_the_file(
    tmp_path_factory, case
):
    tables = [table_for(case, seed) for seed in range(case["recordings"])]
    options = {name: case[name] for name in ("groups", "inputs", "transform", "lags", "drivers")}
    if not case["groups"] or case["same_time"] == "shocks":
        options["same_time"] = case["same_time"]
    options |= case["noise"] | {"forbid": [("a", "b")], "iterations": 280}
    post, data = fit([table[:-1] for table in tables], **options), tables[0]

    predicted, ahead = post.predict(data), post.forecast(1, data=data[:-1]).set_index("variable")
    noise_sd = (ahead["high"] - ahead["low"]) / 3.29
    # The forecast averages 200 draws, whose means spread by up to half the noise's SD, and whose
    # effective number is at least 50.
    assert (abs(predicted.iloc[-1] - ahead["forecast"]) < 4 * 0.5 / np.sqrt(50) * noise_sd).all()

    if not case["drivers"] and case["same_time"] in ("auto", "shocks"):
        moved = data.copy()
        moved.iloc[-2, 1] += 3 * noise_sd["a"]
        change = (post.predict(moved) - predicted).iloc[-1]
        # Only what a's innovation says of b's trend may pass.
        assert abs(change["b"]) < 0.05 * noise_sd["b"]

    post.save(path := tmp_path_factory.mktemp("saved") / "posterior.nc")
    loaded = pfgcg.load(path)
    for ask in (
        lambda post: post.predict(data),
        lambda post: post.forecast(2, data=data),
        lambda post: post.impulse_response(2, source="a"),
        lambda post: post.edges(),
    ):
        pd.testing.assert_frame_equal(ask(loaded), ask(post))


def test_a_forbidden_link_costs_the_held_out_error_what_it_should():
    free, forbidden = (
        fit(system(0), holdout=0.3, forbid=rules).dataset.attrs["held_out_mse"]
        for rules in (None, [("a", "b"), ("u", "b")])
    )
    assert forbidden > free + 0.06  # b loses half of its variance, and is one series of four


def test_a_longer_memory_is_predicted_and_reported_unless_the_lags_are_listed():
    x = np.random.default_rng(0).normal(size=(600, 2))
    for t in range(2, len(x)):
        x[t, 0] += 0.7 * x[t - 2, 0]
    x[-3, 0] = 4
    post, listed = fit(x[:-1]), fit(x[:-1], [1])
    assert post.predict(x).iloc[-1, 0] == pytest.approx(2.8, abs=0.4)
    assert post.forecast()["forecast"][0] == pytest.approx(2.8, abs=0.4)
    assert "More of their own past than lags=1 is remembered by 'x0'" in post.summary()
    assert abs(listed.predict(x).iloc[-1, 0]) < 0.5


@pytest.mark.parametrize("options", [{}, {"noise": "student", "without": "volatility"}])
def test_a_shock_is_one_sd_and_its_band_is_as_wide_as_an_sd_is_unsure(options):
    x = np.random.default_rng(0).laplace(size=(1000, 2))
    own = fit(x, **options).impulse_response(1, source="x0").iloc[0]
    assert own["response"] == pytest.approx(x[:, 0].std(), rel=0.03)
    # With a kurtosis of 6, a sample's SD has a relative error of sqrt(5 / 4n).
    width = 3.29 * x[:, 0].std() * np.sqrt(5 / 4000)
    assert own["high"] - own["low"] == pytest.approx(width, rel=0.4)


@pytest.mark.parametrize("model", ["gated", "robust"])
def test_each_group_has_its_own_noise(model):
    x = np.random.default_rng(0).normal(size=(600, 3))
    x[450:] *= 4
    post = fit(x, model=model, groups=["calm"] * 450 + ["rough"] * 150)
    for group, sd in (("calm", 1), ("rough", 4)):
        shock = post.impulse_response(1, source="x0", group=group)["response"][0]
        ahead = post.forecast(group=group).iloc[0]
        assert shock == pytest.approx(sd, rel=0.18)  # three standard errors
        assert (ahead["high"] - ahead["low"]) / 3.29 == pytest.approx(sd, rel=0.25)


@pytest.mark.parametrize("model", ["gated", "robust"])
def test_each_future_row_is_in_its_own_season(model):
    level = np.select([MONTHS.month.isin([12, 1, 2]), MONTHS.month.isin([6, 7, 8])], [4, -4], 0)
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(ROWS, 2)), MONTHS, ["a", "b"])
    post = fit(data.assign(a=data["a"] + level), model=model, groups="season")
    ahead = post.forecast(7).query("variable == 'a'")["forecast"].to_numpy()
    np.testing.assert_allclose(ahead, [4, 4, 0, 0, 0, -4, -4], atol=0.9)


def test_a_row_of_unknown_group_draws_a_warning():
    post = fit(system(0), groups=["x", "y"] * (ROWS // 2), iterations=40)
    with pytest.warns(pfgcg.DataWarning, match="not known which these rows are in"):
        post.forecast()


def test_whatever_leaves_an_unconverged_posterior_says_so(tmp_path):
    post = fit(system(0), iterations=20)
    for ask in (post.forecast, post.impulse_response, lambda: post.effect("a", "b")):
        with pytest.warns(pfgcg.ConvergenceWarning, match="has not converged"):
            ask()
    post.to_csv(tmp_path / "links.csv")
    assert not pd.read_csv(tmp_path / "links.csv")["converged"].any()


def test_groups_follow_dates_and_indexes():
    first, second = system(0), system(1)
    periods = fit([first, second], groups=["1996-01-01", "2003-01-01"], iterations=4)
    assert periods.dataset.sizes["group"] == 3
    frame = first.reset_index(drop=True)
    frame[:100] *= 5
    labels = pd.Series(np.where(frame.index < 100, "rough", "calm"))
    post = fit(frame, groups=labels[::-1], iterations=100)
    rough, calm = (post.impulse_response(1, group=name)["response"][0] for name in labels.unique())
    assert rough > 3 * calm
