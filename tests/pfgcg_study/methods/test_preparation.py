"""Any method can be given its series as a careful user would prepare them."""

import numpy as np
import pytest
from known_graphs import load

import pfgcg
from pfgcg_study.jobs.fit import solve
from pfgcg_study.methods._preparation import prepared
from pfgcg_study.problem import Problem

F_TEST = {"fdr": 0.05, "rank_by": "f"}
CAREFUL = {"log_skewed": True, "deseasonalize": True, "smooth_trend": 120}


@pytest.mark.parametrize("departure", ["seasons", "drift", "level_shift"])
def test_the_f_test_keeps_far_fewer_false_links(departure):
    recordings, truth = load("stress", departure=departure)
    problem = Problem(recordings, 2, holdout=0)
    raw, careful = (solve("var_f", problem, F_TEST | keys)["graph"] for keys in ({}, CAREFUL))
    assert 3 * careful.values[~truth].sum() < raw.values[~truth].sum()
    assert careful.values[truth].mean() > 0.9


def test_only_positive_skewed_series_are_logged_and_errors_keep_their_units():
    noise = np.random.default_rng(0).normal(size=(300, 3))
    values = np.column_stack([np.exp(noise[:, 0]), np.exp(noise[:, 1]) - 1, noise[:, 2] + 10])
    plain = Problem(pfgcg.read(values), 1)
    logged = prepared(plain, {"log_skewed": True})
    np.testing.assert_allclose(logged.recordings.arrays[0][:, 0], noise[:, 0])
    np.testing.assert_array_equal(logged.recordings.arrays[0][:, 1:], values[:, 1:])

    def error(problem, forecast):
        standardised = (forecast - problem.design.mean) / problem.design.scale
        return problem.held_out_mse(np.tile(standardised, (60, 1)))

    assert error(logged, [np.log(2), 0, 10]) == pytest.approx(error(plain, [2, 0, 10]))


def test_nothing_is_fitted_to_the_held_out_rows():
    values = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=0)
    changed = values + 50 * (np.arange(200) >= 160)[:, None]
    keys = {"deseasonalize": 4, "detrend": True, "smooth_trend": 40}
    first, second = (prepared(Problem(pfgcg.read(x), 1), keys) for x in (values, changed))
    np.testing.assert_allclose(first.series()[0][:160], second.series()[0][:160], atol=1e-9)
