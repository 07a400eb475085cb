"""Same-time links, pairs of unknown direction, and effects of a least size."""

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.results.display import links_text


@pytest.fixture(scope="module")
def post(quick_fit, simulate):
    """A lagged fit, given a same-time link from d to a, and one of c and d either way round."""
    post = quick_fit(simulate(), forbid=[("d", "a"), ("c", "d"), ("d", "c")], iterations=2000)
    now = np.zeros(post.draws["weight"][:, :, 0].shape)
    now[..., 0, 3], first = -0.5, np.arange(now.shape[1]) % 10 < 6
    now[:, first, 3, 2] = now[:, ~first, 2, 3] = 0.3
    post.draws["instant_weight"] = ("chain", "draw", "target", "source"), now
    instant, lagged = (now != 0).mean(axis=(0, 1)), post.edge_probability.values
    link = np.maximum(instant, lagged)
    added = {"instant_probability": instant, "instant_coefficient": now.mean(axis=(0, 1))}
    added |= {"link_probability": link, "instant_coefficient_sd": now.std(axis=(0, 1))}
    added |= {"pair_probability": np.maximum(instant + instant.T, np.maximum(link, link.T))}
    for level in ("link", "instant"):
        added |= {f"{level}_mcse": 0 * link, f"{level}_ess": 0 * link + 100}
    post.dataset.update({name: (("target", "source"), array) for name, array in added.items()})
    return post


def by_link(table):
    return table.set_index(table["source"] + table["target"])


@pytest.mark.parametrize("name", ["instant_probability", "link_probability", "pair_probability"])
def test_the_probabilities_are_attributes_where_the_model_has_them(post, name):
    assert getattr(post, name).identical(post.dataset[name])
    lagged = pfgcg.Posterior(post.dataset.drop_vars(name), None, post.trace)
    with pytest.raises(AttributeError, match="model='robust'"):
        getattr(lagged, name)


def test_a_pair_of_unknown_direction_is_listed_once(post):
    links = by_link(post.edges(fdr=0.01))
    assert set(links.index) == {"ab", "bc", "cd", "da", "dd"}
    assert links.index[~links["directed"]].tolist() == ["cd"]
    assert links.loc["cd", ["probability", "instant_probability"]].tolist() == [1, 0.6]
    assert links.loc["da", ["lag", "effect", "effect_high"]].tolist() == [0, -0.5, -0.5]
    assert "dc" not in by_link(post.edges()).index
    assert "4 between variables (2 within a step, 1 of unknown direction)" in post.summary()
    assert links_text(post).count("unknown") == 1


def test_links_of_one_timing(post, quick_fit, table):
    assert set(by_link(post.edges(0.01, timing="lagged")).index) == {"ab", "bc", "dd"}
    assert set(by_link(post.edges(0.01, timing="instant")).index) == {"cd", "da"}
    with pytest.raises(pfgcg.InputError, match="no same-time links"):
        quick_fit(table, iterations=20).edges(timing="instant")


def test_a_least_effect_is_in_standard_deviations(post):
    """In those, the effects are: da 0.6, ab 0.6, bc 0.7, dd 0.6, and c with d 0.3."""
    sure = {size: set(by_link(post.edges(0.01, min_effect=size)).index) for size in (0.1, 0.4, 2)}
    assert sure == {0.1: {"ab", "bc", "cd", "da", "dd"}, 0.4: {"ab", "bc", "da", "dd"}, 2: set()}


def test_the_graph_and_the_figures_show_them(post):
    graph = post.to_networkx(threshold=0.95)
    assert not graph["c"]["d"]["directed"] and not graph["d"]["c"]["directed"]
    assert graph["d"]["a"]["directed"] and "d" not in graph["a"]
    lines = post.plot(threshold=0.95).axes[0].patches
    styles = [
        (type(p.get_arrowstyle()).__name__, p.get_linestyle() in ("-", "solid")) for p in lines
    ]
    assert sorted(styles) == [("Curve", False)] * 2 + [("CurveFilledB", True)] * 3
    assert post.plot("lags").axes[0].get_title() == "same time"


def test_a_shock_passes_along_same_time_links(quick_fit):
    x = np.random.default_rng(0).normal(size=(600, 2)) @ [[1, -0.5], [0, 1]]
    post = quick_fit(x, 1, model="robust", order=["x0", "x1"])
    at_once = post.impulse_response(1, source="x0").query("step == 0")["response"].values
    assert at_once[1] / at_once[0] == pytest.approx(-0.5, abs=4 / np.sqrt(len(x)))


def test_two_likely_lagged_links_are_not_merged(post):
    summary = post.dataset.copy(deep=True)
    summary["instant_probability"].values[:] = 0
    for name in ("edge_probability", "link_probability"):
        summary[name].values[[0, 1], [1, 0]] = 0.59, 0.56
    summary["pair_probability"].values[[0, 1], [1, 0]] = 0.87
    links = pfgcg.Posterior(summary, post.draws, post.trace).edges()
    assert links.directed.all() and {0.59, 0.56} <= set(links.probability)


def test_an_undirected_link_has_its_whole_size_either_way(quick_fit):
    mixed = np.random.default_rng(0).normal(size=(6, 2000, 2)) @ [[1, 0.6], [0, 1]] * [1, 50]
    fits = [quick_fit(x, 1, model="robust", same_time="links") for x in mixed]
    links = pd.DataFrame([post.edges().iloc[0] for post in fits])
    assert not links.directed.any() and set(links.source) == {"x0", "x1"}
    ratio = np.where(links.source == "x0", 1, -1)
    to_sds = np.divide(*mixed.std(axis=1).T) ** ratio
    correlations = [np.corrcoef(x.T)[0, 1] for x in mixed]
    for size in (links.strength, links.effect * to_sds):
        np.testing.assert_allclose(size, correlations, atol=0.02)  # one posterior SD
    assert (links.effect_low > links.effect / 2).all()


def test_every_effect_lies_in_its_interval_and_sure_links_go_by_strength(post):
    links = post.edges()
    assert ((links.effect_low <= links.effect) & (links.effect <= links.effect_high)).all()
    sure = links.query("probability > 0.995").strength
    assert len(sure) > 1 and sure.is_monotonic_decreasing


@pytest.mark.parametrize("model", ["pfgcg", "gated", "robust"])
def test_every_variable_has_units_that_are_true(quick_fit, table, model):
    """Whatever changes with the data's units says that it does."""
    plain, scaled = (quick_fit(table * [1, 1, k, 1], model=model, iterations=40) for k in (1, 1024))
    for group in ("dataset", "draws", "trace"):
        for name, array in getattr(plain, group).data_vars.items():
            is_same = np.allclose(array, getattr(scaled, group)[name], rtol=1e-4, equal_nan=True)
            is_free_of_units = (
                array.attrs["units"] in ("1", "rows") or "standardised" in array.units
            )
            assert is_same == is_free_of_units or not array.values.any(), name
