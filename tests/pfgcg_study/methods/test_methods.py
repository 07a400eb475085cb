import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from studies import TINY_VAR, run_in_process

import pfgcg
from pfgcg.inference import stopping, verdict
from pfgcg_study.config.load import load_study
from pfgcg_study.datasets import var
from pfgcg_study.jobs.fit import solve
from pfgcg_study.methods.var_f import wald_tests
from pfgcg_study.problem import Problem
from pfgcg_study.scoring.discoveries import kept_by_p_value
from pfgcg_study.scoring.metrics import auroc

OPTIONS = {
    "var_f": {},
    "pfgcg": {"iterations": 400},
    "gated": {"iterations": 200},
    "bvar_conjugate": {"iterations": 400},
}
pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")


def simulate(weights, rows=400):
    values = np.random.default_rng(0).normal(size=(rows, len(weights)))
    for row in range(1, rows):
        values[row] += weights @ values[row - 1]
    return values


def fit(method, values, lags=2):
    study = load_study({"datasets": {"var": {}}, "methods": {method: OPTIONS.get(method)}})
    return solve(method, Problem(pfgcg.read(values), lags), study.methods[method].options)


@pytest.mark.parametrize("method", OPTIONS)
def test_a_one_way_link_points_the_right_way(method):
    values = simulate(np.array([[0, 0, 0], [0, 0, 0], [0.8, 0, 0]])) * [1, 1000, 0.01]
    result = fit(method, values)
    assert result["score"].sel(target="x2", source="x0") == result["score"].max()
    assert result["score"].sel(target="x0", source="x2") < result["score"].max() / 2
    weight = result["coefficient"].sel(lag=1, target="x2", source="x0")
    assert float(weight) == pytest.approx(0.008, abs=4 * 0.01 / np.sqrt(320))


@pytest.mark.parametrize("method", OPTIONS)
def test_an_easy_graph_is_recovered(method):
    weights = 0.4 * np.eye(6) - 0.5 * np.eye(6, k=-1)
    result = fit(method, simulate(weights))
    assert auroc(weights != 0, result["score"].to_numpy()) == 1
    assert result.attrs["held_out_mse"] < fit("self_links", simulate(weights)).attrs["held_out_mse"]


def test_self_links_ignores_the_other_series():
    values = simulate(np.array([[0.9, 0], [0.8, 0]]))
    result = fit("self_links", values, lags=1)
    np.testing.assert_array_equal(result["graph"], np.eye(2))
    z = (values - values[:320].mean(0)) / values[:320].std(0)
    slopes = (z[1:320] * z[:319]).sum(0) / (z[:319] ** 2).sum(0)
    assert result.attrs["held_out_mse"] == pytest.approx(
        np.mean((z[320:] - slopes * z[319:-1]) ** 2)
    )


def test_var_f_gives_the_numbers_of_statsmodels():
    values = simulate(0.2 * np.eye(4, k=1), rows=80) + 3
    past = np.stack([values[3 - lag : -lag] for lag in (1, 2, 3)], 1)
    tests = wald_tests(past, values[3:], system=True)
    reference = VAR(values).fit(3, trend="c")
    np.testing.assert_allclose(tests.coefficient, reference.coefs, atol=1e-10)
    np.testing.assert_allclose(
        tests.t_statistic.transpose(0, 2, 1).reshape(12, 4), reference.tvalues[1:]
    )
    for target, source in np.ndindex(4, 4):
        test = reference.test_causality(target, source, kind="f")
        assert tests.statistic[target, source] == pytest.approx(test.test_statistic)
        assert tests.p_value[target, source] == pytest.approx(test.pvalue)


def test_var_f_keeps_its_level_in_a_short_record():
    """With the degrees of freedom of all equations, 23% of such fits keep a link."""
    rng, keeping = np.random.default_rng(0), []
    for _ in range(300):
        values = rng.normal(size=(100, 20))
        past = np.stack([values[3 - lag : -lag] for lag in (1, 2, 3)], 1)
        both = (wald_tests(past, values[3:], system=system).p_value for system in (False, True))
        keeping.append([kept_by_p_value(p_value).any() for p_value in both])
    exact, as_statsmodels = np.mean(keeping, axis=0)
    assert exact < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 300) < as_statsmodels


@pytest.mark.parametrize("method", [*OPTIONS, "self_links"])
def test_gaps_and_several_recordings_are_fitted(method):
    values = simulate(np.array([[0.5, 0], [0.8, 0]]))
    values[[20, 150, 390], [0, 1, 0]] = np.nan
    result = fit(method, [values[:170], values[170:] + 5])
    assert result.attrs["status"] == "ok"
    assert result.attrs["held_out_mse"] < 1.2


def test_iterations_auto_in_a_config_goes_on_as_far_as_max_seconds_allows(workdir, monkeypatch):
    monkeypatch.setattr(verdict, "MOST_MCSE", 0)  # so that no fit converges
    monkeypatch.setattr(stopping, "_MOST_DOUBLINGS", 1)
    auto = {"method": "pfgcg", "iterations": "auto", "factors": 2}
    methods = {"patient": auto, "hurried": auto | {"max_seconds": 1e-6}}
    run_in_process({"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": methods})
    sweeps = pd.read_csv("results/default/metrics.csv", index_col="method").iterations
    assert sweeps["patient"] > sweeps["hurried"]


def test_too_few_rows_is_a_result():
    values = simulate(np.zeros((10, 10)), rows=30)
    assert fit("var_f", values, lags=3).attrs["status"] == "too few rows: 21 for 31 regressors"
    assert fit("pfgcg", values, lags=25).attrs["status"].startswith("Too few rows")


def test_var_f_reproduces_the_papers_netsim_row(workdir, mirror):
    methods = {"var_f": {"freedom": "system"}}
    run_in_process({"lags": [1, 3, 5], "datasets": {"netsim": {}}, "methods": methods})
    summary = pd.read_csv("results/default/summary.csv")
    assert summary.shd_mean.tolist() == [26.0, 25.8, 28.8]
    assert summary.shd_sd.round(2).tolist() == [1.10, 1.33, 1.33]


def test_pfgcg_recovers_each_lag_of_the_synthetic_var(workdir):
    methods = {"pfgcg": {"iterations": 1000}}
    run_in_process({"lags": 6, "datasets": {"var": {}}, "methods": methods})
    assert pd.read_csv("results/default/summary.csv").lag_auroc_mean[0] >= 0.98
    assert len(pd.read_csv("results/default/lag_metrics.csv")) == 5 * len(var.PATTERNS)


def test_robust_is_scored_on_its_same_time_links_unless_that_part_is_off(workdir, mirror):
    short = {"method": "robust", "iterations": 200}
    methods = {"whole": short, "less": short | {"without": ["instant", "drivers"]}}
    datasets = {"netsim": {"simulation": 1}}
    run_in_process({"holdout": 0, "replicates": 2, "datasets": datasets, "methods": methods})
    metrics = pd.read_csv("results/default/metrics.csv")
    assert metrics.setting.tolist() == ["default"] * 4  # The list is no grid.
    power = metrics.groupby("method").pair_power.mean()
    assert power["whole"] > power["less"] + 0.2
    assert "instant_probability" in pfgcg.load(metrics.file[1]).dataset


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
@pytest.mark.parametrize("recordings", [1, 2])
def test_an_error_after_logs_is_in_the_units_of_the_other_methods(recordings):
    weights = np.array([[0.7, 0], [0.5, 0.3]])
    values = np.exp(0.5 * simulate(weights))
    values[-40:] *= 3  # which is far more on the series' own scale than on that of its log
    problem = Problem(pfgcg.read(np.split(values, recordings)), 1)
    rows = problem.forecast_rows
    errors = (values[rows] - np.exp(np.log(values[rows - 1]) @ weights.T)) / problem.design.scale
    found = solve("robust", problem, {"iterations": 100}).attrs["held_out_mse"]
    assert 0.5 < found / np.mean(errors**2) < 2 < found


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
def test_the_held_out_error_of_several_recordings_is_that_of_the_fit():
    values = simulate(np.array([[0.7, 0], [0.5, 0.3]]))
    values[180:200] += 3  # held-out rows, which must not move their recording's centre
    recordings = np.split(values, 2)
    found = solve("pfgcg", Problem(pfgcg.read(recordings), 1), {"iterations": 400})
    alone = pfgcg.fit(recordings, 1, holdout=0.2, seed=0, iterations=400)
    assert found.attrs["held_out_mse"] == pytest.approx(alone.dataset.attrs["held_out_mse"])
