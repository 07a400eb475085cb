"""Each departure of the stressed network leaves its own mark, and the truth is the truth."""

import numpy as np
import pytest
from known_graphs import build
from scipy import stats

from pfgcg.errors import InputError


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
