"""The share of a fit job's CPU time that is spent sampling.

    python benchmarks/job_overhead.py [--against SRC...]

It runs a `pfgcg` fit of config/paper-cpu.yaml at each of its 3 lags and on each of its 5
benchmarks, each by the command that the workflow would give. It does so twice: with the fork server
of a local run, whose own time is counted, and with each job by itself, as on a cluster. NetSim's
files are those that `make mirror` fetches, or those in PFGCG_DATA_MIRROR. `--against` names the
src/ folders of other checkouts, whose jobs then run by themselves too.
"""

import argparse
import contextlib
import os
import resource
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from pfgcg_study._util.digests import as_json
from pfgcg_study._util.fork_server import fork_server
from pfgcg_study.config.load import load_study
from pfgcg_study.config.validation import read_yaml
from pfgcg_study.files.fitfile import read_summary
from pfgcg_study.jobs.prepare import prepare
from pfgcg_study.planning.plan import Fit, Plan

PROJECT = Path(__file__).resolve().parents[1]
MIRROR = Path(os.environ.get("PFGCG_DATA_MIRROR", "data/downloads")).resolve()


def run(source: Path, *command: str) -> None:
    """The code in `source`, on one thread."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": str(source)}
    subprocess.run(
        [sys.executable, "-m", *command], env=environment, check=True, capture_output=True
    )


def seconds_of_children() -> float:
    """The CPU time of the processes that have ended, and of those that they started."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def sweep_seconds(plan: Plan, fit: Fit, source: Path) -> float:
    job = plan.fit_job(fit)
    job = replace(job, options={key: v for key, v in job.options.items() if v is not None})
    with tempfile.TemporaryDirectory() as folder:  # in which no receipt is waiting
        out, data = Path(folder, "fit.nc"), plan.data_path(fit.dataset, fit.replicate)
        run(source, "pfgcg_study.jobs.fit", data, "--job", as_json({"job": job}), "--out", str(out))
        return read_summary(out).attrs["sweep_seconds"]


def measure(plan: Plan, source: Path, *, forked: bool) -> None:
    before = seconds_of_children()
    with fork_server() if forked else contextlib.nullcontext():
        sampling = sum(sweep_seconds(plan, fit, source) for fit in plan.fits)
    whole, jobs = seconds_of_children() - before, len(plan.fits)
    print(
        f"{source}, {'forked' if forked else 'each by itself'}: a job samples for "
        f"{sampling / jobs:.2f} s and spends {(whole - sampling) / jobs:.2f} s on the rest, so "
        f"{sampling / whole:.0%} is sampling."
    )


def main(sources: list[Path]) -> None:
    config = read_yaml(PROJECT / "config/paper-cpu.yaml")
    config |= {"replicates": 1, "methods": {"pfgcg": config["methods"]["pfgcg"] | {"V": 2}}}
    del config["datasets"]["var"]
    plan = Plan(load_study(config))
    for name in plan.study.datasets:
        downloads = (Path(path).relative_to("data/downloads") for path in plan.data_inputs(name, 0))
        inputs = [MIRROR / path for path in downloads]
        prepare(plan.data_job(name, 0), inputs, Path(plan.data_path(name, 0)))
    for source in sources:
        run(source, "pfgcg_study.jobs.compile", "pfgcg", "--out", "kernels.txt")
    measure(plan, sources[0], forked=True)
    for source in sources:
        measure(plan, source, forked=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", nargs="+", type=Path, default=[])
    others = [path.resolve() for path in parser.parse_args().against]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main([PROJECT / "src", *others])
