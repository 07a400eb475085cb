"""The keys that change a data set of any kind."""

import numpy as np
import pandas as pd
import pytest
from studies import run_in_process

import pfgcg
from pfgcg_study.files.datafile import read_dataset


def test_flipped_signs_change_the_series_and_no_tests_result(workdir):
    datasets = {"plain": {"kind": "macro"}, "flipped": {"kind": "macro", "flip_signs": True}}
    plan = run_in_process({"datasets": datasets, "methods": {"var_f": {}}})
    plain, flipped = (read_dataset(plan.data_path(name, 0)) for name in datasets)
    assert set(flipped["sign"].values) == {-1, 1}
    np.testing.assert_array_equal(flipped["value"], plain["value"] * flipped["sign"])
    first, second = pd.read_csv("results/default/metrics.csv").mse
    assert first == pytest.approx(second)


def test_each_replicate_has_its_own_signs_and_true_weights_to_match(workdir):
    flipped = {"kind": "var", "flip_signs": True}
    plan = run_in_process({"replicates": 2, "datasets": {"a": flipped}, "methods": {"var_f": {}}})
    first, second = (read_dataset(plan.data_path("a", replicate)) for replicate in range(2))
    assert not np.array_equal(first["sign"], second["sign"])
    weights, values = first["true_coefficient"].values, first["value"].values
    predicted = sum(values[6 - lag : -lag] @ weights[lag - 1].T for lag in range(1, 7))
    assert np.var(values[6:] - predicted) == pytest.approx(0.01, rel=0.05)


@pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning", "ignore::pfgcg.DataWarning")
def test_a_public_data_set_takes_inputs(workdir):
    macro = {"inputs": "money", "refit": False}
    plan = run_in_process({"datasets": {"macro": macro}, "methods": {"pfgcg": {"iterations": 20}}})
    assert not pfgcg.load(plan.paths[0]).edge_probability.sel(target="money").any()
