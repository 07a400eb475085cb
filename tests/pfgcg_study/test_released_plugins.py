"""A method and a data set written for the first release, by its names, run as they did."""

import json

import pandas as pd
from studies import run_in_process

from pfgcg_study import datasets, methods
from pfgcg_study._util.digests import digest
from pfgcg_study.config.jobs import FitJob
from pfgcg_study.config.study import Study
from pfgcg_study.planning.resources import Budget

METHOD = """
import numpy as np
from pfgcg_study.baselines.estimate import Estimate
from pfgcg_study.options import flag, integer, one_or_more, positive
from pfgcg_study.plugins import CannotFit, Cost, Method, Size

def fit(problem, options):
    from pfgcg.design import windows

    if problem.lags > options["most_lags"]:
        raise CannotFit("too many lags")
    values, train_rows = problem.series()
    design = problem.design
    past = windows(values, design.rows, 1)[:, 0]
    weights = np.linalg.lstsq(past, values[design.rows])[0].T
    forecast = values[problem.forecast_rows - 1] @ weights.T
    assert problem.held_out_mse(forecast) > 0 and train_rows == 160
    return Estimate(abs(weights), forecast, abs(weights) > 0.3, abs(weights)[None], weights[None])

METHOD = Method(
    "Mine", "Nobody", fit, {"most_lags": integer(1, "A cap.")}, (), ("pfgcg/design.py",),
    lambda size, options: Cost(size.rows * size.lags),
)
"""
SIMULATOR = """
import numpy as np
from pfgcg_study.datasets._simulator import simulator
from pfgcg_study.options import integer

def simulate(rng, length, variables):
    truth = np.eye(variables, k=-1)
    values = rng.normal(size=(length, variables))
    for row in range(1, length):
        values[row] += 0.8 * truth @ values[row - 1]
    return values, truth

KIND = simulator("Line", simulate, {"length": integer(200, "T."), "variables": integer(4, "N.")})
"""
KIND = """
import numpy as np
from pfgcg_study.datasets.line import simulate
from pfgcg_study.plugins import Kind, Request, Size

def build(request: Request):
    from pfgcg_study.datafile import dataset

    rng = np.random.default_rng(request.replicate)
    return dataset(*simulate(rng, 200, 3), variables=list("abc")).assign_attrs(credit="Nobody")

KIND = Kind(label="Own", build=build, size=lambda options: Size(3, 200), replicates=2)
"""


def test_a_users_method_and_data_sets_still_run(workdir, monkeypatch):
    plugins = {methods: {"mine": METHOD}, datasets: {"line": SIMULATOR, "own": KIND}}
    for package, files in plugins.items():
        (folder := workdir / package.__name__).mkdir()
        monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])
        for name, code in files.items():
            (folder / f"{name}.py").write_text(code)
    config = {"datasets": {"line": {}, "own": {}}, "methods": {"mine": {}}}
    plan = run_in_process(config | {"replicates": 2, "lags": [1, 2]})
    metrics = pd.read_csv("results/default/metrics.csv")
    assert metrics.status.tolist() == ["ok", "too many lags"] * 4
    assert metrics[metrics.selected][["auroc", "power"]].min(axis=None) == 1
    assert Budget(plan).fit(plan.fits[0]).seconds > 200


def test_a_study_and_a_job_are_the_json_that_they_were():
    method = {"method": "self_links", "label": "M", "lags": None, "options": {}}
    dataset = {"kind": "macro", "label": "D", "replicates": 1, "lags": [1]}
    dataset |= {"method_lags": {"m": [1]}, "methods": ["m"], "refit": True, "options": {}}
    study = {"study": "s", "seed": 1, "replicates": 5, "lags": [1], "holdout": 0.2}
    study |= {"keep_draws": True, "datasets": {"d": dataset}, "methods": {"m": method}}
    text = json.dumps(study | {"climate": None, "format_version": 1})
    assert Study.from_json(text).to_json() == text
    job = {"method": "var_f", "setting": "default", "options": {"fdr": 0.05}, "lag": 1, "seed": 7}
    job |= {"holdout": 0.2, "keep_draws": False, "data": "0"}
    assert digest(FitJob(**job)) == digest(job)
