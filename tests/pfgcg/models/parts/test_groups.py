"""Groups as a user meets them, through `pfgcg.fit`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pfgcg

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
TWO_GROUPS = ["control"] * 8 + ["patient"] * 8


def subjects(extra=0.0, lone=0.0, lag=1, count=16, noise=1.0):
    """a drives b and b drives c, by amounts that vary. The later half has `extra` from a to b."""
    rng, found = np.random.default_rng(0), []
    for subject in range(count):
        is_later = subject >= count // 2
        first, second = rng.normal([0.3 + extra * is_later, -0.4], 0.1)
        x = rng.normal(size=(150, 4)) * [1, 1, 1, noise if is_later else 1]
        for t in range(1, len(x)):
            x[t] += 0.3 * x[t - 1]
            x[t, 1] += first * x[t - lag, 0]
            x[t, 2] += second * x[t - 1, 1]
            x[t, 3] += lone * (subject == 3) * x[t - 1, 0]
        found.append(pd.DataFrame(x, columns=list("abcd")))
    return found


def seasonal(rows=720):
    """a drives b in winter alone, and c at all times."""
    dates = pd.date_range("1960", periods=rows, freq="MS", name="date")
    x = np.random.default_rng(1).normal(size=(rows, 3))
    x[1:, 1] += 0.7 * x[:-1, 0] * dates.month.isin([12, 1, 2])[1:]
    x[1:, 2] += 0.5 * x[:-1, 0]
    return pd.DataFrame(x * [1, 10, 1], dates, list("abc"))


def fit(data, groups, **options):
    return pfgcg.fit(data, groups=groups, **{"model": "gated", "seed": 0} | options)


def pairs(table):
    return {(s, t) for s, t in zip(table.source, table.target, strict=True) if s != t}


@pytest.fixture(scope="module")
def by_season():
    return fit(seasonal(), "season", model="robust")


@pytest.mark.parametrize(("model", "lag"), [("gated", 1), ("robust", 1), ("robust", 0)])
def test_a_planted_difference_is_found_with_its_size(model, lag):
    post = fit(subjects(0.4, lag=lag), TWO_GROUPS, model=model)
    (found,) = post.differences(fdr=0.05).to_dict("records")
    assert post.converged and (found["source"], found["target"], found["lag"]) == ("a", "b", lag)
    for group, truth in (("control", 0.3), ("patient", 0.7)):
        error = (found[f"high[{group}]"] - found[f"low[{group}]"]) / 3.3
        assert abs(found[f"effect[{group}]"] - truth) < 4 * error < 0.25


@pytest.mark.parametrize("noise", [1, 4])
def test_variation_between_subjects_and_louder_noise_are_no_difference(noise):
    post = fit(subjects(noise=noise), TWO_GROUPS)
    assert post.differences()["probability"].max() < 0.5
    assert post.dataset["subject_sd"].sel(delay=1, source="b", target="c") > 0.05
    assert (np.ptp(post.dataset["prefit_unit_variance"].values[3]) > 0) == (noise > 1)


@pytest.mark.parametrize("groups", ["recording", ["x", "y"] * 4])
def test_one_subjects_link_is_shown_as_its_own(groups):
    post = fit(subjects(lone=0.7, count=8), groups)
    assert pairs(post.edges(fdr=0.05)) == {("a", "b"), ("b", "c")}
    count = "groups" if groups == "recording" else "subjects"
    links = post.edges().set_index(["source", "target"])[count]
    assert (links["a", "d"], links["b", "c"]) == (1, 8)
    assert "Found in one alone: the link from 'a' to 'd' in '3'." in post.summary()


@pytest.mark.parametrize("model", ["pfgcg", "gated", "robust"])
def test_a_pooled_fit_warns_when_one_recording_makes_a_link(model):
    with pytest.warns(pfgcg.DataWarning, match="rest on one .* from 'a' to 'd' on '3'\\. "):
        fit(subjects(lone=0.7, count=4), None, model=model, iterations=400)
    assert "rest on one" not in fit(subjects(count=6), None, model=model, iterations=400).summary()


def test_a_season_has_its_own_links_and_effects(by_season):
    assert pairs(by_season.edges(fdr=0.05)) == {("a", "c")}
    assert pairs(by_season.edges(fdr=0.05, group="DJF")) == {("a", "b"), ("a", "c")}
    assert pairs(by_season.edges(fdr=0.05, group="JJA")) == {("a", "c")}
    assert pairs(by_season.differences(fdr=0.05)) == {("a", "b")}
    for group, truth in (("DJF", 7), ("JJA", 0)):
        assert by_season.effect("a", "b", 1, group=group).total[1] == pytest.approx(truth, abs=2)
    data = seasonal().assign(a=2.0)
    for predicted in (
        by_season.predict(data, group="DJF")["b"].iloc[-1],
        by_season.forecast(data=data, group="DJF").forecast[1],
    ):
        assert predicted == pytest.approx(14, abs=4)
    january = by_season.forecast(data=data).forecast[1]  # the dates tell its season
    assert january == pytest.approx(14, abs=4)


def test_the_file_keeps_all_of_it(by_season, tmp_path):
    by_season.save(tmp_path / "p.nc")
    loaded = pfgcg.load(tmp_path / "p.nc")
    pd.testing.assert_frame_equal(loaded.differences(), by_season.differences())
    pd.testing.assert_frame_equal(loaded.edges(group="MAM"), by_season.edges(group="MAM"))


def test_the_figure_has_a_panel_for_each_group_and_one_legend(by_season):
    figure = by_season.plot("groups")
    assert [ax.get_title() for ax in figure.axes] == ["DJF", "MAM", "JJA", "SON"]
    (legend,) = figure.legends
    assert "differs between groups" in [text.get_text() for text in legend.get_texts()]
    assert not any(ax.get_legend() for ax in figure.axes)


def test_every_form_of_the_same_groups_gives_the_same_fit(tmp_path):
    data = seasonal(240)
    labels = np.where(data.index < "1970-07", "early", "late")
    data.assign(era=labels).to_csv(tmp_path / "eras.csv")
    forms = [
        (data, labels),
        (data, pd.Series(labels, data.index)[::-1]),
        (data, lambda time: time >= "1970-07"),
        (data, "1970-07"),
        (data, [pd.Timestamp("1970-07-01")]),
        (data.assign(era=labels), "era"),
        (data.assign(season=labels), "season"),
        (tmp_path / "eras.csv", "era"),
    ]
    first, *others = (fit(*form, iterations=30).dataset["group_coefficient"] for form in forms)
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-6)
    assert list(others[2]["group"]) == ["before 1970-07", "from 1970-07"]


def test_labels_follow_their_subjects_however_those_are_arranged():
    people = {f"s{n}": subject for n, subject in enumerate(subjects(count=4))}
    labels = pd.Series(list("xxyy"), list(people))
    stacked = pd.concat(own.assign(subject=name, time=range(150)) for name, own in people.items())
    mixed = stacked.assign(arm=stacked["subject"].map(labels)).sort_values("time", kind="stable")
    forms = [(people, labels[::-1]), (people, dict(labels)), (mixed, "arm")]
    forms += [(mixed.drop(columns="arm"), own) for own in (mixed["arm"], list(mixed["arm"]))]
    for data, groups in forms:
        found = fit(data, groups, iterations=4).dataset
        assert dict(
            zip(found["unit_subject"].values, found["unit_group"].values, strict=True)
        ) == dict(labels)
    with pytest.raises(pfgcg.InputError, match="Recording 's1' has no group"):
        fit(people, ["x", None, "y", "y"])


def test_a_season_without_target_rows_is_no_group():
    post = fit(seasonal(), "season", target_rows=lambda t: t.month.isin([1, 7]), iterations=4)
    assert list(post.dataset["group"]) == ["DJF", "JJA"]


def test_gaps_held_out_rows_and_chosen_lags_go_with_groups():
    data = seasonal().mask(np.random.default_rng(0).uniform(size=(720, 3)) < 0.05)
    post = fit(data, "season", lags="auto", max_lags=2, holdout=0.2)
    pooled = fit(data, None, holdout=0.2, iterations=200)
    assert pairs(post.differences(fdr=0.05)) == {("a", "b")}
    assert post.dataset.attrs["held_out_mse"] < pooled.dataset.attrs["held_out_mse"]


def test_a_direction_that_the_order_closed_is_not_claimed():
    x = np.random.default_rng(0).normal(size=(600, 2)) @ [[1, 0.6], [0, 1]]
    groups, options = np.arange(600) % 2, {"model": "robust", "iterations": 300}
    assert not fit(x, groups, **options).edges().directed[0]
    told = fit(x, groups, order=["x1", "x0"], **options).edges().iloc[0]
    assert told.directed and told.source == "x1"


def test_threads_change_no_draw():
    one, two = (fit(seasonal(240), "season", iterations=60, threads=n) for n in (1, 2))
    xr.testing.assert_equal(one.draws, two.draws)


@pytest.mark.parametrize(
    ("groups", "options", "words"),
    [
        (["a"] * 230 + ["b"] * 10, {}, "Group 'b' has 10 rows .* at least 20"),
        (["a", "b"] * 100, {}, "200 labels. Give one for each of the 240 rows"),
        (["a"] * 240, {}, "only the group 'a'"),
        ("2050", {}, "Group 'from 2050' has 0 rows"),
        ("1970-13", {}, "date that does not exist"),
        ("sason", {}, "sason"),
        (3, {}, "groups must be"),
        ("season", {"model": "pfgcg"}, "option of model .*gated"),
        ("season", {"model": "robust", "require": [("a", "b", 0), ("b", "a", 0)]}, "form a loop"),
    ],
)
def test_bad_groups_are_refused(groups, options, words):
    with pytest.raises(pfgcg.InputError, match=words):
        fit(seasonal(240), groups, **options)


def test_questions_that_a_fit_cannot_answer_are_refused(by_season):
    with pytest.raises(pfgcg.InputError, match="needs dates"):
        fit(seasonal().to_numpy(), "season")
    with pytest.raises(pfgcg.InputError, match="Unknown group 'winter'"):
        by_season.edges(group="winter")
    pooled = fit(seasonal(), None, iterations=4)
    for ask in (
        pooled.differences,
        lambda: pooled.edges(group="DJF"),
        lambda: pooled.plot("groups"),
    ):
        with pytest.raises(pfgcg.InputError, match="no groups"):
            ask()
