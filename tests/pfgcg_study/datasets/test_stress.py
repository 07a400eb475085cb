"""Each departure of the stressed network leaves its own mark, and the truth is the truth."""

import numpy as np
import pytest
from known_graphs import build
from scipy import stats

from pfgcg.errors import InputError
from pfgcg_study.config.load import load_study
from pfgcg_study.datasets.stress import chained_shocks


def standardised(**options):
    values = build("stress", 3, **options)["value"].to_numpy()
    return (values - values.mean(axis=0)) / values.std(axis=0)


def regression(values):
    past = np.hstack([values[1:-1], values[:-2]])
    weights = np.linalg.lstsq(past, values[2:])[0]
    return weights, values[2:] - past @ weights


def residuals(values):
    return regression(values)[1]


def shared(values):
    return np.abs(np.triu(np.corrcoef(residuals(values).T), 1)).max()


def memory(values, lag):
    return np.mean(values[lag:] * values[:-lag], axis=0).max()


def kurtosis(values):
    return stats.kurtosis(residuals(values)).mean()


# A statistic, and a value that the departure exceeds and a clean network does not.
MARKS = {
    "instant_links": (shared, 0.3),
    "common_shocks": (shared, 0.3),
    **dict.fromkeys(("coupled_shocks", "chained_shocks", "dense_shocks"), (shared, 0.3)),
    "twin_shocks": (shared, 0.9),
    "hidden_driver": (lambda x: memory(x, 8), 0.15),
    "delayed_driver": (lambda x: memory(x, 8), 0.15),
    "heavy_tails": (kurtosis, 2),
    "outliers": (kurtosis, 2),
    "volatility": (lambda x: memory(stats.zscore(np.abs(residuals(x))), 5), 0.2),
    "seasons": (lambda x: memory(x, 24), 0.4),
    "drift": (lambda x: memory(x, 50), 0.3),
    "level_shift": (lambda x: memory(x, 50), 0.3),
    "skew": (lambda x: stats.skew(x).min(), 1),
    "sensor_noise": (lambda x: np.std(x - standardised()), 0.3),
}


@pytest.mark.parametrize("departure", MARKS)
def test_a_departure_leaves_its_mark(departure):
    statistic, threshold = MARKS[departure]
    assert statistic(standardised()) < threshold < statistic(standardised(**{departure: 1}))


@pytest.mark.parametrize("departure", ["coupled_shocks", "chained_shocks", "dense_shocks"])
def test_correlated_shocks_leave_the_lagged_links_and_are_in_the_truth(departure):
    clean, data = (build("stress", 3, departure=name) for name in ("clean", departure))
    assert data["truth"].equals(clean["truth"]) and not clean["shock_truth"].any()
    correlation = np.corrcoef(residuals(standardised(departure=departure)).T) - np.eye(12)
    is_shared = data["shock_truth"].to_numpy() == 1
    assert np.abs(correlation[~is_shared]).max() < 4.5 / np.sqrt(1000)
    assert is_shared.sum() == (12 if departure == "coupled_shocks" else 12 * 11)


def test_neighbours_along_a_chain_correlate_as_stated():
    mixing = chained_shocks(5, 1, np.random.default_rng(0))
    assert np.unique((mixing @ mixing.T).round(9)) == pytest.approx(0.6 ** np.arange(5)[::-1])


def test_a_departure_by_name_is_that_of_its_key():
    assert build("stress", departure="drift", strength=0.5).equals(build("stress", drift=0.5))
    four = dict.fromkeys(("hidden_driver", "instant_links", "volatility", "seasons"), 1)
    assert build("stress", departure="four_at_once").equals(build("stress", **four))


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"strength": 2}, "Name one"),
        ({"departure": "drift", "drift": 1}, "given both"),
        ({"departure": ["drift", "twin_shocks"], "strength": 2}, "twin_shocks can be 1.05 at most"),
    ],
)
def test_a_strength_that_cannot_take_effect_is_refused(entry, words):
    with pytest.raises(InputError, match=words):
        load_study({"datasets": {"stress": entry}, "methods": {"var_f": {}}})


def test_least_squares_recovers_the_true_weights():
    data = build("stress", length=6000, variables=5)
    scale = data["value"].std("time").to_numpy()
    weights, _ = regression(data["value"].to_numpy() / scale)
    true = data["true_coefficient"].to_numpy() * scale / scale[:, None]
    assert np.abs(weights.reshape(2, 5, 5).swapaxes(1, 2) - true).max() < 5 / np.sqrt(6000)


def test_a_sweep_of_strength_changes_nothing_else():
    clean, half, full = (
        build("stress", drift=strength, outliers=1)["value"] for strength in (0, 0.5, 1)
    )
    assert np.allclose(half, (clean + full) / 2) and not np.allclose(clean, full)


def test_there_may_be_no_link_and_time_is_in_months():
    data = build("stress", links=0, seasons=1)
    assert np.array_equal(data["truth"], np.eye(12)) and not data["instant_truth"].any()
    assert data["time"].dt.month[:13].values.tolist() == [*range(1, 13), 1]


def test_a_network_that_cannot_be_stable_is_refused():
    with pytest.raises(InputError, match="Lower links"):
        build("stress", variables=4, links=3, weight_low=2, weight_high=3)


def test_departures_can_take_turns():
    for replicate, name in enumerate(["drift", "skew", "drift"]):
        turn = build("stress", replicate, in_turn=True, drift=1, skew=1)
        assert turn.equals(build("stress", replicate, **{name: 1}))
