"""The robust model as a user meets it, through `pfgcg.fit`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pfgcg

pytestmark = pytest.mark.filterwarnings("ignore")
ROWS, NAMES, TRUE = 600, list("abcdef"), {("a", "b"), ("c", "d")}


def fit(data, **options):
    return pfgcg.fit(
        data, 1, **{"model": "robust", "iterations": 240, "chains": 1, "seed": 0} | options
    )


def network(push=0.0, instant=0.0, shocks=None):
    """a drives b and c drives d by a lag; e drives f within the step."""
    x = (np.random.default_rng(0).normal(size=(ROWS, 6)) if shocks is None else shocks) + push
    for t in range(1, ROWS):
        x[t] += 0.4 * x[t - 1] + 0.4 * np.array([0, x[t - 1, 0], 0, x[t - 1, 2], 0, 0])
        x[t, 5] += instant * x[t, 4]
    return pd.DataFrame(x, pd.date_range("1970", periods=ROWS, freq="MS"), NAMES)


def lagged(post):
    sure = post.edge_probability.to_series().loc[lambda p: p > 0.5]
    return {(source, target) for target, source in sure.index if source != target}


def kept(post):
    links = post.edges(fdr=0.05, timing="lagged").query("source != target")
    return set(zip(links.source, links.target, strict=True))


def wandering(memory):
    path = np.random.default_rng(1).normal(size=ROWS) * np.sqrt(1 - memory**2)
    for t in range(1, ROWS):
        path[t] += memory * path[t - 1]
    return path[:, None]


MONTH = np.arange(ROWS)[:, None]
WAVE = 2 * np.sin(2 * np.pi * MONTH / 12 + np.arange(6))
DEPARTURES = {
    "A hidden driver moves 'a', 'c', 'e', 'f'.": lambda: network(
        wandering(0.9) * [1, 0, 1, 0, -1, 1]
    ),
    "The level of 'a', 'c', 'e' shifts at about 1995-0": lambda: (
        network() + (MONTH >= 302) * [5, 0, 5, 0, -5, 0]
    ),
    "A seasonal cycle runs through": lambda: network() + WAVE,
    "A cycle of 12 rows runs through": lambda: (network() + WAVE).reset_index(drop=True),
    "little weight in 1 row: 1978-05-01": lambda: (
        network() + (MONTH == 100) * [30, 0, 0, 0, 0, 0] + (MONTH == 101) * [0, 0, 0, 0, 30, 0]
    ),
    "calm and rough spells": lambda: network(
        shocks=np.random.default_rng(0).normal(size=(ROWS, 6)) * np.exp(1.2 * wandering(0.98))
    ),
}


@pytest.mark.parametrize("words", DEPARTURES)
def test_a_departure_is_named_and_makes_no_false_link(words):
    data = DEPARTURES[words]()
    post = fit(data, chains=None, iterations=None)
    assert kept(post) == TRUE != kept(fit(data, model="gated", row_weights=False))
    assert words in post.summary()


@pytest.mark.parametrize(("rough", "is_shared"), [([1] * 6, True), ([1, 1, 0, 0, 0, 0], False)])
def test_only_spells_that_most_series_share_go_into_the_row_weights(rough, is_shared):
    log_size = wandering(0.98)
    data = network(
        shocks=np.random.default_rng(0).normal(size=(ROWS, 6)) * np.exp(log_size * rough)
    )
    data.iloc[200:260, 1:] = np.nan  # a gap is no calm spell
    found = fit(data, row_weights=False).dataset
    weights = np.log(found["prefit_row_weights"].values)
    assert found["prefit_has_shared_spells"] == is_shared
    assert list(found["volatility_probability"] > 0.9) == rough
    if is_shared:
        error = weights + 2 * log_size[1:, 0]
        assert error.std() < (2 * log_size).std() / 2
        assert error[200:260].mean() < error.mean() + 0.5


@pytest.mark.parametrize("has_move", [True, False])
def test_the_move_given_the_noises_levels_keeps_a_loop_moving(has_move, monkeypatch):
    if not has_move:
        monkeypatch.setattr("pfgcg.models.parts.same_time.part.TRIES_GIVEN_LEVELS", 0)
    shocks = np.random.default_rng(0).standard_t(2.5, size=(1000, 3))
    x = shocks @ np.linalg.inv([[1, 0, -0.5], [-0.6, 1, 0], [0, -0.6, 1]]).T
    effects = (
        fit(x, drivers=0, thin=1, same_time="loops")
        .draws["instant_weight"]
        .values[0, :, [1, 2, 0], [0, 1, 2]]
    )
    moves_a_sweep = (np.diff(effects) != 0).mean()  # about 0.2 for each of its two tries
    assert (moves_a_sweep > 0.25) == has_move


def test_clean_data_have_no_findings():
    post = fit(network())
    assert lagged(post) == TRUE and not post.dataset.attrs["findings"]


@pytest.mark.parametrize(
    ("shocks", "low", "high"), [("normal", 0.2, 0.8), ("exponential", 0.95, 1)]
)
def test_a_direction_is_given_only_where_the_data_tell_it(shocks, low, high):
    noise = getattr(np.random.default_rng(2), shocks)(size=(ROWS, 2))
    found = pfgcg.fit(noise @ [[1, 0.6], [0, 1]], model="robust", same_time="links", seed=0).dataset
    assert found["pair_probability"][0, 1] > 0.99
    assert low <= found["instant_probability"][1, 0] <= high


def test_a_planted_loop_is_found_by_every_chain_and_every_draw_is_stable():
    impact = np.linalg.inv([[1, 0.5], [-0.9, 1]])
    x = np.random.default_rng(0).normal(size=(1000, 2)) @ impact.T
    for t in range(1, len(x)):
        x[t] += impact @ ([0.5, 0.3] * x[t - 1])
    post = pfgcg.fit(x, model="robust", same_time="loops", chains=12, iterations=400, seed=0)
    assert post.draws["instant_graph"].mean("draw").values[:, [0, 1], [1, 0]].min() > 0.8
    np.testing.assert_allclose(post.dataset["instant_coefficient"], [[0, -0.5], [0.9, 0]], atol=0.2)
    assert np.abs(np.linalg.eigvals(post.draws["instant_weight"])).max() < 1


def test_an_explosive_loop_is_not_drawn():
    x = np.random.default_rng(0).laplace(size=(800, 2)) @ np.linalg.inv([[1, 2], [-2, 1]]).T
    assert (
        np.abs(np.linalg.eigvals(fit(x, chains=4, same_time="loops").draws["instant_weight"])).max()
        < 1
    )


def test_a_same_time_link_is_not_taken_for_a_lagged_one():
    data = network(instant=0.7)
    post = fit(data, same_time="links")
    assert lagged(post) == TRUE != lagged(fit(data, without="instant"))
    effect = post.dataset["instant_coefficient"].sel(source="e", target="f")
    assert effect == pytest.approx(0.7, abs=0.15)


def test_it_keeps_the_curves():
    data = network()
    data["f"] += 0.5 * data["a"].shift(fill_value=0) ** 2
    assert lagged(fit(data)) == TRUE | {("a", "f")}


@pytest.mark.parametrize("seed", range(2))
def test_a_lone_link_among_few_series_is_kept(seed):
    assert fit(network()[["a", "b", "e"]][:200], seed=seed).edge_probability[1, 0] > 0.99


def test_the_choice_of_drivers_depends_on_neither_the_seed_nor_the_arrangement():
    data = network(wandering(0.9) * [1, 0, 1, 0, -1, 1])
    rearranged = (data * [1, -3, -1, 0.1, 1, 1] + 7).iloc[:, ::-1]
    one, other = (
        fit(table, seed=seed, iterations=4).dataset["prefit_driver_evidence"].values
        for seed, table in enumerate([data, rearranged])
    )
    np.testing.assert_allclose(one, other, atol=1e-3)
    assert one[0] > 5 > one[1]


def test_the_number_of_drivers_can_be_given():
    data = network(wandering(0.9) * [1, 0, 1, 0, -1, 1])
    assert not fit(data, drivers=0).draws["loading"].any()
    assert fit(data, drivers=2).dataset.sizes["driver"] == 2
    with pytest.raises(pfgcg.InputError, match="at most 5"):
        fit(data, drivers=6)
    with pytest.raises(pfgcg.InputError, match="Leave one out"):
        fit(data, drivers=1, without="drivers")


def test_a_shock_that_all_share_is_no_driver():
    x = np.random.default_rng(3).normal(size=(300, 4)) + wandering(0.0)[:300] * 0.8
    post = fit(pd.DataFrame(x, columns=list("abcd")))
    assert not post.draws["loading"].any() and set(post.edges(fdr=0.05)["kind"]) == {"shock"}


def test_on_unclear_evidence_the_links_stay_and_the_rival_is_named(monkeypatch):
    monkeypatch.setattr("pfgcg.models.parts.drivers.admission._CLEAR_GAIN", np.inf)
    post = fit(network(wandering(0.9) * [1, 0, 1, 0, -1, 1]))
    assert not post.draws["loading"].any() and lagged(post) > TRUE
    assert "hidden driver would explain these pairs about as well" in post.summary()
    assert "drivers=1" in post.summary()


def test_a_driver_that_is_much_like_one_series_is_said_to_be_and_is_drawn():
    data = network(wandering(0.9) * [1, 0, 1, 0, -1, 1])
    data["twin"] = wandering(0.9)[:, 0] + 0.3 * np.random.default_rng(5).normal(size=ROWS)
    post = fit(data, drivers=1)
    assert "inputs='twin'" in post.summary()
    legend = post.plot("network").axes[0].get_legend()
    assert "hidden driver" in [text.get_text() for text in legend.get_texts()]


def long_record(background):
    """Eight series, with one link of 0.4 from the first to the second."""
    rng = np.random.default_rng(0)
    effects = 0.3 * np.eye(8) + background * rng.normal(size=(8, 8))
    effects[1, 0] = 0.4
    x = rng.normal(size=(8000, 8))
    for t in range(1, len(x)):
        x[t] += effects @ x[t - 1]
    return x


def test_a_long_record_counts_in_full_unless_links_must_stand_out_from_its_background():
    post, plain = fit(long_record(0.04), effective_rows="auto"), fit(long_record(0.04))
    assert lagged(post) == {("x0", "x1")} and len(lagged(plain)) > 10
    assert post.dataset["prefit_background_width"] == pytest.approx(0.04, rel=0.3)
    assert "So they count as" in post.summary() and "give min_effect" in plain.summary()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_series_that_is_constant_in_most_rows_does_not_upset_the_pilots():
    x = long_record(0)[:3000]
    x[:, 3] += x[:, 2]
    x[100:, 5] = 0
    post = fit(x, iterations=40)
    assert np.isfinite(post.dataset["prefit_driver_evidence"]).all()
    assert post.edge_probability[1, 0] > 0.99


def test_a_clean_long_record_counts_in_full():
    found = fit(long_record(0), effective_rows="auto").dataset
    assert found["prefit_effective_rows"] == found.attrs["rows"]


@pytest.mark.parametrize("model", ["gated", "robust"])
def test_effective_rows_set_how_sure_an_effect_is(model):
    post = fit(long_record(0), model=model, effective_rows=400, iterations=600)
    # A slope's SD is about that of the noise, over that of its source and the root of the rows.
    expected = 1 / long_record(0)[:, 0].std() / np.sqrt(400)
    assert post.dataset["coefficient_sd"][0, 1, 0] == pytest.approx(expected, rel=0.25)


def test_what_a_switched_off_part_would_explain_is_named():
    data = network() + WAVE
    assert "the seasons move" in fit(data, without="seasons").summary()
    assert "leaves out" not in fit(data, without="slow").summary()


def test_rounded_readings_keep_their_links():
    assert lagged(fit((network() / 2.5).round())) == TRUE


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_rare_events_make_no_links():
    assert lagged(fit(np.random.default_rng(0).poisson(0.01, (ROWS, 8)))) == set()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_series_without_noise_keep_their_weights_in_bounds():
    post = pfgcg.fit(np.sin(MONTH * [0.3, 0.5, 0.7]), 3, model="robust", iterations=200, seed=0)
    assert np.abs(post.draws["weight"]).max() < 40  # ten SD of the widest slab


def test_an_input_of_zeros_and_ones_keeps_its_whole_effect():
    data = network().assign(event=1.0 * (np.random.default_rng(3).random(ROWS) < 0.2))
    data["e"] += 2 * data["event"]
    found = fit(data, inputs="event").dataset.sel(source="event", target="e")
    assert found["instant_coefficient"] == pytest.approx(2, abs=0.3)  # three standard errors


def test_forecasts_go_on_with_the_seasons_and_the_driver():
    data = network(2 * wandering(0.98) * [1, 0, 1, 0, -1, 1]) + 2 * WAVE
    for table in (data, data.reset_index(drop=True)):
        forecast = fit(table[:-3]).forecast(3, level=0.99)
        truth = table[-3:].to_numpy().ravel()
        assert ((forecast["low"] < truth) & (truth < forecast["high"])).mean() > 0.85
        assert np.abs(forecast["forecast"] - truth).mean() < 0.4 * table.std().mean()


def test_a_forbidden_link_is_forbidden_within_the_step():
    found = fit(network(instant=0.7), forbid=[("e", "f")], iterations=60).dataset.sel(
        source="e", target="f"
    )
    assert found["link_probability"] == found["instant_coefficient"] == found["coefficient"] == 0


def test_student_noise_needs_the_learned_levels_off():
    with pytest.raises(pfgcg.InputError, match="without='volatility'"):
        fit(network(), noise="student")
    assert lagged(fit(network(), noise="student", without="volatility")) == TRUE


def test_draws_do_not_depend_on_how_the_run_is_cut():
    data, options = (
        network(wandering(0.9), 0.7).mask(np.arange(6) == MONTH % 50),
        {"iterations": 60, "burn_in": 30},
    )
    one, other = fit(data, thin=1, **options), fit(data, thin=30, **options)
    xr.testing.assert_equal(one.dataset, other.dataset)
