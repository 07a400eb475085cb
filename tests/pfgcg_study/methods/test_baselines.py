"""What every baseline must do, through the interface that a study uses."""

import numpy as np
import pandas as pd
import pytest

from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError
from pfgcg_study.plugins import CannotFit, load_method
from pfgcg_study.problem import Problem
from pfgcg_study.scoring.metrics import auroc

RECURRENT = {"epochs": 200, "learning_rate": 0.02, "mu2": 0.5}
QUICK = {
    "bvar_diffuse": ("bvar_diffuse", {}),
    "sru": ("sru", RECURRENT),
    "esru": ("esru", RECURRENT),
    "gvar": ("gvar", {"epochs": 15, "learning_rate": 0.005, "sparsity": 0.3}),
    "pcmci": ("pcmci", {}),
    "pcmci_plus": ("pcmci", {"variant": "plus"}),
    "varlingam": ("varlingam", {}),
    "dynotears": ("dynotears", {}),
}
every_baseline = pytest.mark.parametrize("name", QUICK)


def fit(name, arrays, lags=1, holdout=0.2, seed=0, **options):
    method = load_method(QUICK[name][0])
    if method.extra:
        pytest.importorskip(method.extra[1])
    recordings = Recordings(
        arrays=tuple(arrays),
        variables=tuple(f"x{index}" for index in range(arrays[0].shape[1])),
        times=tuple(pd.RangeIndex(len(array)) for array in arrays),
        labels=tuple(map(str, range(len(arrays)))),
    )
    problem = Problem(recordings, lags, holdout=holdout, seed=seed)
    defaults = {key: schema["default"] for key, schema in method.options.items()}
    return problem, method.fit(problem, defaults | QUICK[name][1] | options)


def simulate(weights, length=400, seed=0, lag=1):
    values = np.random.default_rng(seed).normal(size=(length, len(weights)))
    for row in range(lag, length):
        values[row] += weights @ values[row - lag]
    return values


def one_link(target=2, source=0, weight=1.5):
    weights = np.zeros((3, 3))
    weights[target, source] = weight
    return weights


def strongest(score):
    return np.unravel_index(score.argmax(), score.shape)


@every_baseline
@pytest.mark.parametrize(("target", "source"), [(2, 0), (0, 1)])
def test_a_one_way_link_points_from_source_to_target(name, target, source):
    _, estimate = fit(name, [simulate(one_link(target, source))])
    assert strongest(estimate.score) == (target, source)
    assert estimate.score[target, source] > 3 * estimate.score[source, target]
    if estimate.graph is not None:
        assert estimate.graph[target, source]


@every_baseline
def test_an_easy_graph_is_recovered_and_forecast(name):
    weights = 0.3 * np.eye(6) + 0.55 * np.roll(np.eye(6), 1, axis=0)
    values = simulate(weights, length=600)
    problem, estimate = fit(name, [values])
    cross = ~np.eye(6, dtype=bool)
    assert auroc(weights[cross] != 0, estimate.score[cross]) == 1
    # A forecast that saw its own row would beat the true model, and one a row late would lose.
    best = np.mean(((values[480:] - values[479:-1] @ weights.T) / values[:480].std(axis=0)) ** 2)
    assert 0.95 < problem.held_out_mse(estimate.forecast) / best < 1.2


@pytest.mark.parametrize(
    "name", ["bvar_diffuse", "gvar", "pcmci", "pcmci_plus", "varlingam", "dynotears"]
)
def test_a_link_is_placed_at_its_lag(name):
    _, estimate = fit(name, [simulate(one_link(), lag=2)], lags=3)
    assert strongest(estimate.lag_score) == (1, 2, 0)


@every_baseline
def test_recordings_with_gaps_are_pooled(name):
    arrays = [simulate(one_link(), length, seed=length) for length in (90, 130, 180)]
    for array in arrays:
        array[[20, 55, -3], [0, 2, 1]] = np.nan
    problem, estimate = fit(name, arrays, lags=2)
    assert strongest(estimate.score) == (2, 0)
    assert problem.held_out_mse(estimate.forecast) < 1


@every_baseline
def test_held_out_rows_do_not_change_the_scores(name):
    values = simulate(one_link(), length=100)
    shuffled = np.concatenate([values[:80], values[:79:-1]])  # the same mean and spread
    few = {"epochs": 5} if "epochs" in QUICK[name][1] else {}
    scores = [fit(name, [series], **few)[1].score for series in (values, shuffled)]
    np.testing.assert_allclose(*scores, atol=1e-5)


@every_baseline
def test_data_with_no_complete_window_are_a_result(name):
    values = simulate(one_link(), length=60)
    values[::2, 0] = np.nan
    with pytest.raises(CannotFit, match="too few rows"):
        fit(name, [values])


@pytest.mark.parametrize("name", ["sru", "esru", "gvar"])
def test_the_seed_decides_a_deep_fit(name):
    values = [simulate(one_link(), length=80)]
    first, again, other = (fit(name, values, seed=seed, epochs=3)[1].score for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize("name", ["sru", "gvar"])
def test_an_absent_gpu_is_refused(name):
    with pytest.raises(InputError, match="device 'cuda:99'"):
        fit(name, [simulate(one_link())], device="cuda:99")


@pytest.mark.parametrize(("name", "options"), [("sru", {"mu1": 0, "mu2": 0}), ("gvar", {})])
def test_a_diverged_setting_is_a_result(name, options):
    with pytest.raises(CannotFit, match="diverged"):
        fit(name, [simulate(one_link(), 80)], learning_rate=1e30, epochs=5, **options)


def test_the_diffuse_posterior_mean_is_least_squares():
    from statsmodels.tsa.api import VAR

    problem, estimate = fit("bvar_diffuse", [simulate(one_link())], lags=2)
    expected = VAR(problem.design.values[:320]).fit(2).coefs
    np.testing.assert_allclose(estimate.coefficient, expected, atol=1e-10)


def test_an_improper_diffuse_posterior_is_a_result():
    values = np.random.default_rng(0).normal(size=(22, 10))
    fit("bvar_diffuse", [values], holdout=0)
    with pytest.raises(CannotFit, match="improper below 21"):
        fit("bvar_diffuse", [values[1:]], holdout=0)
