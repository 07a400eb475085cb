"""Curves and effects at a level, and the range of counts and of on/off series."""

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")


def truth(heat):
    return 0.5 * (heat - 20) ** 2 + 2 * heat


@pytest.fixture(scope="module")
def post(quick_fit):
    """The square acts at lag 1, and half of the line each at once and at lag 2."""
    rng = np.random.default_rng(0)
    heat, on = rng.uniform(12, 30, 602), rng.random(602) < 0.3
    load = 0.5 * (heat[1:-1] - 20) ** 2 + heat[2:] + heat[:-2] + 9 * on[1:-1]
    data = pd.DataFrame({"heat": heat[2:], "on": on[2:], "load": load + rng.normal(0, 4, 600)})
    return quick_fit(data, model="robust", inputs=["heat", "on"], transform="none")


def test_a_curve_is_the_true_function_summed_over_the_lags(post):
    curve = post.curve("heat", "load", 0.99)
    assert list(curve) == ["value", "response", "low", "high"]
    assert curve["value"].iloc[[0, -1]].tolist() == pytest.approx([12, 30], abs=0.1)
    median = np.interp(0, curve["response"][20:], curve["value"][20:])
    expected = truth(curve["value"]) - truth(median)
    assert np.abs(curve["response"] - expected).max() < 0.05 * np.ptp(expected)
    assert expected.between(curve["low"], curve["high"]).mean() > 0.8


def test_an_on_off_source_has_two_values(post):
    curve = post.curve("on", "load")
    assert curve["value"].tolist() == [0, 1]
    assert curve["response"].tolist() == pytest.approx([0, 9], abs=1.2)


@pytest.mark.parametrize("at", [13, 20, 28])
def test_an_effect_at_a_level_is_the_slope_there(at, post):
    total = post.effect("heat", "load", 2, at=at)["total"]
    assert total.tolist() == pytest.approx([1, at - 20, 1], abs=0.4)


@pytest.mark.parametrize("model", ["pfgcg", "gated"])
def test_logs_are_undone(model, quick_fit):
    x, noise = np.random.default_rng(1).standard_normal((2, 500))
    data = np.exp(pd.DataFrame({"x": x, "y": 3 + 0.5 * np.roll(x, 1) + 0.1 * noise}))
    post = quick_fit(data, 1, model=model, transform="log")
    curve, median = post.curve("x", "y"), data["x"].median()
    assert curve["value"].iloc[-1] == pytest.approx(data["x"].max())
    expected = np.exp(3) * (np.sqrt(curve["value"] / median) - 1)
    assert curve["response"].to_numpy() == pytest.approx(expected, rel=0.1)
    assert post.effect("x", "y", 1, at=5.0)["total"][1] == pytest.approx(0.5, abs=0.03)


def test_the_figure_and_the_command(post, tmp_path, capsys):
    ax = post.plot("curve", source="heat", target="load").axes[0]
    assert list(ax.lines[1].get_ydata()) == list(post.curve("heat", "load")["response"])
    assert ax.get_xlabel() == "heat" and "load" in ax.get_ylabel()
    post.save(saved := str(tmp_path / "post.nc"))
    main(["plot", saved, "--kind", "curve", "--source", "on", "--target", "load"])
    main(
        ["summary", saved, "--curve", "heat", "load", "--effect", "heat", "load", "1", "--at", "28"]
    )
    printed, slope = capsys.readouterr().out, post.effect("heat", "load", 1, at=28)["total"][1]
    assert "curve of 'load' against 'heat'" in printed and f"{slope:.5g}" in printed
    assert (tmp_path / "post-curve.png").exists()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: post.curve("haet", "load"), "heat"),
        (lambda post: post.curve("load", "heat"), "is an input"),
        (lambda post: post.effect("heat", "load", at=31), "range of 'heat', from 12"),
        (lambda post: post.effect("heat", "load", at="hot"), "must be a number"),
        (lambda post: post.plot("curve", source="heat"), "one source and one target"),
    ],
)
def test_a_wrong_name_or_level_is_refused(call, message, post):
    with pytest.raises(pfgcg.InputError, match=message):
        call(post)


@pytest.mark.parametrize("model", ["pfgcg", "gated", "robust"])
def test_counts_and_on_off_series_keep_to_their_range(model, quick_fit):
    rng = np.random.default_rng(2)
    x = rng.standard_normal(500)
    x[-1], before = -3, np.roll(x, 1)
    data = pd.DataFrame({"x": x, "count": rng.poisson(np.exp(before - 0.5))})
    data["on"] = 1 + (2 * before + rng.logistic(size=500) > 0)
    post = quick_fit(data, 1, model=model, **({} if model == "pfgcg" else {"terms": "linear"}))
    ahead = post.forecast(3).set_index(["variable", "step"])
    assert ahead.loc["count"].min().min() == 0 and not (ahead.loc["count", "high"] % 1).any()
    assert ahead.loc["on"].loc[1].tolist() == [1, 1, 1]
    assert ahead.loc["on"].loc[3].tolist() == pytest.approx([1.5, 1, 2], abs=0.1)
    assert ahead.loc["x", "low"].max() < -1
    predicted = post.predict(data)
    assert predicted["count"].min() == 0 and predicted["on"].agg(["min", "max"]).tolist() == [1, 2]
