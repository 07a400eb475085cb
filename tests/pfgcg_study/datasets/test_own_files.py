from datetime import date

import numpy as np
import pandas as pd
import pytest
from studies import run_in_process

import pfgcg
from pfgcg_study.files.datafile import read_dataset, recordings_of
from pfgcg_study.files.fitfile import read_summary

NAMES = ["rain, mm", "=flow", "température"]


def table(seed=0, rows=150):
    values = np.random.default_rng(seed).normal(size=(rows, 3))
    values[1:, 1] += 2 * values[:-1, 0]
    return pd.DataFrame(values, pd.date_range("2000", periods=rows, freq="MS", name="date"), NAMES)


def run(**dataset):
    plan = run_in_process(
        {"replicates": 2, "datasets": {"mine": dataset}, "methods": {"var_f": {}}}
    )
    return read_dataset(plan.data_path("mine", 0)), pd.read_csv("results/default/metrics.csv")


def test_a_file_with_a_true_graph_is_scored(workdir):
    table().to_csv("my data.csv", sep=";", decimal=",", encoding="utf-16")
    pd.DataFrame({"source": NAMES[:1], "target": NAMES[1:2]}).to_csv("links.csv", index=False)
    data, metrics = run(path="my data.csv", truth="links.csv")
    np.testing.assert_allclose(data.value, table())
    assert data["variable"].values.tolist() == NAMES
    assert data.get_index("time").equals(table().index)
    assert metrics.auroc.tolist() == [1]


def test_recordings_gaps_and_options_arrive_as_the_reader_gives_them(workdir):
    first = table(0)
    first.iloc[7, 2] = -999
    first.to_csv("a.csv")
    table(1, rows=90).to_csv("b.csv")
    data, metrics = run(path=["a.csv", "b.csv"], missing=-999)
    read = pfgcg.read(["a.csv", "b.csv"], missing=-999)
    for stored, direct in zip(recordings_of(data).arrays, read.arrays, strict=True):
        np.testing.assert_array_equal(stored, direct)
    assert metrics.status.tolist() == ["ok"]
    assert metrics.refit_file.notna().all()


def test_files_are_joined_cut_and_resampled(workdir):
    whole = table(rows=240)
    whole[NAMES[:1]].to_csv("a.csv")
    whole[NAMES[1:]].to_parquet("b.parquet")
    data, _ = run(
        path=["a.csv", "b.parquet"], start=2001, end=date(2018, 12, 1), resample="quarter"
    )
    np.testing.assert_allclose(data.value, whole["2001":"2018"].resample("QS").mean())


def test_nothing_drives_an_input(workdir):
    table().to_csv("data.csv")
    mine = {"path": "data.csv", "inputs": NAMES[1], "lags": [1]}
    methods = {"pfgcg": {"iterations": 200}}
    run_in_process({"datasets": {"mine": mine}, "methods": methods})
    fit = pfgcg.load(pd.read_csv("results/default/metrics.csv").refit_file[0])
    assert (fit.edge_probability.sel(target=NAMES[1]) == 0).all()
    with pytest.raises(pfgcg.InputError, match="inputs: 'flow'"):
        run(path="data.csv", inputs="flow")


def test_files_can_be_replicates(workdir):
    for subject in range(2):
        table(subject).to_csv(f"subject{subject}.csv")
    _, metrics = run(path="subject{replicate}.csv", difference=True)
    assert metrics.mse.nunique() == 2


def test_a_bad_file_stops_the_study_before_any_job(workdir):
    table().assign(flat=1.0).to_csv("flat.csv")
    with pytest.raises(pfgcg.InputError, match=r"datasets\.mine: .*'flat'"):
        run(path="flat.csv")
    assert not (workdir / "data").exists()


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
def test_held_out_rows_do_not_shape_the_trend_of_a_scored_fit(workdir):
    scores, whole = [], []
    for shift in (0, 50):
        values = table()
        values.iloc[-20:] += shift
        values.to_csv("a.csv")
        data, metrics = run(path="a.csv", detrend=True)
        scores.append(read_summary(metrics.file[0]).score)
        whole.append(read_summary(metrics.refit_file[0]).score)
    np.testing.assert_allclose(*scores)
    assert not np.allclose(*whole)
    np.testing.assert_allclose(data.value.mean("time"), 0, atol=1e-9)
