"""A forked job must behave as the process that it stands in for."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import chdir, suppress
from pathlib import Path

import psutil
import pytest

from pfgcg_study._util.fork_client import ADDRESS
from pfgcg_study._util.fork_server import fork_server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")

JOB = """
if __name__ == "__main__":
    from pfgcg_study._util.fork_client import start_job
    start_job("job")

import json, os, sys, time
import numpy.random

IMPORTED_BY = os.getpid()
runs = []

def preload():
    assert sys.argv[1] != "unloadable"
    return sys.argv[1] != "unforkable"

def main():
    runs.append(sys.argv[1])
    facts = {"pid": os.getpid(), "imported_by": IMPORTED_BY, "runs": runs}
    facts["draw"] = numpy.random.rand()
    print(json.dumps(facts), flush=sys.argv[1] == "wait")
    if sys.argv[1] == "crash":
        raise RuntimeError("a bug")
    if sys.argv[1] == "refuse":
        sys.exit(2)
    if sys.argv[1] == "complain":
        sys.exit("a complaint")
    if sys.argv[1] == "wait":
        time.sleep(60)

if __name__ == "__main__":
    main()
"""
OWNER = """
import os, subprocess, sys
from pfgcg_study._util.fork_server import ADDRESS, fork_server

with fork_server():
    print(os.environ[ADDRESS], flush=True)
    subprocess.run([sys.executable, "-m", "job", "wait"])
"""


@pytest.fixture
def served(tmp_path):
    (tmp_path / "job.py").write_text(JOB)
    with chdir(tmp_path), fork_server():
        yield


def start(task, **environment):
    return subprocess.Popen(
        [sys.executable, "-m", "job", task],
        # The test's own name is in the environment, and changes from set-up to call.
        env=os.environ | {"OMP_NUM_THREADS": "1", "PYTEST_CURRENT_TEST": ""} | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(task, **environment):
    """Its exit status, the facts that it printed, and its errors."""
    process = start(task, **environment)
    printed, errors = process.communicate(timeout=60)
    return process.returncode, json.loads(printed), errors


def is_forked(facts):
    return facts["pid"] != facts["imported_by"]


def test_jobs_share_their_imports_and_nothing_else(served):
    (_, first, _), (_, second, _) = run("first"), run("second")
    assert first["imported_by"] == second["imported_by"]
    assert first["pid"] != second["pid"]
    assert second["runs"] == ["second"]


@pytest.mark.parametrize("task", ["fine", "crash", "refuse", "complain"])
def test_a_fork_ends_as_the_job_would_by_itself(served, task):
    status, facts, errors = run(task)
    own_status, own_facts, own_errors = run(task, **{ADDRESS: ""})
    assert is_forked(facts) and not is_forked(own_facts)
    assert status == own_status
    assert errors.splitlines()[-1:] == own_errors.splitlines()[-1:]


@pytest.mark.parametrize(
    ("task", "environment"),
    [
        ("unforkable", {}),
        ("unloadable", {}),
        ("fine", {"OMP_NUM_THREADS": "2"}),
        ("fine", {"CUDA_VISIBLE_DEVICES": "1"}),
        ("fine", {ADDRESS: "no-such-socket"}),
    ],
)
def test_a_job_that_cannot_be_forked_runs_by_itself(served, task, environment):
    assert is_forked(run("before")[1])
    status, facts, _ = run(task, **environment)
    assert status == 0 and not is_forked(facts)
    assert is_forked(run("after")[1])


def test_killing_a_job_kills_its_fork(served):
    with start("wait") as job:
        fork = psutil.Process(json.loads(job.stdout.readline())["pid"])
        assert fork.pid != job.pid
        job.kill()
    deadline = time.monotonic() + 30
    while fork.status() != psutil.STATUS_ZOMBIE:  # which the server reaps at its next request
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_job_whose_fork_is_killed_fails_and_says_so(served):
    with start("wait") as job:
        os.kill(json.loads(job.stdout.readline())["pid"], signal.SIGKILL)
        assert job.wait(30) == 1
        assert "was killed" in job.stderr.read()


def test_the_server_leaves_nothing_behind(tmp_path):
    before = set(psutil.Process().children())
    with fork_server():
        folder = Path(os.environ[ADDRESS]).parent
        assert folder.stat().st_mode & 0o077 == 0
    assert not folder.exists() and ADDRESS not in os.environ
    assert set(psutil.Process().children()) == before


def test_forks_do_not_share_numpys_unseeded_draws(served):
    assert run("first")[1]["draw"] != run("second")[1]["draw"]


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGHUP])
def test_the_server_and_its_jobs_end_with_snakemake(ending, tmp_path):
    """A hang-up reaches the whole process group, and a kill only the process that it names."""
    (tmp_path / "job.py").write_text(JOB)
    options = {"stdout": subprocess.PIPE, "cwd": tmp_path, "start_new_session": True}
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    with subprocess.Popen([sys.executable, "-c", OWNER], env=environment, **options) as owner:
        folder = Path(owner.stdout.readline().decode()).parent
        assert is_forked(json.loads(owner.stdout.readline()))
        started = psutil.Process(owner.pid).children(recursive=True)
        (os.killpg if ending == signal.SIGHUP else os.kill)(owner.pid, ending)
    assert len(started) == 3  # the server, the job and its fork
    deadline = time.monotonic() + 30
    while folder.exists() or any(map(is_alive, started)):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False
