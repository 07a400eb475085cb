"""A course that all recordings share is found, taken out, and put back in predictions."""

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.data.design import build_design

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
NAMES = list("abc")


def tables(values, times=None):
    return [pd.DataFrame(own, times, NAMES) for own in values]


def bumps(rows, peaks, width):
    return 5 * np.exp(-(((np.arange(rows)[:, None] - peaks) / width) ** 2))


def evoked(driven):
    return tables(driven(np.zeros((20, 40, 3))) + bumps(40, [12, 25, 15], 2))


def waves(driven):
    shocks = 1.5 * np.random.default_rng(1).standard_normal((26, 3))
    values = driven(np.tile(shocks, (150, 1, 1)))[:, 20:]
    levels = np.random.default_rng(2).standard_normal((150, 1, 3))
    return tables(values + levels, pd.Index(range(2010, 2016), name="year"))


def staggered(driven):
    """Stations that open in different months, have gaps, and meet the same weather."""
    weather = np.random.default_rng(3).standard_normal(161)
    values = driven(np.zeros((5, 160, 3))) + 2 * np.column_stack(
        [weather[1:], weather[1:], weather[:-1]]
    )
    values[np.random.default_rng(4).random(values.shape) < 0.02] = np.nan
    dates = pd.date_range("2000-01", periods=160, freq="MS")
    return [table[7 * k :] for k, table in enumerate(tables(values, dates))]


def sessions(driven):
    """Trials on different days, which only their rows align."""
    values = driven(np.tile(bumps(90, [30, 60, 32], 1.5), (8, 1, 1)))
    starts = pd.date_range("2020-05-01 09:00", periods=8, freq="D")
    return [
        pd.DataFrame(own, pd.date_range(start, periods=90, freq="s"), NAMES)
        for own, start in zip(values, starts, strict=True)
    ]


@pytest.mark.parametrize("design", [evoked, waves, staggered, sessions])
def test_only_the_true_link_is_kept(design, driven, kept, quick_fit):
    data = design(driven)
    post = pfgcg.fit(data, model="robust", seed=1)
    assert kept(post) == {("a", "b")} and "share a course" in post.summary()
    assert post.coefficient.sel(source="a", target="b", lag=1) == pytest.approx(0.5, abs=0.12)
    with pytest.warns(pfgcg.DataWarning, match="share a course in"):
        assert kept(quick_fit(data, 1, model="robust", without="course")) != {("a", "b")}


@pytest.mark.parametrize("model", ["pfgcg", "gated"])
def test_the_other_models_name_it(model, driven, quick_fit):
    with pytest.warns(pfgcg.DataWarning, match="share a course in .* 'robust' takes it out"):
        quick_fit(evoked(driven), model=model, iterations=10)


@pytest.mark.parametrize("shape", [(150, 5), (20, 40), (2, 300)])
def test_recordings_without_one_are_left_as_they_are(shape, driven):
    """The screen's chance is 0.002 each time."""
    designs = (
        build_design(
            pfgcg.read(driven(np.zeros((*shape, 3)), seed)), 1, standardize=False, course="take out"
        )
        for seed in range(12)
    )
    assert not any(design.course for design in designs)


def test_predictions_and_forecasts_of_a_new_trial_have_it(driven, quick_fit, tmp_path):
    quick_fit(evoked(driven), model="robust").save(tmp_path / "post.nc")
    post, course = pfgcg.load(tmp_path / "post.nc"), bumps(40, [12, 25, 15], 2)
    (new,) = tables(7 + driven(np.zeros((1, 40, 3)), seed=5) + course)
    assert np.mean((post.predict(new) - new)[8:].to_numpy() ** 2) < 1.5
    ahead = post.forecast(8, data=new[:20]).query("variable == 'b'").set_index("step")
    assert ahead["forecast"][6] - ahead["forecast"][2] == pytest.approx(5, abs=1)
    with pytest.warns(pfgcg.DataWarning, match="not known at 3 of these rows"):
        post.forecast(3, data=new)


def test_beyond_its_end_the_course_keeps_its_seasons(driven, quick_fit):
    season = 8 * np.cos(np.arange(160) * np.pi / 6)
    data = staggered(driven)
    data = [table.add(season[-len(table) :], axis=0) for table in data]
    with pytest.warns(pfgcg.DataWarning, match="not known at"):
        ahead = quick_fit(data, model="robust").forecast(12, data=data[0])
    assert np.abs(ahead.query("variable == 'c'")["forecast"] - season[4:16])[3:].max() < 1.5


def test_each_group_has_a_course_of_its_own(driven, quick_fit, kept):
    signs = np.repeat([1, -0.5], 10)[:, None, None]
    data = tables(driven(np.zeros((20, 40, 3))) + signs * bumps(40, [12, 25, 14], 2))
    post = quick_fit(data, model="robust", groups=["go"] * 10 + ["stop"] * 10)
    assert kept(post) == {("a", "b")} and post.differences(0.05).empty
    go, stop = (post.predict(data[0][:13], group=name)["a"][12] for name in ("go", "stop"))
    assert go > stop + 1


def test_a_stimulus_that_explains_the_course_keeps_its_link(driven, quick_fit, kept):
    stimulus = (np.arange(40) % 13 == 5) * 1.0
    pushes = np.tile(np.outer(np.roll(stimulus, 1), [4, 0, 0]), (15, 1, 1))
    data = [table.assign(on=stimulus) for table in tables(driven(pushes))]
    post = quick_fit(data, model="robust", inputs="on")
    assert kept(post) == {("on", "a"), ("a", "b")} and "course" not in post.summary()
    with pytest.warns(pfgcg.DataWarning, match="nothing would be left of 'on'"):
        quick_fit([table.assign(on=stimulus) for table in evoked(driven)], model="robust")


def test_controls_lose_their_course_too(driven, quick_fit, kept):
    own = np.random.default_rng(6).standard_normal((20, 40)) + bumps(40, [20], 3).T
    pushes = np.stack([own, 0 * own, np.roll(own, 1, axis=1)], axis=2)
    data = tables(driven(pushes) + bumps(40, [12, 25, 15], 2))
    data = [t.assign(own=x, shared=np.arange(40) % 7 / 3) for t, x in zip(data, own, strict=True)]
    post = quick_fit(data, model="robust", controls=["own", "shared"])
    assert kept(post) == {("a", "b")}
    assert [title[:3] for title in post.dataset["control_term"].values] == ["own"] * 3
    assert np.mean((post.predict(data[0]) - data[0][NAMES])[8:].to_numpy() ** 2) < 1.5
