"""The generic profile's scripts, against stand-ins for the commands of PBS and SGE."""

import ast
import json
import os
import shutil
import subprocess

import pytest
from studies import PROJECT, TINY_VAR, Workflow

PROFILE = PROJECT / "profiles/generic"
REPLIES = {"pbs": "41.server", "sge": "41"}
REQUESTS = {
    "pbs": "-l walltime=02:05:00 -l select=1:ncpus=2:mem=900mb -q long",
    "sge": "-pe smp 2 -l h_rt=02:05:00,mem_free=450M -q long",
}
LISTINGS = {
    "pbs": "{number}.server me long {name} 907 1 2 900mb 02:05 {state} 00:01",
    "sge": "   {number} 0.50000 {name} me {state} 01/02/2026 10:00:00 long@node 2",
}


class StandIns:
    def __init__(self, folder, scheduler):
        self.folder, self.scheduler = folder, scheduler
        self.environment = {"PATH": f"{folder}:{os.environ['PATH']}", "PFGCG_SCHEDULER": scheduler}
        self.environment |= {"PBS_JOBID": "41.server", "JOB_ID": "41"}
        self.define("qstat", f"echo 'Job ID  Name'; cat {folder}/queue")
        self.define("qdel", f'echo "$@" >> {folder}/deleted; echo deleted; : > {folder}/queue')
        self.list()

    def define(self, name, body):
        (self.folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.folder / name).chmod(0o755)

    def list(self, *jobs):
        line = LISTINGS[self.scheduler] + "\n"
        lines = [line.format(number=number, name=name, state=state) for number, name, state in jobs]
        (self.folder / "queue").write_text("".join(lines))

    def call(self, *arguments, **variables):
        environment = os.environ | self.environment | variables
        return subprocess.run(
            arguments, cwd=self.folder, env=environment, capture_output=True, text=True
        ).stdout.strip()

    @property
    def deleted(self):
        record = self.folder / "deleted"
        return record.read_text().split() if record.exists() else []


@pytest.mark.parametrize("scheduler", REPLIES)
@pytest.mark.parametrize(("command", "outcome"), [("true", "success"), ("exit 3", "failed")])
def test_a_job_is_submitted_and_followed(tmp_path, scheduler, command, outcome):
    site = StandIns(tmp_path, scheduler)
    properties = json.dumps({"threads": 2, "resources": {"mem_mb": 900, "runtime": 125}})
    site.define("job.sh", f"# properties = {properties}\n{command}")
    site.define("qsub", f'echo "$@" > request; cat > queued.sh; echo {REPLIES[scheduler]}')
    assert site.call(PROFILE / "submit.py", "job.sh", PFGCG_SUBMIT_OPTIONS="-q long") == "41"
    assert (tmp_path / "request").read_text().strip().endswith(REQUESTS[scheduler])

    site.list((41, "C", "R"))
    assert site.call(PROFILE / "status.py", "41") == "running"
    site.call("sh", "queued.sh")
    site.list((411, "other", "R"))
    assert site.call(PROFILE / "status.py", "41") == outcome
    site.define("qstat", "exit 1")
    assert site.call(PROFILE / "status.py", "41") == "running"

    site.call(PROFILE / "cancel.py", "41", "42")
    assert site.deleted == ["41", "42"]


@pytest.mark.parametrize(
    ("scheduler", "state", "outcome"), [("sge", "Eqw", "failed"), ("pbs", "E", "running")]
)
def test_a_state_means_what_its_scheduler_means_by_it(tmp_path, scheduler, state, outcome):
    site = StandIns(tmp_path, scheduler)
    site.list((41, "pfgcg", state))
    assert site.call(PROFILE / "status.py", "41") == outcome
    assert site.deleted == (["41"] if outcome == "failed" else [])


def test_the_scripts_keep_to_python_3_6():
    for script in PROFILE.glob("*.py"):
        tree = ast.parse(script.read_text(), feature_version=(3, 6))
        keywords = {node.arg for node in ast.walk(tree) if isinstance(node, ast.keyword)}
        assert not keywords & {"text", "capture_output"}, script


def test_a_restart_from_any_folder_first_cancels_its_own_earlier_jobs(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_cluster_generic")
    from pfgcg_study._util.session import submission_name

    site = StandIns(tmp_path, "sge")
    site.define("qsub", f'echo "$@" > {tmp_path}/request; sh > /dev/null; echo 41')
    study = Workflow(tmp_path / "start", {"datasets": {"a": TINY_VAR}, "methods": {"var_f": {}}})
    shutil.copytree(PROFILE, study.directory / "my profiles/generic")
    name = submission_name(tmp_path / "elsewhere/results/tiny")
    site.list((7, name, "r"), (8, submission_name(study.results), "r"), (9, name, "qw"))
    target = "data/studies/tiny/a/r0.nc"
    flags = ["--profile", "my profiles/generic", "--directory", tmp_path / "elsewhere"]
    environment = site.environment | {"PWD": str(study.directory)}
    study.run(target, *flags, "--seconds-between-status-checks=1", environment=environment)
    assert site.deleted == ["7", "9"]
    assert f"-N {name} " in (tmp_path / "request").read_text()
    assert (tmp_path / "elsewhere" / target).exists()
