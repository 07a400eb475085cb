from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from studies import run_in_process

from pfgcg_study.report.results import Results
from pfgcg_study.report.survival import fates, survival_finding, survival_table

NAMES = list("abcde")


def matrix(*links):
    values = xr.DataArray(np.eye(5), {"target": NAMES, "source": NAMES})
    for source, target, probability in links:
        values.loc[target, source] = probability
    return values


def test_each_link_meets_its_fate():
    found = [("a", "b", 0.9), ("b", "c", 0.9), ("d", "e", 0.9), ("a", "e", 0.9), ("b", "a", 0.4)]
    loadings = [[0, 0, 0, 0.9, 0.8], [1, 0, 0, 0, 0]]  # a and e have a driver each, not one of both
    robust = {
        "edge_probability": matrix(("a", "b", 0.8), ("c", "a", 0.7)).T,
        "instant_probability": matrix(("b", "c", 0.45), ("c", "b", 0.45)),  # its direction unknown
        "pair_probability": matrix(("b", "c", 0.9), ("c", "b", 0.9)),
        "loading_probability": (("driver", "target"), loadings),
    }
    table = fates(xr.Dataset({"edge_probability": matrix(*found)}), xr.Dataset(robust))
    assert table[["source", "target", "fate"]].to_numpy().tolist() == [
        ["a", "b", "survives"],
        ["b", "c", "same-time"],
        ["d", "e", "hidden driver"],
        ["a", "e", "not found"],
        ["c", "a", "new"],
    ]
    assert table.driver.max() == pytest.approx(0.7)


def test_a_shared_shock_is_a_same_time_fate():
    both_ways = matrix(("a", "b", 0.9), ("b", "a", 0.9))
    robust = {"edge_probability": matrix(), "instant_probability": matrix()}
    robust |= {"shock_probability": both_ways, "pair_probability": both_ways}
    robust["loading_probability"] = ("driver", "target"), np.zeros((1, 5))
    table = fates(xr.Dataset({"edge_probability": matrix(("a", "b", 0.9))}), xr.Dataset(robust))
    assert table.fate.tolist() == ["same-time"]


@pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
def test_a_study_of_both_models_says_that_a_plain_lagged_link_survives(workdir):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=list("abc"))
    table.assign(b=table.b + table.a.shift(fill_value=0)).to_csv("mine.csv", index=False)
    methods = {"pfgcg": {"iterations": 600}, "robust": {"iterations": 200}}
    run_in_process({"datasets": {"mine": {"path": "mine.csv"}}, "methods": methods})
    results = Results(Path("results/default"))
    [finding], [shown] = survival_finding(results, "mine"), survival_table(results, "mine")
    assert "keeps 1 as lagged (a → b), takes none for same-time" in finding
    assert shown.cells.to_numpy()[:, :3].tolist() == [["a", "b", "survives"]]
