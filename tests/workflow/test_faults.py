import os
import random
import signal
import time
from contextlib import chdir, suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from studies import (
    FRAGILE_STATUSES,
    TINY_VAR,
    Workflow,
    fragile_study,
    metrics_without_timings,
    run_in_process,
)

from pfgcg_study.files.fitfile import read_summary
from pfgcg_study.files.recovery import checkpoint_path, forget

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")


def wait_for(condition, process):
    while not condition() and process.poll() is None:
        time.sleep(0.02)


def kill(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def unbroken(config, directory):
    directory.mkdir()
    with chdir(directory):
        return directory / run_in_process(config).results


def test_ten_kills_lose_nothing_and_redo_nothing(tmp_path):
    methods = {"pfgcg": {"V": [1, 2], "iterations": 400}, "self_links": {}}
    config = {"replicates": 3, "datasets": {"a": TINY_VAR}, "methods": methods}
    # Nor may threads, forks or the order of the entries change a result.
    reordered = {"self_links": {}, "pfgcg": methods["pfgcg"] | {"V": [2, 1]}}
    whole = unbroken(config | {"methods": reordered}, tmp_path / "unbroken")
    expected = metrics_without_timings(whole)
    study = Workflow(tmp_path / "killed", config)
    log, moments, finished = study.directory / "snakemake.log", random.Random(0), {}

    def times_run(word):
        return log.read_text().count(word)

    for _ in range(10):
        process = study.start(study.metrics_target)
        # Counting from an event keeps the kills among the jobs on a machine of any speed.
        event = moments.choice(["Building DAG", "Finished jobid", "Finished jobid"])
        seen = times_run(event)
        wait_for(lambda event=event, seen=seen: times_run(event) > seen, process)
        time.sleep(moments.uniform(0, 1))
        kill(process)
        for path in study.fits():  # A fit that was computed again would have another CPU time.
            finished.setdefault(path, read_summary(path).attrs["seconds"])
    forget(first := study.fits()[0])  # so that at least one is left for two threads
    del finished[first]
    study.run(study.metrics_target, "--set-threads", "fit=2")

    assert finished
    assert {path: read_summary(path).attrs["seconds"] for path in finished} == finished
    pd.testing.assert_frame_equal(
        metrics_without_timings(study.results), expected, check_exact=True
    )


def test_a_killed_fit_resumes_and_a_running_study_is_not_started_twice(tmp_path):
    methods = {"pfgcg": {"iterations": 60_000}}
    config = {"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": methods}
    (expected,) = unbroken(config, tmp_path / "unbroken").glob("fits/*/*/*.nc")
    study = Workflow(tmp_path / "killed", config)
    target = study.results / "fits/a/pfgcg" / expected.name
    process = study.start(study.metrics_target, environment={"PFGCG_CHECKPOINT_SECONDS": "0.1"})
    try:
        wait_for(checkpoint_path(target).exists, process)
        os.killpg(process.pid, signal.SIGSTOP)
        assert "another run is at work" in study.run(study.metrics_target, fails=True)
    finally:
        kill(process)

    # The time spent so far is part of the checkpoint, so it can mark the run that it comes from.
    with np.load(checkpoint_path(target)) as stored:
        marked = dict(stored) | {"0.clock": stored["0.clock"] + [0, 1e6]}
    with checkpoint_path(target).open("wb") as file:
        np.savez(file, **marked)
    study.run(study.metrics_target)
    assert read_summary(target).attrs["sweep_seconds"] > 1e6
    draws = [xr.load_dataset(path, group="posterior") for path in (target, expected)]
    xr.testing.assert_equal(*draws)


def test_a_fault_of_the_machine_loses_only_its_own_fit(tmp_path):
    study = fragile_study(tmp_path, replicates=5)
    printed = study.run("--keep-going", fails=True)
    assert "a fault of the machine" in printed
    assert "partial/report.html" in printed
    assert not (study.results / "metrics.csv").exists()
    assert pd.read_csv(study.results / "partial/metrics.csv").status.tolist() == FRAGILE_STATUSES
    page = (study.results / "partial/report.html").read_text()
    assert "Missing fits" in page and "2 of 5 fits crashed, timed out" in page
