"""How to talk to each scheduler. For another, or a site's own resource names, edit this table.

The scripts of this folder keep to Python 3.6, the system Python of many clusters.
"""

import getpass
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import Dict, NamedTuple, Optional

# Schedulers forget finished jobs, so each job leaves its exit status here, beside its log.
RECORDS = Path(".snakemake/scheduler")
# The workflow names the jobs after their study.
NAME = os.environ.get("PFGCG_JOB_NAME", "pfgcg")


class Scheduler(NamedTuple):
    submit: str  # reads the job from standard input and prints its number first
    gpus: str
    queue: str  # prints a line for each of the user's jobs, with its number first
    name_column: int
    state_column: int
    cancel: str
    job_number: str  # the variable that holds it inside the job
    ended: str = ""  # the states of a job that is over, but still listed
    stuck: str = ""  # the states of a job that will never start unless someone clears it


SCHEDULERS = {
    "pbs": Scheduler(
        submit="qsub -V -N {name} -j oe -o {logs}/ -l walltime={time} "
        "-l select=1:ncpus={threads}:mem={mem_mb}mb{gpus}",
        gpus=":ngpus={count}",
        queue="qstat -u {user}",
        name_column=3,
        state_column=-2,
        cancel="qdel",
        job_number="PBS_JOBID",
        ended="C|F",  # E is a job that is exiting
    ),
    "sge": Scheduler(
        submit="qsub -terse -V -cwd -S /bin/sh -N {name} -j y -o {logs}/ -pe smp {threads} "
        "-l h_rt={time},mem_free={mem_mb_per_thread}M{gpus}",
        gpus=",gpu={count}",
        queue="qstat -u {user}",
        name_column=2,
        state_column=4,
        cancel="qdel",
        job_number="JOB_ID",
        stuck="E.*",
    ),
    "slurm": Scheduler(
        submit="sbatch --parsable -J {name} -o {logs}/%j.log -c {threads} --mem {mem_mb} "
        "-t {time}{gpus}",
        gpus=" --gpus={count}",
        queue="squeue -h -o '%i %T %j' -u {user}",
        name_column=2,
        state_column=1,
        cancel="scancel",
        job_number="SLURM_JOB_ID",
    ),
}


class Job(NamedTuple):
    name: str
    stuck: bool


def chosen() -> Scheduler:
    name = os.environ.get("PFGCG_SCHEDULER", "")
    if name not in SCHEDULERS:
        sys.exit(f"Set PFGCG_SCHEDULER to one of {', '.join(SCHEDULERS)}. It is {name!r}.")
    return SCHEDULERS[name]


def queued() -> Optional[Dict[str, Job]]:
    """The user's jobs that have not ended, by number. None if the scheduler does not answer."""
    scheduler = chosen()
    command = shlex.split(scheduler.queue.format(user=getpass.getuser()))
    try:
        listing = subprocess.check_output(command).decode(errors="replace")
    except subprocess.CalledProcessError:
        return None
    except OSError as error:
        sys.exit(f"The scheduler's queue cannot be listed: {error}")
    jobs = {}
    for words in map(str.split, listing.splitlines()):
        number = re.match(r"\d+", words[0]) if words else None
        if number and not re.fullmatch(scheduler.ended, words[scheduler.state_column]):
            stuck = re.fullmatch(scheduler.stuck, words[scheduler.state_column])
            jobs[number[0]] = Job(words[scheduler.name_column], bool(stuck))
    return jobs


def cancel(*numbers: str) -> int:
    """Snakemake reads a status from standard output, so the scheduler's reply stays off it."""
    return subprocess.call([chosen().cancel, *numbers], stdout=sys.stderr)
