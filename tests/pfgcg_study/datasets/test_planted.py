"""Real series, cut loose from each other, with links of known weight."""

import numpy as np
import pandas as pd
import pytest
from known_graphs import build
from scipy.signal import lfilter

from pfgcg import InputError
from pfgcg_study.config.load import load_study
from pfgcg_study.plugins import Request, load_kind


@pytest.fixture
def table(workdir):
    """Series with memory, in unlike units, of which the first drives the others."""
    values = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(6000, 3)), axis=0)
    values[1:, 1:] += 0.4 * values[:-1, :1]
    values[100, 0] = np.nan
    table = pd.DataFrame(values * [1, 100, 0.01] + 5, columns=list("abc"))
    table.to_csv("mine.csv", index=False)
    return table


def planted(seed=0, **entry):
    config = {"datasets": {"planted": {"path": "mine.csv"} | entry}, "methods": {"var_f": {}}}
    options = load_study(config).datasets["planted"].options
    return load_kind("planted").build(Request(options, 0, seed, ("mine.csv",)))


def standardised_weights(data):
    """By least squares, and as the data set states them."""
    scale = data["value"].std("time").to_numpy()
    values = np.nan_to_num((data["value"] - data["value"].mean("time")).to_numpy() / scale)
    true = data["true_coefficient"].to_numpy()[0] * scale / scale[:, None]
    return np.linalg.lstsq(values[:-1], values[1:])[0].T, true


def test_shifting_keeps_each_series_values_and_breaks_their_links(table):
    data = planted(weight=0)
    np.testing.assert_allclose(np.sort(data["value"], axis=0), np.sort(table, axis=0))
    fitted, _ = standardised_weights(data)
    assert np.abs(fitted - np.diag(fitted.diagonal())).max() < 4 / np.sqrt(6000)
    assert np.array_equal(data["truth"], np.eye(3))


def test_least_squares_recovers_the_planted_weights(table):
    weak, strong = (planted(weight=weight, links=1) for weight in (0.1, 0.3))
    fitted, true = standardised_weights(strong)
    assert np.abs(fitted - true).max() < 4 / np.sqrt(6000)
    assert strong["truth"].sum() == 6 and weak["truth"].equals(strong["truth"])
    between = np.abs(standardised_weights(weak)[1][~np.eye(3, dtype=bool)])
    assert between[between > 0] == pytest.approx(0.1, rel=0.1)


def test_a_record_that_is_too_short_to_shift_is_refused(table):
    table[:20].to_csv("mine.csv", index=False)
    with pytest.raises(InputError, match="too short to shift 3 series"):
        planted()


def test_public_series_need_no_file():
    data = build("planted", series="macro", weight=0)
    np.testing.assert_allclose(np.sort(data["value"], 0), np.sort(build("macro")["value"], 0))
