"""A list for a data set's key is a factor."""

import pandas as pd
import pytest
from studies import run_in_process

from pfgcg_study.config.load import load_study
from pfgcg_study.files.datafile import read_dataset
from pfgcg_study.planning.plan import Plan


def config(**entry):
    datasets = {"a": {"kind": "sparse_var", "variables": 4, "parents": 1} | entry}
    return {"replicates": 2, "datasets": datasets, "methods": {"var_f": {}}}


def jobs(**entry):
    plan = Plan(load_study(config(**entry)))
    return {plan.path(fit): plan.fit_job(fit) for fit in plan.fits}


def test_a_new_level_adds_its_own_cells_and_moves_no_other():
    fewer, more = (jobs(length=lengths, weight=[0.1, 0.2]) for lengths in ([50, 90], [90, 70, 50]))
    assert fewer.items() < more.items()
    assert (len(fewer), len(more)) == (2 * 2 * 2, 3 * 2 * 2)
    assert "results/default/fits/a-length_70-weight_0.2/var_f/r1-lag1-default.nc" in more


def test_cells_share_their_graphs_and_their_levels_are_columns(workdir):
    plan = run_in_process(config(length=[50, 90], weight=[0.1, 0.2]))
    graphs = {r: set() for r in range(2)}
    for cell, replicate in plan.pieces:
        graphs[replicate].add(read_dataset(plan.data_path(cell, replicate)).truth.values.tobytes())
    assert [len(found) for found in graphs.values()] == [1, 1] and graphs[0] != graphs[1]
    for name in ("metrics", "summary", "summary_best_lag", "pooled"):
        levels = pd.read_csv(f"results/default/{name}.csv")[["entry", "length", "weight"]]
        assert set(levels.itertuples(index=False)) == {
            ("a", length, weight) for length in (50, 90) for weight in (0.1, 0.2)
        }


def test_an_entry_without_factors_has_the_path_and_seed_of_earlier_releases():
    """These are in scoring/stored/study-v1."""
    job = jobs(length=60)["results/default/fits/a/var_f/r0-lag1-default.nc"]
    assert job.seed == 24590338752323


@pytest.mark.parametrize(("path", "cells"), [("*.csv", 2), (["*.csv"], 1)])
def test_a_pattern_gives_a_cell_for_each_file_unless_it_is_in_a_list(path, cells, workdir):
    for name in ("a b", "a_b"):
        table = pd.DataFrame({"x": [n % 7 for n in range(40)], "y": [n**2 % 11 for n in range(40)]})
        table.add(len(name) * (name == "a b")).to_csv(f"{name}.csv", index=False)
    study = load_study({"datasets": {"sites": {"path": path}}, "methods": {"var_f": {}}})
    assert len(study.datasets) == cells
    assert not any(" " in name for name in study.datasets)
