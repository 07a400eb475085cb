"""What series share within a step, and what is decided before sampling, through `pfgcg.fit`."""

import numpy as np
import pandas as pd
import pytest
from known_graphs import build

import pfgcg
from pfgcg_study.files.datafile import recordings_of
from pfgcg_study.scoring.discoveries import kept_by_probability

pytestmark = pytest.mark.filterwarnings("ignore")


def fit(data, lags=1, **options):
    return pfgcg.fit(data, lags, **{"model": "robust", "seed": 0} | options)


def var(shocks, lagged):
    x = np.array(shocks, float)
    for t in range(1, len(x)):
        x[t] += lagged @ x[t - 1]
    return pd.DataFrame(x, columns=list("abcdefgh")[: x.shape[1]])


def trio(correlation=0.6, rows=800, seed=0):
    """a and b share a shock, and b drives c."""
    covariance = [[1, correlation, 0], [correlation, 1, 0], [0, 0, 1]]
    shocks = np.random.default_rng(seed).multivariate_normal(np.zeros(3), covariance, rows)
    return var(shocks, np.array([[0.6, 0, 0], [0, 0.3, 0], [0, 0.5, 0.3]]))


def kept(post):
    links = post.edges(fdr=0.05).query("source != target")
    ends = [
        sorted(pair) if kind == "shock" else pair
        for *pair, kind in links[["source", "target", "kind"]].values
    ]
    return {("".join(pair), kind) for pair, kind in zip(ends, links["kind"], strict=True)}


def false_and_found(departures, **options):
    """Of three networks: the counts of false links kept, true ones kept, and true ones."""
    counts = np.zeros(3)
    for replicate in range(3):
        data = build("stress", replicate, variables=8, length=600, **departures)
        post = fit(recordings_of(data), 2, **options)
        links = kept_by_probability(post.link_probability.values)
        truth = (data["truth"] + data["instant_truth"]).values > 0
        np.fill_diagonal(truth, False)
        counts += (links & ~truth).sum(), (links & truth).sum(), truth.sum()
    return counts


@pytest.mark.parametrize("shocks", ["coupled_shocks", "chained_shocks", "dense_shocks"])
def test_correlated_shocks_make_no_false_links(shocks):
    false, found, true = false_and_found({shocks: 1})
    assert false <= 5 and found >= 0.8 * true  # 5% of 36 is 1.8, with an SD of 1.3


def test_the_same_count_catches_shocks_that_are_taken_for_links():
    assert false_and_found({"chained_shocks": 1}, same_time="links", iterations=300)[0] > 5


def test_a_driver_is_told_from_correlated_shocks():
    false, found, true = false_and_found({"chained_shocks": 1, "hidden_driver": 1})
    assert false <= 5 and found >= 0.8 * true


def test_clear_evidence_admits_links_whatever_the_seed():
    data = build("stress", 0, instant_links=1)
    first, second = (fit(recordings_of(data), 2, seed=s, iterations=200) for s in (1, 2))
    assert "on clear evidence" in first.summary()
    assert first.dataset["prefit_same_time_offered"].equals(
        second.dataset["prefit_same_time_offered"]
    )
    assert (first.instant_probability.values[data["instant_truth"].values > 0] > 0.9).mean() > 0.8


def test_a_shared_shock_is_listed_once_with_no_direction():
    post = fit(trio())
    assert kept(post) == {("ab", "shock"), ("bc", "lagged")} and post.converged
    row = post.edges().query("kind == 'shock'").iloc[0]
    assert row["lag"] == 0 and not row["directed"]
    assert row["effect"] == pytest.approx(0.6, abs=0.07)  # three standard errors
    for array in (post.shock_probability, post.shock_correlation):
        np.testing.assert_allclose(array, array.values.T)
    assert post.pair_probability[0, 1] > 0.99 > 0.2 > post.link_probability[0, 1]


def test_a_response_moves_the_source_alone_unless_an_order_says_who_follows():
    def at_once(post):
        return post.impulse_response(1, source="a").query("step == 0")["response"].to_numpy()

    unordered, ordered = fit(trio()), fit(trio(), same_time="shocks", order=list("abc"))
    np.testing.assert_allclose(at_once(unordered), [1, 0, 0], atol=0.1)
    np.testing.assert_allclose(at_once(ordered), [1, 0.6, 0], atol=0.1)
    shares = [
        post.variance_decomposition(1).query("target == 'b'").set_index("source")["share"]
        for post in (unordered, ordered)
    ]
    assert shares[0]["shared shocks"] == pytest.approx(0.6, abs=0.08)
    assert shares[1]["a"] == pytest.approx(0.36, abs=0.08)


def test_an_order_or_a_required_link_gives_the_direction():
    for knowledge in ({"order": ["b", "a"]}, {"require": [("b", "a", 0)]}):
        assert fit(trio(), **knowledge).instant_probability.sel(source="b", target="a") > 0.99


def test_gaps_do_not_weaken_the_correlation():
    data = trio().mask(np.random.default_rng(1).random((800, 3)) < 0.2)
    assert fit(data).shock_correlation[0, 1] == pytest.approx(0.6, abs=0.09)


def test_groups_can_differ_in_a_shock_and_no_effect_rests_on_a_direction():
    post = fit([trio(0.6, 400), trio(-0.3, 400, 1)], groups=["one", "two"])
    row = post.differences(fdr=0.05).query("kind == 'shock'").iloc[0]
    assert {row["source"], row["target"]} == {"a", "b"}
    assert (row["effect[one]"], row["effect[two]"]) == pytest.approx((0.6, -0.3), abs=0.15)
    assert not post.instant_probability.any()


def test_a_weak_dependence_makes_no_loop():
    rng = np.random.default_rng(0)
    counts = rng.poisson(np.exp(0.12 * rng.normal(size=(1200, 1))) * [9, 100])
    post = fit(pd.DataFrame(counts, columns=["a", "b"]))
    assert kept(post) == {("ab", "shock")} and 0 < post.shock_correlation[0, 1] < 0.4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"same_time": "shocks", "require": [("a", "b", 0)]}, "allows none"),
        ({"same_time": "shocks", "order": ["a", "b"]}, "must name every"),
        ({"same_time": "links", "require": [("a", "b", 0), ("b", "a", 0)]}, "form a loop"),
        ({"same_time": "loops", "groups": [0] * 400 + [1] * 400}, "cannot have loops"),
        ({"same_time": "links", "groups": [0] * 400 + [1] * 400}, "needs an order"),
        ({"same_time": "links", "without": "instant"}, "Leave one out"),
    ],
)
def test_options_that_conflict_are_refused(options, words):
    with pytest.raises(pfgcg.InputError, match=words):
        fit(trio(), **options)


def test_the_order_of_recordings_changes_nothing():
    rng, lagged, recordings = np.random.default_rng(0), 0.3 * np.eye(6), []
    lagged[[1, 3, 5], [0, 2, 4]] = 0.3
    for has_driver in (1, 1, 0, 0):
        driver = var(0.44 * rng.normal(size=(650, 1)), np.array([[0.9]])).to_numpy()
        recordings.append(var(rng.normal(size=(650, 6)) + has_driver * driver, lagged))
    one, other = (fit(order, iterations=400) for order in (recordings, recordings[::-1]))
    assert {("ab", "lagged"), ("cd", "lagged"), ("ef", "lagged")} <= kept(one) & kept(other)
    assert one.dataset["prefit_effective_rows"] == other.dataset["prefit_effective_rows"] == 2596
    assert one.dataset.sizes["driver"] == other.dataset.sizes["driver"]


def test_max_parents_counts_parents_within_the_step():
    x = np.random.default_rng(0).normal(size=(500, 4))
    x[:, 3] += x[:, :3].sum(axis=1)
    draws = fit(x, order=["x0", "x1", "x2", "x3"], max_parents=1, iterations=200).draws
    parents = (draws["graph"].any("lag") | (draws["instant_graph"] > 0)).sum("source")
    assert parents.max() == 1 and draws["instant_graph"].any()


def test_a_first_stage_that_overruns_says_how_long_it_will_take():
    x = np.random.default_rng(0).standard_t(3, size=(3000, 12))
    with pytest.warns(pfgcg.ConvergenceWarning, match=r"will take about \d+ s, and max_seconds"):
        fit(x, 2, max_seconds=0.01)
