"""What a method does wrong is a result. What the machine does wrong is a failed job."""

import time
from pathlib import Path

import pandas as pd
import psutil
import pytest
from studies import TINY_VAR, run_in_process

from pfgcg_study.commands.failures import repeat, retry
from pfgcg_study.commands.progress import progress
from pfgcg_study.planning.resources import Budget

METHOD = """
import ctypes, faulthandler, os, pathlib, signal, subprocess, sys
import numpy as np
from pfgcg_study.api import Estimate, Method

def fit(problem, options):
    good = np.eye(4)
    {}

METHOD = Method("Mine", "", fit)
"""


def run(body, **entry):
    Path("mine.py").write_text(METHOD.format(body))
    methods = {"mine": {"method": "mine.py"} | entry}
    plan = run_in_process({"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": methods})
    return plan, pd.read_csv("results/default/metrics.csv").iloc[0]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("1 / 0", "crashed: ZeroDivisionError: division by zero"),
        ("sys.exit(3)", "crashed: SystemExit: 3"),
        ("faulthandler.disable(); os.kill(os.getpid(), signal.SIGSEGV)", "crashed: SIGSEGV"),
        ("return good", "must return a pfgcg_study.api.Estimate, not ndarray"),
        ("return Estimate(np.eye(3), None)", "(target, source) of shape (4, 4)"),
        ("return Estimate(good, np.ones(4))", "(held-out row, variable) of shape (24, 4)"),
        ("return Estimate(good * np.nan, None)", "bad result from mine.py: its `score` is not"),
        ("return Estimate(good, None, graph=0.9 * good)", "has 0.9, but may hold only 0 and 1"),
    ],
)
def test_a_fault_of_the_method_is_its_status(body, words, workdir):
    assert words in run(body)[1].status


@pytest.mark.parametrize("body", ["raise MemoryError", "raise OSError(28, 'The disk is full')"])
def test_a_fault_of_the_machine_leaves_no_result(body, workdir):
    with pytest.raises(SystemExit):
        run(body)
    assert not list(workdir.glob("results/default/fits/*/*/r*.nc"))


def test_a_time_limit_stops_compiled_code_and_its_children(workdir):
    child = "pathlib.Path('pid').write_text(str(subprocess.Popen(['sleep', '60']).pid))"
    _, fit = run(f"{child}; ctypes.PyDLL(None).sleep(60)", time_limit=0.5)
    assert fit.status == "timed out after 0.5 s"
    pid, deadline = int(Path("pid").read_text()), time.monotonic() + 30
    with pytest.raises(psutil.NoSuchProcess):
        while time.monotonic() < deadline:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:  # if nothing reaps orphans
                raise psutil.NoSuchProcess(pid)
            time.sleep(0.01)


def test_the_time_of_a_child_process_counts(workdir):
    busy = "import time\\nwhile time.process_time() < 0.3: pass"
    _, fit = run(f"subprocess.run([sys.executable, '-c', '{busy}']); return Estimate(good, None)")
    assert fit.seconds > 0.25


def test_a_failure_is_counted_can_be_repeated_and_can_be_run_again(workdir):
    plan, fit = run("1 / 0")
    assert "of which 1 crashed, timed out" in progress(Budget(plan))
    with pytest.raises(ZeroDivisionError):
        repeat(plan, Path(fit.file))
    assert "removed: 1" in retry(plan)
    assert "0 of 1 fits have ended" in progress(Budget(plan))
