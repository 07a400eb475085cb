"""Every use of Snakemake's internals. None is promised to last, hence its upper bound."""

import hashlib
import os
import shlex
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from pfgcg_study._util.fork_server import fork_server
from pfgcg_study._util.project import PROJECT


class Session:
    """One run of Snakemake: the controlling process, or the one inside a cluster's submission."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._sweeper: tuple[Path, dict[str, str]] | None = None
        self.config_files = list(workflow.config_settings.configfiles)
        self.deploys = {how.name.lower() for how in workflow.deployment_settings.deployment_method}
        #: Whether jobs go to a cluster, or have come from one. It is known once they are planned.
        self.submits = False
        self.is_main: bool = workflow.is_main_process

    @property
    def reruns_edits(self) -> bool:
        """Not with `--rerun-triggers mtime`, which keeps results in spite of edits to the code."""
        return any(trigger.name == "PARAMS" for trigger in self._workflow.rerun_triggers)

    @property
    def keeps_going(self) -> bool:
        return self._workflow.execution_settings.keep_going

    def limit(self, resource: str, amount: int) -> None:
        """As --resources does."""
        self._workflow.register_resource(resource, amount)

    def adjust_execution(self, results: str) -> None:
        """Change the settings that do not exist until the workflow has been parsed."""
        workflow, execute = self._workflow, self._workflow.execute

        def adjusted(*, executor_plugin: Any, executor_settings: Any, **others: Any) -> Any:
            self._drop_default_rate_limit()
            is_local = executor_plugin.name in ("local", "dryrun", "touch")
            self.submits = workflow.remote_exec or not is_local
            if workflow.remote_exec:
                # --keep-going is not passed into a submission, so one crash would stop its others.
                workflow.execution_settings.keep_going = True
            elif executor_plugin.name == "slurm":
                self._name_slurm_jobs(executor_settings, submission_name(results))
            elif executor_plugin.name == "cluster-generic":
                self._locate_scripts(executor_settings, submission_name(results))
            runs_jobs_here = executor_plugin.name == "local" and self.is_main and not self.deploys
            with fork_server() if runs_jobs_here else nullcontext():
                return execute(
                    executor_plugin=executor_plugin, executor_settings=executor_settings, **others
                )

        workflow.execute = adjusted

    def cancel_earlier_submissions(self) -> None:
        """A killed run leaves its jobs in the queue, where they would work beside their twins."""
        if self._sweeper:
            script, environment = self._sweeper
            if subprocess.run([sys.executable, script], env=os.environ | environment).returncode:
                sys.exit(1)

    def _drop_default_rate_limit(self) -> None:
        """Snakemake's limit of 100 jobs a second never binds here, and its timers pile up.

        Each job that ends starts one that wakes the scheduler every second for the rest of the run,
        so the cost of a study would grow with the square of its jobs.
        """
        settings = self._workflow.scheduling_settings
        limit = settings.max_jobs_per_timespan
        if limit and (limit.max_jobs, limit.timespan) == (100, 1):
            settings.max_jobs_per_timespan = None

    def _name_slurm_jobs(self, settings: Any, name: str) -> None:
        settings.jobname_prefix = "_".join(filter(None, [name, settings.jobname_prefix]))[:50]
        environment = {"PFGCG_SCHEDULER": "slurm", "PFGCG_JOB_NAME": name}
        self._sweeper = PROJECT / "profiles" / "generic" / "sweep.py", environment

    def _locate_scripts(self, settings: Any, name: str) -> None:
        """Snakemake gives a profile's paths to a shell unquoted, and after --directory."""
        starts = (os.environ.get("PWD", "."), ".")  # PWD is the folder that --directory has left
        folders = (Path(start, settings.submit_cmd or "").parent.absolute() for start in starts)
        folder = next((one for one in folders if (one / "schedulers.py").is_file()), None)
        if folder is None:
            return  # The profile is the user's own.
        submit, status = (
            shlex.join([sys.executable, str(folder / script)])
            for script in ("submit.py", "status.py")
        )
        # Only this command is searched for wildcards.
        submit = submit.replace("{", "{{").replace("}", "}}")
        settings.submit_cmd = f"PFGCG_JOB_NAME={name} {submit}"
        settings.status_cmd, settings.cancel_cmd = status, str(folder / "cancel.py")
        if (folder / "sweep.py").is_file():
            self._sweeper = folder / "sweep.py", {"PFGCG_JOB_NAME": name}


def submission_name(results: str) -> str:
    """Tells a study's jobs from all others, in the ten characters that qstat shows."""
    return "pf" + hashlib.sha256(os.fsencode(Path(results).resolve())).hexdigest()[:8]
