import resource
import shutil
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from studies import TINY_VAR, run_in_process

import pfgcg
from pfgcg_study._util.digests import as_json
from pfgcg_study.config.load import load_study
from pfgcg_study.config.study import Study
from pfgcg_study.files import recovery
from pfgcg_study.files.datafile import read_dataset, recordings_of
from pfgcg_study.files.fitfile import read_summary
from pfgcg_study.jobs.fit import run_fit
from pfgcg_study.scoring.pooling import ratio_interval, share_interval
from pfgcg_study.scoring.study import score_study
from pfgcg_study.scoring.tables import Row, tables

STORED = Path(__file__).parent / "stored"
LINEAR = {"replicates": 2, "datasets": {"a": TINY_VAR}, "methods": {"var_f": {}}}
pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")


def row(replicate, lag, setting, mse, auroc, status="ok"):
    cells = {"mse": mse, "auroc": auroc}
    return Row("a", "m", replicate, lag, setting, status, cells)


def test_held_out_error_selects_and_accuracy_does_not():
    rows = [
        *(row(0, 1, "V=1", 0.5, 0.9), row(0, 1, "V=2", 0.4, 0.6), row(0, 2, "V=1", 0.3, 0.5)),
        *(row(1, 1, "V=1", 0.2, 0.8), row(1, 1, "V=2", 0.2, 1.0)),
        row(1, 2, "V=1", np.nan, np.nan, "too few rows"),
    ]
    made = tables(rows[::-1], {})
    assert made["metrics.csv"].selected.tolist() == [False, True, True, True, False, False]
    assert made["metrics.csv"].best_lag.tolist() == [False, False, True, True, False, False]
    summary, best = made["summary.csv"], made["summary_best_lag.csv"]
    np.testing.assert_allclose(summary[["auroc_mean", "auroc_sd"]], [[0.7, 0.1], [0.5, 0]])
    assert summary[["replicates", "failed"]].to_numpy().tolist() == [[2, 0], [1, 1]]
    assert (best.lags[0], best.auroc_mean[0]) == ("2 1", 0.65)


def test_a_short_chain_is_flagged_and_the_selected_setting_is_refitted(workdir):
    methods = {"pfgcg": {"V": [1, 2, 3], "iterations": 20}, "self_links": {}}
    run_in_process({"datasets": {"macro": {}}, "methods": methods})
    metrics = pd.read_csv("results/default/metrics.csv")
    assert metrics.unmixed.tolist() == [True, True, True, False]
    assert metrics.auroc.isna().all()
    (chosen,) = metrics.dropna(subset="refit_file").itertuples()
    assert chosen.mse == metrics.mse[:3].min()
    whole = pfgcg.load(chosen.refit_file).dataset.attrs
    assert (whole["setting"], whole["rows"]) == (chosen.setting, 200)
    assert pfgcg.load(chosen.file).dataset.attrs["rows"] == 159


def test_leaving_out_the_draws_changes_no_score(workdir):
    config = LINEAR | {"replicates": 1, "methods": {"pfgcg": {"iterations": 400, "thin": 1}}}
    full, lean = (
        run_in_process(config | {"study": f"s{keep}", "keep_draws": keep}).paths[0]
        for keep in (True, False)
    )
    assert pfgcg.load(lean).draws is None
    assert Path(lean).stat().st_size < Path(full).stat().st_size
    np.testing.assert_array_equal(read_summary(lean).score, read_summary(full).score)


def truncated(content, _):
    return content[: len(content) // 2]


def with_a_changed_score(content, score):
    return content.replace(score.tobytes(), (score + 1).tobytes())


@pytest.mark.parametrize("damage", [truncated, with_a_changed_score, lambda *_: b""])
def test_a_damaged_fit_is_named_with_the_way_to_rebuild_it(workdir, damage):
    plan = run_in_process(LINEAR)
    path = Path(plan.paths[1])
    path.write_bytes(damage(path.read_bytes(), read_summary(path).score))
    with pytest.raises(pfgcg.InputError, match=f"{path} is damaged .* delete it and run"):
        score_study(plan.study)
    score_study(plan.study, partial=True)
    assert pd.read_csv("results/default/partial/metrics.csv").status.tolist() == ["ok", "missing"]


def test_a_partial_table_takes_no_fit_of_other_settings(workdir):
    run_in_process(LINEAR)
    score_study(load_study(LINEAR | {"datasets": {"a": TINY_VAR | {"length": 90}}}), partial=True)
    assert set(pd.read_csv("results/default/partial/metrics.csv").status) == {"missing"}


def test_a_finished_fit_is_restored_only_for_the_same_job_and_only_if_intact(workdir):
    plan = run_in_process(LINEAR)
    job, data, out = plan.fit_job(plan.fits[0]), Path(plan.data_path("a", 0)), Path(plan.paths[0])

    def seconds_after_rerun(job):
        out.unlink()
        run_fit(job, data, out)
        return read_summary(out).attrs["seconds"]

    first = seconds_after_rerun(job)
    assert seconds_after_rerun(job) == first
    out.write_bytes(b"damaged in place")
    second = seconds_after_rerun(job)
    assert second != first
    assert seconds_after_rerun(replace(job, lag=2)) != second


def test_a_failed_write_leaves_no_file(workdir):
    plan = run_in_process(LINEAR)
    job = as_json({"job": plan.fit_job(plan.fits[0])})
    arguments = [plan.data_path("a", 0), "--job", job, "--out", "full/fit.nc"]
    done = subprocess.run(
        [sys.executable, "-B", "-m", "pfgcg_study.jobs.fit", *arguments],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert "Cannot write full/fit.nc" in done.stderr
    assert [file for file in Path("full").iterdir() if file.suffix != ".lock"] == []


def test_files_of_format_1_are_still_read():
    data = read_dataset(STORED / "dataset-v1.nc")
    assert recordings_of(data).arrays[0].shape == (120, 4)
    assert data.truth.sel(target="x1", source="x0") == 1
    fit = read_summary(STORED / "fit-v1.nc")
    assert (fit.attrs["status"], fit.score.shape, fit.lag_score.shape) == ("ok", (4, 4), (1, 4, 4))


def test_a_folder_of_the_last_release_gets_the_scores_that_it_had(workdir):
    shutil.copytree(STORED / "study-v1", workdir, dirs_exist_ok=True)
    names = ("metrics.csv", "summary.csv", "pooled.csv")
    before = [pd.read_csv(f"results/old/{name}") for name in names]
    score_study(Study.from_json(Path("results/old/study.json").read_text()))
    for name, old in zip(names, before, strict=True):
        new = pd.read_csv(f"results/old/{name}")
        new = new[new.score.isin(old.score)].reset_index(drop=True) if "score" in old else new
        pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old)


def test_one_clock_covers_the_whole_fit_of_a_sampler(workdir):
    run_in_process(LINEAR | {"replicates": 1, "methods": {"pfgcg": {"iterations": 200}}})
    (fit,) = pd.read_csv("results/default/metrics.csv").itertuples()
    assert 0 < fit.sweep_seconds < fit.seconds


def test_the_clock_of_a_resumed_fit_starts_where_it_was(tmp_path, monkeypatch):
    monkeypatch.setattr(recovery, "NOTE_SECONDS", 0.01)
    (checkpoint := tmp_path / "checkpoint").touch()
    with recovery.cpu_clock(checkpoint, "job") as seconds:
        while seconds() < 0.2:
            pass
        time.sleep(0.3)

    def start_of(identity):
        with recovery.cpu_clock(checkpoint, identity) as seconds:
            return seconds()

    assert start_of("another job") < 0.1 < start_of("job")
    checkpoint.unlink()
    assert start_of("job") < 0.1


def test_links_without_a_lag_are_scored_at_any_lag_and_pooled(workdir, mirror):
    methods = {"correlation": {}, "var_f": {}, "varlingam": {}}
    datasets = {"netsim": {"simulation": 2}}
    run_in_process({"holdout": 0, "replicates": 4, "datasets": datasets, "methods": methods})
    pooled = pd.read_csv("results/default/pooled.csv").query("rate == 0.05")
    value = pooled.set_index(["method", "score"]).value
    assert value["varlingam", "pair_power"] > 0.6 > value["var_f", "pair_power"]
    assert value["correlation", "direction"] == 0.5
    assert ("correlation", "false_share") not in value  # It claims no direction.
    assert pooled.query("score == 'power'").out_of.tolist() == [4 * 11] * 2


def test_an_interval_of_a_share_covers_it_when_links_err_together():
    rng, covered = np.random.default_rng(0), []
    for _ in range(400):
        kept = rng.integers(10, 30, 20)
        _, low, high = ratio_interval(rng.binomial(kept, rng.beta(2, 3, 20)), kept)
        covered.append(low < 0.4 < high)
    assert np.mean(covered) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / 400))


@pytest.mark.parametrize("hits", [0, 3, 10])
def test_replicates_that_agree_do_not_make_a_share_certain(hits):
    exact = stats.binomtest(6 * hits, 60).proportion_ci()
    assert share_interval(np.full(6, hits), np.full(6, 10))[1:] == pytest.approx(exact)


def test_with_nothing_held_out_there_must_be_nothing_to_choose():
    for choice in ({"lags": [1, 2]}, {"methods": {"var_f": {"fdr": [0.1, 0.2]}}}):
        with pytest.raises(pfgcg.InputError, match="at holdout: with 0, no held-out error"):
            load_study(LINEAR | {"holdout": 0} | choice)
