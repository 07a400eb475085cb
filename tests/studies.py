"""Ways for tests to run a study: in this process, or through Snakemake."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import yaml

from pfgcg_study.config.load import load_study
from pfgcg_study.jobs.download import fetch, pins
from pfgcg_study.jobs.fit import best_job, run_fit
from pfgcg_study.jobs.prepare import prepare
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.sources import Code
from pfgcg_study.scoring.study import score_study

PROJECT = Path(__file__).parents[1]
TINY_VAR = {"kind": "var", "variables": 4, "order": 2, "length": 120}
FRAGILE_METHOD = """
import time
from dataclasses import replace
from pfgcg_study.methods import self_links

def fit(problem, options):
    replicate = problem.checkpoint.name[1:3]
    if replicate == "r1":
        raise RuntimeError("a bug in the method")
    if replicate == "r2":
        time.sleep(600)
    if replicate == "r3":
        raise MemoryError("a fault of the machine")
    return self_links.fit(problem, options)

METHOD = replace(self_links.METHOD, label="Fragile", fit=fit)
"""
#: Of the replicates of `fragile_study`.
FRAGILE_STATUSES = [
    "ok",
    "crashed: RuntimeError: a bug in the method",
    "timed out after 1 s",
    "missing",
    "ok",
]


def run_in_process(config, hashed=False):
    """Do a study's jobs up to its tables, in the working directory, and return its plan.

    With `hashed`, its files record their code's hash, as they do under Snakemake.
    """
    plan = Plan(load_study(config))
    code = Code.of(plan.study) if hashed else None
    for name, replicate in plan.pieces:
        inputs = [Path(path) for path in plan.data_inputs(name, replicate)]
        for path in inputs:
            if path.is_relative_to("data/downloads"):
                fetch(pins()[str(path.relative_to("data/downloads"))], path)
        job, out = plan.data_job(name, replicate), Path(plan.data_path(name, replicate))
        prepare(job, inputs, out, code.kinds[job.kind] if code else "")
    for fit in plan.all_fits:
        if fit.setting:
            job = plan.fit_job(fit)
        else:
            job = best_job(plan.refit_jobs(fit), list(map(plan.path, plan.candidates(fit))))
        data, out = Path(plan.data_path(fit.dataset, fit.replicate)), Path(plan.path(fit))
        run_fit(job, data, out, code=code.methods[fit.method] if code else "")
    score_study(plan.study)
    return plan


def write_own_files(folder):
    """Save the examples that `pfgcg init` writes, and return their config."""
    shutil.copytree(PROJECT / "workflow/starter", folder, dirs_exist_ok=True)
    return yaml.safe_load((folder / "config/config.yaml").read_text())


def metrics_without_timings(results):
    table = pd.read_csv(Path(results, "metrics.csv"))
    return table.drop(columns=["seconds", "sweep_seconds", "file", "refit_file"])


def copy_project(to):
    """A checkout that a test may edit."""
    for folder in ("workflow", "config", "profiles", "envs", "src"):
        shutil.copytree(PROJECT / folder, to / folder)
    shutil.copy(PROJECT / "Snakefile", to)
    return to


def fragile_study(folder, replicates):
    """Its only method crashes on replicate 1, hangs on 2, and runs out of memory on 3."""
    methods = {"fragile": {"method": "fragile.py", "time_limit": 1}}
    study = Workflow(
        folder, {"replicates": replicates, "datasets": {"a": TINY_VAR}, "methods": methods}
    )
    (folder / "fragile.py").write_text(FRAGILE_METHOD)
    return study


class Workflow:
    """The study `name` of a project, run by Snakemake in `directory`."""

    def __init__(self, directory, config, name="tiny", project=PROJECT):
        self.directory, self.project = Path(directory), project
        self.config_file = self.directory / f"{name}.yaml"
        self.results = self.directory / "results" / name
        self.metrics_target = f"results/{name}/metrics.csv"
        self.configure(config)

    def configure(self, config):
        self.directory.mkdir(parents=True, exist_ok=True)
        self.config_file.write_text(yaml.safe_dump(config, sort_keys=False))

    def command(self, *arguments, cores=2):
        return [
            *(sys.executable, "-m", "snakemake", *arguments, "--cores", str(cores)),
            *("--snakefile", str(self.project / "Snakefile")),
            *("--configfile", str(self.config_file)),
        ]

    def run(self, *arguments, cores=2, fails=False, environment=None):
        """Return all that it printed."""
        done = subprocess.run(
            self.command(*arguments, cores=cores),
            cwd=self.directory,
            env=os.environ | (environment or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert bool(done.returncode) == fails, done.stdout
        return done.stdout

    def start(self, *arguments, environment=None):
        """Start it as the leader of a process group that holds all its jobs."""
        with (self.directory / "snakemake.log").open("a") as log:
            return subprocess.Popen(
                self.command(*arguments),
                cwd=self.directory,
                env=os.environ | (environment or {}),
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def planned(self):
        """The first output of each job that a run would do, by rule."""
        jobs = {}
        pattern = r"^(?:local)?rule (\w+):\n(?:    input: .*\n)?    output: ([^,\n]+)"
        for rule, output in re.findall(pattern, self.run("--dry-run"), re.MULTILINE):
            jobs.setdefault(rule, set()).add(output)
        return jobs

    def fits(self):
        return sorted(self.results.glob("fits/*/*/r*.nc"))
