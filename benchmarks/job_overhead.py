"""The share of a fit job's CPU time that is spent sampling.

    python benchmarks/job_overhead.py [--against SRC...]

It runs a `pfgcg` fit of config/paper-cpu.yaml at each of its 3 lags and on each of its 5
benchmarks, each as the process that the workflow would start. NetSim's files are those
that `make mirror` fetches, or those in PFGCG_DATA_MIRROR. `--against` names the src/ folders of
other checkouts, whose jobs then run in turn with these.
"""

import argparse
import contextlib
import os
import resource
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from pfgcg_study._util.digests import as_json
from pfgcg_study.config.load import load_study
from pfgcg_study.config.validation import read_yaml
from pfgcg_study.files.fitfile import read_summary
from pfgcg_study.jobs.prepare import prepare
from pfgcg_study.planning.plan import Fit, Plan

PROJECT = Path(__file__).resolve().parents[1]
MIRROR = Path(os.environ.get("PFGCG_DATA_MIRROR", "data/downloads")).resolve()


def cpu_seconds(source: Path, *command: str) -> float:
    """Of a whole process that runs the code in `source` on one thread."""
    threads = dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": str(source)}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(
        [sys.executable, "-m", *command], env=environment, check=True, capture_output=True
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def timed_job(plan: Plan, fit: Fit, source: Path) -> tuple[float, float]:
    """The CPU seconds of the job's sweeps, and of all of it."""
    job = plan.fit_job(fit)
    job = replace(job, options={key: v for key, v in job.options.items() if v is not None})
    with tempfile.TemporaryDirectory() as folder:  # in which no receipt is waiting
        out, data = Path(folder, "fit.nc"), plan.data_path(fit.dataset, fit.replicate)
        arguments = data, "--job", as_json({"job": job}), "--out", str(out)
        whole = cpu_seconds(source, "pfgcg_study.jobs.fit", *arguments)
        return read_summary(out).attrs["sweep_seconds"], whole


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
        cpu_seconds(source, "pfgcg_study.jobs.compile", "pfgcg", "--out", "kernels.txt")

    timings = defaultdict(list)
    for fit in plan.fits:
        for source in sources:
            timings[source].append(timed_job(plan, fit, source))
    for source, pairs in timings.items():
        sampling, whole = (sum(seconds) / len(pairs) for seconds in zip(*pairs, strict=True))
        print(
            f"{source}: {len(pairs)} jobs. Each samples for {sampling:.2f} s and spends "
            f"{whole - sampling:.2f} s on the rest, so {sampling / whole:.0%} is sampling."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", nargs="+", type=Path, default=[])
    others = [path.resolve() for path in parser.parse_args().against]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main([PROJECT / "src", *others])
