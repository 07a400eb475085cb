"""The gated model as a user meets it, through `pfgcg.fit`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.models import prefit
from pfgcg.models.regression import columns

pytestmark = pytest.mark.filterwarnings("ignore:Not converged")


def fit(data, lags=2, **options):
    return pfgcg.fit(data, lags, model="gated", **{"iterations": 300, "seed": 0} | options)


@pytest.fixture(scope="module")
def table():
    """a drives `line` and `even`; a and b together drive `both`; b drives `level`."""
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(600, 6)), columns=["a", "b", "line", "even", "both", "level"])
    last, before = x.shift(1, fill_value=0), x.shift(2, fill_value=0)
    x["line"] -= 0.8 * before["a"]
    x["even"] += 0.6 * before["a"] ** 2
    x["both"] += last["a"] * last["b"]
    x["level"] += 1.5 * np.sign(last["b"])
    return x


@pytest.fixture(scope="module")
def post(table):
    return fit(table, holdout=0.2)


def links(post):
    return {(row.source, row.target) for row in post.edges().itertuples() if row.probability > 0.5}


def test_it_finds_the_links_and_no_others(post):
    assert links(post) == {
        ("a", "line"),
        ("a", "even"),
        ("a", "both"),
        ("b", "both"),
        ("b", "level"),
    }


@pytest.mark.parametrize(
    ("source", "target", "lag", "terms", "simpler"),
    [
        ("a", "line", 2, {"linear"}, set()),
        ("a", "even", 2, {"square"}, {"linear"}),
        ("b", "both", 1, {"product"}, {"linear"}),
        ("b", "level", 1, {"linear", "saturating"}, {"square"}),
    ],
)
def test_it_names_the_terms_and_the_lag(post, source, target, lag, terms, simpler):
    """Terms are centred on the sample, so a little of a link can spill into simpler ones."""
    link = post.dataset.sel(source=source, target=target)
    found = set(link["term"].values[link["term_probability"] > 0.5])
    assert terms <= found <= terms | simpler
    assert list(link["lag"].values[link["lag_probability"] > 0.5]) == [lag]


def test_draws_agree_with_the_summary(post):
    drawn = post.draws.mean(["chain", "draw"])
    np.testing.assert_allclose(drawn["graph"], post.lag_probability, atol=0.1)
    np.testing.assert_allclose(drawn["weight"], post.coefficient, atol=0.02)
    np.testing.assert_allclose(drawn["noise_precision"], 1, atol=0.35)
    assert post.coefficient.sel(lag=2, source="a", target="line") == pytest.approx(-0.8, abs=0.15)


def test_predictions_use_every_term_and_survive_saving(post, table, tmp_path):
    post.save(tmp_path / "gated.nc")
    predicted = pfgcg.load(tmp_path / "gated.nc").predict(table)
    errors = (np.asarray(predicted)[-120:] - table.to_numpy()[-120:]) ** 2
    assert errors.mean(axis=0).max() < 1.5  # the noise's variance is 1
    scaled = (errors / table[:-120].var(ddof=0).to_numpy()).mean()
    assert post.dataset.attrs["held_out_mse"] == pytest.approx(scaled)
    assert post.trace["held_out_mse"][:, 150:].mean() == pytest.approx(scaled, rel=0.03)


def test_linear_terms_alone_miss_an_even_link(table):
    post = fit(table, terms="linear")
    assert list(post.dataset["term"].values) == ["linear"]
    assert {("a", "line"), ("b", "level")} <= links(post)
    assert ("a", "even") not in links(post)


def test_knowledge_binds_exactly(table):
    post = fit(table, forbid=[("a", "both")], require=[("level", "a")])
    linked = post.draws["graph"].max("lag")
    for source, target, value in [("a", "both", 0), ("level", "a", 1)]:
        assert post.edge_probability.sel(source=source, target=target) == pytest.approx(
            value, 1e-12
        )
        assert (linked.sel(source=source, target=target) == value).all()


def test_the_cap_binds_and_warns(table):
    with pytest.warns(UserWarning, match="max_parents=1"):
        post = fit(table, max_parents=1)
    assert post.draws["graph"].max("lag").sum("source").max() == 1
    assert not any("max_parents" in note for note in fit(table, max_parents=5).notes)
    with pytest.raises(pfgcg.InputError, match="below the 6 links"):
        fit(table, max_parents=2, require=[("*", "a")])


def test_gaps_are_sampled_through_curves_and_products(table, post):
    holed = table.mask(np.random.default_rng(0).random(table.shape) < 0.1)
    assert links(fit(holed)) == links(post)


def test_a_long_record_drops_its_few_gaps_and_says_so(table, post, monkeypatch):
    monkeypatch.setattr(prefit, "LONG_RECORD", 500)
    holed = table.copy()
    holed.iloc[[100, 200], 0] = np.nan
    with pytest.warns(UserWarning, match="6 of 598 windows"):
        assert links(fit(holed)) == links(post)


def test_forecasts_use_every_term(post, table):
    end = table.copy()
    end.loc[598:, ["a", "b"]] = [[2, 0], [1.5, -1.5]]
    forecast = post.forecast(1, data=end).set_index("variable")
    expected = {"line": -1.6, "even": 2.4, "both": -2.25, "level": -1.5}
    np.testing.assert_allclose(
        forecast["forecast"][list(expected)], list(expected.values()), atol=0.5
    )


def test_two_threads_give_the_same_draws():
    x = np.random.default_rng(0).normal(size=(100, 64))
    x[1:] += np.roll(x[:-1], 32, axis=1)
    one, two = (fit(x, 1, iterations=20, threads=threads) for threads in (1, 2))
    np.testing.assert_array_equal(one.draws["weight"], two.draws["weight"])
    assert (np.roll(one.edge_probability, 32, axis=1).diagonal() > 0.9).mean() > 0.9


def test_many_series_list_their_products_and_predict_the_same(table, post, monkeypatch):
    monkeypatch.setattr("pfgcg.models.regression.prediction._MOST_DENSE", 2)
    listed = fit(table, holdout=0.2)
    assert listed.dataset["product_weight"].dims == ("product",)
    np.testing.assert_allclose(listed.predict(table), post.predict(table), atol=1e-9)


@pytest.mark.parametrize("standardize", [True, False])
def test_units_and_offsets_do_not_matter(table, post, standardize):
    units = 10.0 ** np.linspace(-9, 9, 6)
    other = fit((table + 50) * units, holdout=0.2, standardize=standardize)
    np.testing.assert_allclose(other.edge_probability, post.edge_probability, atol=1e-6)
    np.testing.assert_allclose(
        other.coefficient * units / units[:, None], post.coefficient, atol=1e-6
    )


@pytest.mark.parametrize("table_bytes", [8 * 60**2, 0])
def test_inner_products_on_demand_give_the_same_chain(table, monkeypatch, table_bytes):
    recordings = [table[:250], table[250:]]
    tabled = fit(recordings, iterations=30)
    monkeypatch.setattr(columns, "TABLE_BYTES", table_bytes)
    on_demand = fit(recordings, iterations=30)
    np.testing.assert_allclose(on_demand.edge_probability, tabled.edge_probability, atol=1e-8)


@pytest.mark.parametrize("noise", ["normal", "student"])
def test_draws_do_not_depend_on_how_the_run_is_cut(table, noise):
    options = {"iterations": 60, "burn_in": 30, "noise": noise}
    one, other = fit(table, thin=1, threads=1, **options), fit(table, thin=30, threads=2, **options)
    np.testing.assert_array_equal(one.draws["weight"][:, -1], other.draws["weight"][:, -1])
    np.testing.assert_array_equal(one.edge_probability, other.edge_probability)


def test_student_noise_sees_through_outliers():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(400, 2))
    x[1:, 1] = 0.5 * x[:-1, 0] + rng.standard_cauchy(399)
    normal, student = (fit(x, 1, noise=noise) for noise in ("normal", "student"))
    assert normal.edge_probability[1, 0] < 0.5 < student.edge_probability[1, 0]


@pytest.mark.parametrize("memory", [0, 0.8])
def test_common_shocks_make_no_links(memory):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(300, 12)) + rng.normal(size=(300, 1))
    for t in range(1, len(x)):
        x[t] += memory * x[t - 1]
    assert all(source == target for source, target in links(fit(x)))


def test_data_without_noise_and_a_single_series():
    x = np.full((300, 2), 0.3)
    for t in range(1, len(x)):
        x[t] = 3.9 * x[t - 1, 0] * (1 - x[t - 1, 0]), x[t - 1, 0] * (0.5 + 0.4 * x[t - 1, 1])
    assert links(fit(x, 1)) == {("x0", "x0"), ("x0", "x1"), ("x1", "x1")}
    assert links(fit(x[:, :1], 1)) == {("x0", "x0")}


def test_a_fit_that_is_too_large_is_refused():
    with pytest.raises(pfgcg.InputError, match="GB of memory"):
        fit(np.random.default_rng(0).normal(size=(50, 5000)))


def test_a_stored_posterior_still_predicts_the_same():
    stored = Path(__file__).parent / "stored"
    table = pd.read_csv(stored / "predictions-1.csv")
    predicted = pfgcg.load(stored / "posterior-1.nc").predict(table[["a", "b", "c"]])
    np.testing.assert_allclose(np.asarray(predicted)[-4:], table.iloc[-4:, 3:], atol=1e-9)


@pytest.mark.filterwarnings("ignore::pfgcg.errors.MisfitWarning")
def test_each_screen_can_be_switched_off():
    """Two series share their shocks, and one far row suggests a link between two others."""
    x = np.random.default_rng(0).normal(size=(300, 4))
    x[:, 1] += x[:, 0]
    x[100, 2], x[101, 3] = 12, 6
    both, unweighted, uncoupled = (
        fit(x, 1, **off).edge_probability.values
        for off in ({}, {"row_weights": False}, {"coupled_pairs": False})
    )
    assert both[3, 2] < 0.5 < unweighted[3, 2]
    assert both[1, 0] > 2 * uncoupled[1, 0]


def test_a_mistyped_keyword_is_a_type_error_that_names_the_right_one(table):
    with pytest.raises(TypeError, match="iterations"):
        fit(table, iteratoins=5)
