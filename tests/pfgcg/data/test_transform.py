"""The transform sees only training rows, is stored, never looks ahead, and can be undone."""

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.data.design import build_design
from pfgcg.data.skew import power_transform
from pfgcg.data.transform import Transform
from pfgcg.inference.assembly import recent_rows

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
STEPS = [
    {"detrend": True},
    {"deseasonalize": True},
    {"deseasonalize": 7, "detrend": True, "difference": True},
    {"transform": {"a": "log", "b": "log-difference", "c": "second-difference", "d": "root"}},
]


@pytest.fixture
def seasonal(table):
    """Positive, with a trend and a peak in July."""
    return table.add(100 + 0.1 * np.arange(len(table)) + 9 * (table.index.month == 7), axis=0)


@pytest.mark.parametrize("recordings", [1, 2])
@pytest.mark.parametrize("steps", [{}, *STEPS], ids=str)
def test_later_rows_change_no_earlier_prediction(steps, recordings, seasonal, quick_fit, tmp_path):
    fitted = quick_fit([seasonal[:180] + k for k in range(recordings)], iterations=20, **steps)
    fitted.save(tmp_path / "posterior.nc")
    new, changed = seasonal[180:], seasonal[180:].copy()
    changed[-10:] += 20
    for units in ("data", "fitted"):
        before = fitted.predict(new, units=units)
        after = pfgcg.load(tmp_path / "posterior.nc").predict(changed, units=units)
        pd.testing.assert_frame_equal(before[:-9], after[:-9])
        assert (before[-9:] != after[-9:]).any(axis=None)
    assert abs(fitted.predict(new, units="data") - new).median().max() < 4


@pytest.mark.parametrize("steps", STEPS, ids=str)
def test_a_forecast_is_the_prediction_of_the_next_row(steps, seasonal, quick_fit):
    post = quick_fit(seasonal[:186], iterations=2000, **steps)  # which ends in June
    predicted = post.predict(seasonal, units="data").iloc[186]
    for data in (None, seasonal[175:186]):  # under a year
        ahead = post.forecast(data=data, units="data")
        np.testing.assert_allclose(ahead["forecast"], predicted, atol=0.3)
        assert (ahead["low"] < ahead["forecast"]).all() and (
            ahead["forecast"] < ahead["high"]
        ).all()


@pytest.mark.parametrize(
    ("step", "cycle"), [("B", 5), ("D", True), ("h", True), ("QS", True), ("W", 4)]
)
def test_new_data_are_placed_on_the_fitted_trend_and_cycle(step, cycle):
    times = pd.date_range("1700", periods=1000, freq=step)
    values = np.random.default_rng(0).standard_normal((1000, 1)) + np.arange(1000)[:, None]
    transform = Transform.fit(
        pfgcg.read(pd.DataFrame(values, times)[:800]), detrend=True, deseasonalize=cycle
    )
    whole = transform.apply_to_new(values, times).values
    assert abs(whole[800:].mean()) < 0.3
    for first in (3, 411, 800, 957):
        part = transform.apply_to_new(values[first:], times[first:])
        np.testing.assert_allclose(part.values, whole[first:], atol=1e-8)
        np.testing.assert_allclose(transform.invert(part.levels, part.place), values[first:])


def test_the_old_options_still_give_changes_and_say_so(seasonal, quick_fit):
    post = quick_fit(seasonal, difference=True, iterations=20)
    with pytest.warns(pfgcg.DataWarning, match="after difference.*units='data'"):
        assert abs(post.forecast()["forecast"]).max() < 10
    assert post.forecast(units="data")["forecast"].min() > 110


def test_changes_are_simulated_from_the_last_level_that_is_known(seasonal, quick_fit):
    def width():
        first = quick_fit(seasonal, transform="difference", iterations=200).forecast().iloc[0]
        return first["high"] - first["low"]

    without_gap = width()
    seasonal.iloc[-30:, 0] = np.nan
    assert width() > 2 * without_gap


def test_changes_cannot_be_added_to_a_level_that_is_missing(seasonal, quick_fit):
    seasonal.iloc[recent_rows(lags=2), 0] = np.nan
    with pytest.raises(pfgcg.InputError, match="too few values of 'a'"):
        quick_fit(seasonal, transform="difference", iterations=20).forecast()


def test_data_without_times_cannot_be_placed_in_silence(seasonal, quick_fit):
    post = quick_fit(seasonal.to_numpy(), detrend=True, iterations=20)
    with pytest.warns(pfgcg.DataWarning, match="taken to start where"):
        post.predict(seasonal.to_numpy()[100:], units="data")
    with pytest.raises(pfgcg.InputError, match="need dates"):
        quick_fit(seasonal, deseasonalize=True, iterations=20).predict(seasonal.to_numpy())


def test_held_out_rows_change_nothing_that_is_fitted(seasonal, quick_fit):
    changed = seasonal.copy()
    changed[192:] *= 3
    options = {"holdout": 0.2, "detrend": True, "deseasonalize": True, "iterations": 20}
    first, second = (quick_fit(data, "auto", max_lags=2, **options) for data in (seasonal, changed))
    for name in ("coefficient", "mean", "scale", "baseline_level", "lag_choice_mse"):
        assert first.dataset[name].equals(second.dataset[name])


def test_a_gap_is_filled_within_its_recording(table):
    first, second = table[:100].copy(), table[100:].copy()
    first.iloc[-1, 0], second.iloc[[0, 5], 0] = 9.0, np.nan
    design = build_design(pfgcg.read([first, second]), 1)
    assert design.filled[100, 0] == 0
    assert design.filled[105, 0] == design.values[104, 0]


def test_each_series_takes_its_own_transform(table, quick_fit):
    data = table.assign(b=50 * np.exp(table["b"].cumsum() / 100), d=90 + table["d"].cumsum())
    post = quick_fit(data, transform={"b": "log-difference", "d": "difference"})
    assert post.coefficient.sel(source="a", target="b", lag=1) == pytest.approx(0.008, rel=0.25)
    assert "Took the log-difference of 'b'." in post.notes
    ahead = post.forecast(12).set_index("variable")
    assert ahead.loc["b", "forecast"].iloc[0] == pytest.approx(data["b"].iloc[-1], rel=0.03)
    assert (np.diff(ahead.loc["d", "high"] - ahead.loc["d", "low"]) > 0).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transform": {"aa": "log"}}, "Did you mean 'a'"),
        ({"transform": "logs"}, "Did you mean 'log'"),
        ({"transform": {"b": "log"}}, "'b' has the value -.*no log"),
        ({"transform": "none", "difference": True}, "difference has no effect"),
        ({"transfrom": "log"}, "Did you mean 'transform'"),
        ({"transform": ["log"]}, "must name a kind"),
    ],
)
def test_a_transform_that_cannot_be_done(options, message, table):
    with pytest.raises(pfgcg.InputError, match=message):
        pfgcg.fit(table, **options)


def test_only_a_skewed_series_gets_a_power_transform(simulate):
    x = simulate(1000)["d"].to_numpy()
    with_outliers = 20 + x
    with_outliers[[100, 700]] *= 100
    found = [power_transform([y], 1) for y in (np.exp(x), (5 + x) ** 2, 20 + x, with_outliers)]
    assert found == ["log", "root", "none", "none"]


@pytest.mark.parametrize("options", [{"holdout": 0.2}, {"target_rows": np.arange(240) < 150}])
def test_a_series_that_is_constant_where_it_is_fitted_is_refused(options, table):
    table["valve"] = table["a"][::-1].to_numpy() * (np.arange(240) > 200)
    with pytest.raises(pfgcg.InputError, match=r"'valve' is constant.* the fitted rows"):
        pfgcg.fit(table, **options)


def test_differencing_series_that_wander_together_draws_a_warning(table, quick_fit, recwarn):
    walks = table.cumsum()[["a", "d"]]
    quick_fit(walks, difference=True, iterations=20)
    assert not [warning for warning in recwarn if "wander together" in str(warning.message)]
    with pytest.warns(pfgcg.DataWarning, match="'a', 'c' wander together"):
        quick_fit(walks.assign(c=2 * walks["a"] + table["d"]), difference=True, iterations=20)
