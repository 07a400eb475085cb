"""Forecasts follow the newest rows, carry their dates, and refuse what they cannot know."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pfgcg
from pfgcg.data.time_axis import following, from_text, to_text

pytestmark = pytest.mark.filterwarnings("ignore")
ROWS = np.arange(240)
MONTHS = pd.date_range("2000", periods=240, freq="MS")


def table(c, index=MONTHS):
    noise = np.random.default_rng(0).normal(size=(240, 3))
    return pd.DataFrame(noise, index, list("abc")).assign(c=noise[:, 2] + c)


def fit(data, **options):
    return pfgcg.fit(data, **{"model": "robust", "iterations": 240, "seed": 0} | options)


def of_c(post, *arguments, **options):
    return post.forecast(*arguments, **options).query("variable == 'c'").iloc[-1]


@pytest.mark.parametrize("is_held_out", [True, False])
def test_a_drifting_series_is_forecast_from_its_newest_rows(is_held_out):
    data = table(0.2 * ROWS)
    found = of_c(fit(data, holdout=0.2)) if is_held_out else of_c(fit(data[:192]), data=data)
    assert found.low < 48 < found.high < found.low + 6


@pytest.mark.parametrize("how", ["as fitted", "a gap", "held out", "newer", "older"])
def test_an_undated_cycle_keeps_its_place(how):
    data, end = table(10 * np.sin(2 * np.pi * ROWS / 16), None), 240
    if how == "a gap":
        data.iloc[-1, 0] = np.nan
    post = fit(data[:201] if how == "newer" else data, holdout=0.3 * (how == "held out"))
    given = {"newer": data[150:], "older": data[:233]}.get(how)
    end = 233 if how == "older" else end
    assert of_c(post, 5, data=given).forecast == pytest.approx(
        10 * np.sin(2 * np.pi * (end + 4) / 16), abs=1.5
    )


def test_rows_that_cannot_be_placed_are_refused():
    wave = 10 * np.sin(2 * np.pi * ROWS / 12)
    post = fit(table(wave))
    for ask in (post.predict, lambda data: post.forecast(data=data)):
        with pytest.raises(pfgcg.InputError, match="no dates to place them"):
            ask(table(wave, None))
        with pytest.raises(pfgcg.InputError, match="1 days apart, and the fitted ones 31"):
            ask(table(wave, pd.date_range("2020", periods=240)))


def test_new_rows_tell_their_own_place_in_an_undated_cycle():
    wave = 10 * np.sin(2 * np.pi * ROWS / 12)
    found = of_c(fit(table(wave, None)), 2, data=table(wave, None)[5:98] + 0.1)
    assert found.forecast == pytest.approx(wave[99], abs=1.5)


@pytest.mark.parametrize("model", ["pfgcg", "robust"])
def test_a_fit_to_winters_forecasts_only_winter(model):
    post = fit(table(0), model=model, target_rows=lambda time: time.month.isin([12, 1, 2]))
    assert post.forecast(2)["time"].iloc[-1] == pd.Timestamp("2020-02-01")
    with pytest.raises(pfgcg.InputError, match=r"months 1, 2, 12 were fitted.*at most 2 steps"):
        post.forecast(7)


@pytest.mark.parametrize("transform", ["none", "difference"])
def test_the_future_of_an_input_is_used_and_its_absence_is_said(transform):
    data = table(0)
    data["a"] = data["a"].cumsum() if transform == "difference" else data["a"]
    data["c"] = 2 * data["a"] + 0.1 * (
        data["c"].cumsum() if transform == "difference" else data["c"]
    )
    post, base = fit(data, inputs="a", transform=transform), data["c"] - 2 * data["a"]
    expected = 10 + base.iloc[-1] * (transform == "difference")
    for future in ({"a": 5}, pd.DataFrame({"a": [1, 3, 5]})):
        assert of_c(post, 3, inputs=future).forecast == pytest.approx(expected, abs=0.5)
    with pytest.warns(pfgcg.DataWarning, match="future of 'a' is not given"):
        post.forecast()
    for future, words in [
        ({"a": [1, 2]}, "3 of them"),
        ({"b": 1}, "Unknown input"),
        (5, "by name"),
    ]:
        with pytest.raises(pfgcg.InputError, match=words):
            post.forecast(3, inputs=future)


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2000", periods=40, freq="MS"),
        pd.date_range("2000", periods=40, freq="QE"),
        pd.date_range("2000", periods=40, freq="MS") + pd.Timedelta(days=14),
        pd.date_range("2000", periods=40, freq="B"),
        pd.date_range("2021-02-24", periods=40, freq="D", tz="Europe/Berlin"),
        pd.date_range("2021-03-26T16:00", periods=40, freq="h", tz="Europe/Berlin"),
        pd.date_range("2000", periods=40, freq="6h", tz="+05:30"),
        pd.period_range("2000", periods=40, freq="Q"),
        pd.timedelta_range(0, periods=40, freq="250ms"),
        xr.date_range("2000", periods=40, freq="MS", calendar="360_day", use_cftime=True),
        xr.date_range("2000-01-28", periods=40, freq="D", calendar="noleap", use_cftime=True),
        pd.Index(np.arange(1950, 1990)),
        pd.Index(np.arange(40) / 4),
    ],
)
def test_a_stored_time_axis_goes_on_as_it_would_have(times):
    assert list(following(from_text(to_text(times[:30])), 10)) == list(times[30:])


def test_a_forecast_is_drawn_after_the_data_in_their_units(tmp_path):
    data = np.exp(table(0).cumsum() / 20)
    fit(data, transform="log-difference").save(tmp_path / "p.nc")
    past, ahead = pfgcg.load(tmp_path / "p.nc").plot("forecast", steps=4).axes[0].lines
    np.testing.assert_allclose(past.get_ydata(), data["a"][-24:])
    assert ahead.get_xdata()[-1] == np.datetime64("2020-04-01")
