"""How the workflow scales. Each figure is a ratio of CPU times measured in the same run.

dry-run   the plan of a factorial study, against a one-rule workflow with as many jobs
scoring   the pieces, tables and report of that many stand-in fits, against a tenth as many
scheduler what Snakemake itself spends on a study, with and without its limit on jobs a second
resources what fits of several sizes take, against the estimates behind their requests
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import netCDF4
import yaml

from pfgcg_study._util.code import planned_hash
from pfgcg_study._util.digests import as_json, digest
from pfgcg_study.config.load import load_study
from pfgcg_study.jobs.prepare import prepare
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.resources import Budget
from pfgcg_study.planning.sources import scoring_sources
from pfgcg_study.scoring.piece import store_piece

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from studies import PROJECT, Workflow, run_in_process

TRIVIAL = """
rule all:
    input:
        expand("out/{{number}}.txt", number=range({jobs} - 1)),

rule one:
    output:
        "out/{{number}}.txt",
    shell:
        "touch {{output}}"
"""
STAND_IN = """
import atexit, os, sys, time

if "snakemake" in sys.orig_argv:
    atexit.register(lambda: print("Snakemake used", time.process_time()))
elif "--out" in sys.orig_argv:
    time.sleep("pfgcg_study.jobs.fit" in sys.orig_argv)
    open(sys.orig_argv[sys.orig_argv.index("--out") + 1], "w").close()
    os._exit(0)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    printed: str


def measure(*command: str | Path) -> Usage:
    """The CPU time of a command with all its children, and the peak memory of the largest."""
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        output.seek(0)
        printed = output.read()
    if status:
        sys.exit(printed[-3000:])
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, printed)


def factorial(fits: int) -> dict:
    """10 cells, with 10 fits to each of their replicates."""
    cells = {"length": [100, 200, 300, 400, 500], "variables": [5, 10]}
    return {
        "replicates": fits // 100,
        "lags": [1, 3],
        "keep_draws": False,
        "datasets": {"sparse_var": cells},
        "methods": {"pfgcg": {"V": [1, 2, 3], "iterations": 200}, "var_f": {}, "self_links": {}},
    }


def dry_run(fits: int) -> None:
    snakemake = (sys.executable, "-m", "snakemake", "--dry-run", "--cores", "2")
    Path("large.yaml").write_text(yaml.safe_dump(factorial(fits)))
    large = measure(*snakemake, "-s", PROJECT / "Snakefile", "--configfile", "large.yaml")
    jobs = int(re.findall(r"^total +(\d+)", large.printed, re.MULTILINE)[0])
    Path("trivial.smk").write_text(TRIVIAL.format(jobs=jobs))
    trivial = measure(*snakemake, "-s", "trivial.smk")
    print(
        f"Dry run of {fits:,} fits, {jobs:,} jobs: {large.seconds:.1f} s and {large.megabytes:.0f} "
        f"MB; a one-rule workflow: {trivial.seconds:.1f} s and {trivial.megabytes:.0f} MB; "
        f"ratio of the times {large.seconds / trivial.seconds:.2f}"
    )


def scoring(fits: int) -> None:
    """One replicate is fitted. The others are copies of its files, stamped as their own jobs."""
    with warnings.catch_warnings(action="ignore"):
        original = run_in_process(factorial(100) | {"study": "original"})
    times = []
    for count in (fits // 10, fits):
        plan = Plan(load_study(factorial(count) | {"study": f"fits-{count}"}))
        _stand_ins(plan, original)
        code, start = planned_hash(*scoring_sources(plan.study)), time.process_time()
        for dataset, replicate in plan.pieces:
            store_piece(Plan(plan.study.only(dataset)), dataset, replicate, code)
        pieces = time.process_time() - start
        Path("study.json").write_text(plan.study.to_json())
        python = (sys.executable, "-m")
        tables = measure(*python, "pfgcg_study.jobs.score", "--study", "study.json", "--code", code)
        report = measure(*python, "pfgcg_study.report", plan.results)
        size = Path(plan.results, "report.html").stat().st_size / 1e6
        print(
            f"{count:,} fits: pieces {pieces:.1f} s; tables {tables.seconds:.1f} s, "
            f"{tables.megabytes:.0f} MB; report {report.seconds:.1f} s, {report.megabytes:.0f} MB; "
            f"a page of {size:.1f} MB",
            flush=True,
        )
        times.append((pieces, tables.seconds, report.seconds))
    ratios = (f"{large / small:.1f}" for small, large in zip(*times, strict=True))
    print(f"For ten times the fits, the ratios of those times are {', '.join(ratios)}")


def _stand_ins(plan: Plan, original: Plan) -> None:
    for dataset, replicate in plan.pieces:
        seed = plan.data_job(dataset, replicate).seed
        _copy(original.data_path(dataset, 0), plan.data_path(dataset, replicate), seed=seed)
    for fit in plan.fits:
        job = digest(plan.fit_job(fit))
        _copy(original.path(fit._replace(replicate=0)), plan.path(fit), job=job)


def scheduler() -> None:
    """Stand-ins take the jobs' place. Any limit on jobs a second but the default one is kept."""
    Path("sitecustomize.py").write_text(STAND_IN)
    os.environ["PYTHONPATH"] = str(Path.cwd())
    config = {"replicates": 50, "lags": list(range(1, 9)), "datasets": {"var": {}}}
    seconds = []
    for name, limit in (("free", []), ("limited", ["--max-jobs-per-timespan", "101/1s"])):
        study = Workflow(Path.cwd(), config | {"methods": {"self_links": {}}}, name)
        printed = measure(*study.command("--until", "fit", *limit, cores=4)).printed
        seconds.append(float(re.findall(r"Snakemake used (\S+)", printed)[0]))
    print(
        f"Snakemake's own CPU time over 400 jobs of a second: {seconds[0]:.1f} s, and "
        f"{seconds[1] / seconds[0]:.1f} times that with a limit on jobs a second"
    )


def resources() -> None:
    shapes = [(15, 200, 1), (40, 500, 1), (40, 500, 5), (128, 1000, 3), (20, 100_000, 2)]
    methods = {
        "pfgcg": {"iterations": 1000, "V": 2},
        "bvar_conjugate": {"iterations": 200},
        "gated": {"iterations": 100},
        "var_f": {},
    }
    datasets = {
        f"N{variables}-T{rows}-L{lags}": {"variables": variables, "length": rows, "lags": lags}
        | {"kind": "lorenz96" if rows < 10_000 else "var"}
        for variables, rows, lags in shapes
    }
    plan = Plan(load_study({"replicates": 1, "datasets": datasets, "methods": methods}))
    for name in datasets:
        prepare(plan.data_job(name, 0), [], Path(plan.data_path(name, 0)))
    for model in ("pfgcg", "gated"):
        measure(sys.executable, "-m", "pfgcg_study.jobs.compile", model, "--out", f"{model}.txt")
    print("Measured / estimated: CPU seconds; memory in MB / as requested; disk space in MB")
    for fit in plan.fits:
        job, needs = as_json({"job": plan.fit_job(fit)}), Budget(plan).fit(fit)
        arguments = (plan.data_path(fit.dataset, 0), "--job", job, "--out", plan.path(fit))
        used = measure(sys.executable, "-m", "pfgcg_study.jobs.fit", *arguments)
        print(
            f"{fit.dataset:<16}{fit.method:<15}{used.seconds:6.1f} /{needs.seconds:6.1f}"
            f"{used.megabytes:7.0f} /{needs.mem_mb():5}"
            f"{Path(plan.path(fit)).stat().st_size / 1e6:8.2f} /{needs.disk_mb:6.2f}",
            flush=True,
        )


def _copy(original: str, to: str, **attrs: object) -> None:
    Path(to).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(original, to)
    with netCDF4.Dataset(to, "a") as file:
        file.setncatts(attrs)


if __name__ == "__main__":
    parts = {
        "dry-run": lambda: dry_run(given.fits),
        "scoring": lambda: scoring(given.fits),
        "scheduler": scheduler,
        "resources": resources,
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", nargs="?", choices=parts, help="by default all")
    parser.add_argument("--keep", type=Path, help="work in this folder, and keep it")
    parser.add_argument("--fits", type=int, default=100_000, help="a multiple of 1,000")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in [given.part] if given.part else parts:
            (folder := Path(given.keep or scratch, name)).mkdir(parents=True)
            with chdir(folder):
                parts[name]()
