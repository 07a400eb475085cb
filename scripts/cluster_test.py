"""Runs a small study through each profile, on a private SLURM and a private Grid Engine.

While its long fit runs, Snakemake is killed and started again, then the fit's node is killed, then
the fit is cancelled. The study must end with a local run's metrics, and never run a fit twice at
once. Then, of the fits in one submission, one crashes, one hangs and one runs out of memory. The
others must survive them, and the first two be results.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil
from private_clusters import GridEngine, Slurm, enter_namespace, output, wait_until

PROJECT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(PROJECT / "tests"))

from studies import (  # noqa: E402
    FRAGILE_STATUSES,
    TINY_VAR,
    Workflow,
    fragile_study,
    metrics_without_timings,
)

CASES = {
    "slurm": (Slurm, "slurm"),
    "generic-slurm": (Slurm, "generic"),
    "generic-sge": (GridEngine, "generic"),
}
CONFIG = {
    "replicates": 2,
    "lags": [2],
    "datasets": {
        "small": TINY_VAR | {"methods": ["self_links"]},
        "lorenz96": {"length": 200, "replicates": 1, "methods": ["long"]},
    },
    "methods": {"long": {"method": "pfgcg", "iterations": 30_000}, "self_links": {}},
}
# The namespace has no network, so downloads are part of the test only with a mirror.
if os.environ.get("PFGCG_DATA_MIRROR"):
    CONFIG["datasets"]["netsim"] = {"replicates": 1, "methods": ["self_links"]}


def running_fits():
    """The process and the output of each. Only this test's processes are in its namespace."""
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if "pfgcg_study.jobs.fit" in (words := process.cmdline()):
                yield process, words[words.index("--out") + 1]


def watch_for_twins(twins, stop):
    while not stop.wait(0.3):
        fits = dict(running_fits())
        # A process that forks shows its command twice for a moment.
        parents = {process.pid for process in fits}
        with suppress(psutil.Error):
            outputs = [out for process, out in fits.items() if process.ppid() not in parents]
            twins.update(out for out in outputs if outputs.count(out) > 1)


def hold_long_fit(study, controller):
    """Pause the long fit at its next checkpoint, and return its environment."""
    since = time.time()

    def saved():
        assert controller.poll() is None, f"The run ended: see {study.directory}/snakemake.log"
        checkpoints = study.results.glob("fits/*/long/.*.checkpoint")
        return any(path.stat().st_mtime > since for path in checkpoints) and active()

    def active():
        fits = (process for process, out in running_fits() if "/long/" in out)
        return next((one for one in fits if one.status() != psutil.STATUS_STOPPED), None)

    wait_until(saved, "a checkpoint of the long fit")
    fit = active()
    fit.suspend()
    return fit.environ()


def flags(profile):
    quick = ["--seconds-between-status-checks", "2", "--latency-wait", "5"]
    return ["--profile", PROJECT / "profiles" / profile, *quick]


def check_faults(cluster, profile, folder, expected):
    study, twins, stop = Workflow(folder, CONFIG), set(), threading.Event()
    threading.Thread(target=watch_for_twins, args=(twins, stop), daemon=True).start()
    controller = study.start(*flags(profile))
    orphan = hold_long_fit(study, controller)[cluster.job_number]
    os.killpg(controller.pid, signal.SIGKILL)
    controller.wait()
    controller = study.start(*flags(profile))
    cluster.kill_node(hold_long_fit(study, controller))
    output(cluster.cancel, hold_long_fit(study, controller)[cluster.job_number])
    assert controller.wait(1200) == 0, f"The run failed: see {study.directory}/snakemake.log"
    stop.set()
    cluster.revive()

    assert not twins, f"These ran twice at once: {twins}"
    found = metrics_without_timings(study.results)
    pd.testing.assert_frame_equal(found, expected, check_exact=True)
    assert (study.results / "report.html").exists()
    log = (study.directory / "snakemake.log").read_text()
    assert orphan in log.partition("an earlier run of this study:")[2].splitlines()[0].split()
    assert "group job" in log.lower(), "Short jobs were not grouped."
    assert ("localrule download" in log) == ("netsim" in CONFIG["datasets"])


def check_crash(profile, folder):
    study = fragile_study(folder, replicates=5)
    study.run(*flags(profile), "--retries", "0", fails=True)
    statuses = pd.read_csv(study.results / "partial/metrics.csv").status.tolist()
    assert statuses == FRAGILE_STATUSES, statuses
    # A crash and a time-out are results. Without the fault of the machine, the study ends.
    study.run(*flags(profile), "--config", "replicates=3")
    assert pd.read_csv(study.results / "metrics.csv").status.tolist() == FRAGILE_STATUSES[:3]
    assert "2 of 3 fits crashed, timed out" in (study.results / "report.html").read_text()


def check_stuck_job(folder):
    """Grid Engine holds a job that it cannot start, here for want of a folder for its log."""

    def call(script, argument):
        environment = os.environ | {"PFGCG_SUBMIT_OPTIONS": f"-o {folder}/absent/folder/"}
        command = [sys.executable, PROJECT / "profiles/generic" / script, argument]
        return subprocess.check_output(command, cwd=folder, env=environment, text=True).strip()

    properties = json.dumps({"threads": 1, "resources": {"mem_mb": 100, "runtime": 1}})
    (folder / "job.sh").write_text(f"# properties = {properties}\ntrue\n")
    number = call("submit.py", "job.sh")
    wait_until(lambda: "Eqw" in output("qstat"), "the job to stick", 60)
    assert call("status.py", number) == "failed"
    assert not output("qstat")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=CASES, action="append", help="repeatable")
    cases = parser.parse_args().only or CASES
    enter_namespace()
    folder = Path(tempfile.mkdtemp(prefix="pfgcg-cluster-"))
    folder.chmod(0o755)  # as munge requires of its socket's path
    print(f"Working in {folder}, which is kept if the test fails.", flush=True)
    local = Workflow(folder / "local", CONFIG)
    local.run(local.metrics_target)
    for case in cases:
        (kind, profile), start = CASES[case], time.monotonic()
        os.environ |= {"PFGCG_CHECKPOINT_SECONDS": "0.3", "PFGCG_SCHEDULER": kind.name}
        with kind(folder / case / "daemons") as cluster:
            if kind is GridEngine:
                check_stuck_job(folder / case)
            expected = metrics_without_timings(local.results)
            check_faults(cluster, profile, folder / case / "faults", expected)
            check_crash(profile, folder / case / "crash")
        print(f"{case} passed, in {time.monotonic() - start:.0f} s.", flush=True)
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
