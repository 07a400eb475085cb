"""The day, the week and the year at once, from the dates."""

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.data.design import build_design
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.prefit import Rules
from pfgcg.models.robust.sampler import RobustSampler
from pfgcg.models.settings import resolve_settings

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")


def quiet_weekends(dates):
    peaks = np.exp(-(((dates.hour.to_numpy()[:, None] - [9, 15, 11]) / 2.5) ** 2))
    return 8 * peaks * np.where(dates.day_of_week < 5, 1, 0.2)[:, None]


def shop_hours(dates):
    """They start at once, and Friday's are longer."""
    hour, day = dates.hour.to_numpy()[:, None], dates.day_of_week.to_numpy()[:, None]
    return 5.0 * ((hour >= [8, 12, 10]) & (hour < [16, 20, 18] + 4 * (day == 4)) & (day < 6))


def weekdays(dates):
    return 4.0 * (dates.day_of_week.to_numpy()[:, None] == [0, 4, 1]) + np.outer(
        np.cos(2 * np.pi * dates.day_of_year / 365.25), [2, 1, 3]
    )


def sunshine(dates):
    summer = 1 - np.cos(2 * np.pi * dates.day_of_year.to_numpy()[:, None] / 365.25)
    return 3 * summer * (dates.hour.to_numpy()[:, None] == [6, 0, 12]) + summer


CASES = {
    quiet_weekends: (pd.date_range("2022-03-07", periods=672, freq="h"), "shape by weekday"),
    shop_hours: (pd.date_range("2019-10-02", periods=600, freq="2h", tz="Europe/Rome"), "weekday"),
    weekdays: (pd.date_range("2015-02-01", periods=800, freq="D"), "the week"),
    sunshine: (pd.date_range("2001", periods=3000, freq="6h"), "shape by season"),
}


@pytest.fixture
def table_of(driven):
    def make(cycle, dates=None):
        dates = CASES[cycle][0] if dates is None else dates
        return pd.DataFrame(driven(np.zeros((len(dates), 3))) + cycle(dates), dates, list("abc"))

    return make


@pytest.mark.parametrize("cycle", CASES)
def test_only_the_true_link_is_kept(cycle, table_of, kept, quick_fit):
    post = pfgcg.fit(table_of(cycle), model="robust", seed=1)
    assert kept(post) == {("a", "b")} and CASES[cycle][1] in post.summary()
    with pytest.warns(pfgcg.DataWarning):
        plain = quick_fit(table_of(cycle), 1, model="gated", iterations=60)
    assert kept(plain) != {("a", "b")}


def test_after_the_daily_means_are_removed(table_of, kept, quick_fit):
    post = quick_fit(table_of(quiet_weekends), model="robust", deseasonalize=True)
    assert kept(post) == {("a", "b")}


def test_other_models_get_advice_that_works(table_of, kept, quick_fit):
    with pytest.warns(pfgcg.DataWarning, match="weekly cycle.*deseasonalize=168"):
        quick_fit(table_of(quiet_weekends), model="gated", deseasonalize=True, iterations=10)
    post = quick_fit(table_of(quiet_weekends), model="gated", deseasonalize=168)
    assert kept(post) == {("a", "b")}


def test_forecasts_know_the_weekend(table_of, quick_fit, tmp_path):
    data = table_of(quiet_weekends)
    quick_fit(data[:-72], model="robust").save(tmp_path / "post.nc")
    post = pfgcg.load(tmp_path / "post.nc")
    ahead = post.forecast(72).pivot_table("forecast", "time", "variable")
    assert np.abs(ahead - quiet_weekends(ahead.index))[6:].mean().max() < 0.4
    assert np.mean((post.predict(data) - data)[-72:].to_numpy() ** 2) < 1.3
    with pytest.raises(pfgcg.InputError, match="no dates"):
        post.predict(data.reset_index(drop=True))


@pytest.mark.parametrize("step", ["15min", "h", "D", "B", "W", "MS"])
def test_without_such_cycles_no_term_is_added(step, driven):
    """The screen's chance is 0.002 each time."""
    dates, settings = (
        pd.date_range("2001", periods=600, freq=step),
        resolve_settings(3, model="robust"),
    )
    for seed in range(3):
        design = build_design(pfgcg.read(pd.DataFrame(driven(np.zeros((600, 3)), seed), dates)), 1)
        rules = Rules.of(design, np.zeros((3, 3), np.int8))
        assert not len(RobustSampler.screen(design, settings, rules, Hyperparameters())["cycles"])
