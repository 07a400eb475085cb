# Loads and checks the config, and sets the names that all rules share.

import gc
import json
import os
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

from snakemake.utils import min_version

min_version("9.10")

# Jobs live as long as the run. At Python's default, searching them for garbage is a fifth of planning.
gc.set_threshold(100_000)

# In a checkout the workflow runs the code beside it, whichever pfgcg is installed.
if (SOURCES := Path(workflow.snakefile).parents[2] / "src").joinpath("pfgcg_study").is_dir():
    sys.path.insert(0, str(SOURCES.absolute()))
elif not find_spec("pfgcg_study"):
    sys.exit(
        "Error: these rules need the package pfgcg beside Snakemake. Install it from the"
        " repository and revision that they come from, with its extra `study`."
    )

from pfgcg_study._util.code import source_hash
from pfgcg_study._util.commands import claim_study, job_prefix, plain_errors
from pfgcg_study._util.digests import as_json, digest
from pfgcg_study._util.handover import hand_over
from pfgcg_study._util.own_code import is_own
from pfgcg_study._util.project import PROJECT
from pfgcg_study._util.session import Session
from pfgcg_study.config.load import load_study
from pfgcg_study.files.pins import input_checksum, pins
from pfgcg_study.planning.environments import own_environments
from pfgcg_study.planning.plan import Fit, Plan
from pfgcg_study.planning.reruns import Reruns, changed_libraries
from pfgcg_study.planning.resources import Budget
from pfgcg_study.planning.sources import Code, method_sources
from pfgcg_study.plugins import load_method

SESSION = Session(workflow)
ENVIRONMENT = "../envs/base.yaml"
# The Snakefile of a folder from `pfgcg init` names its own.
DEFAULT_CONFIG = Path(globals().get("DEFAULT_CONFIG", PROJECT / "config" / "config.yaml"))

# Snakemake merges configs. A study's file must not gain the default study's entries.
if not SESSION.config_files:

    configfile: DEFAULT_CONFIG


with plain_errors():
    STUDY = load_study(
        config,
        SESSION.config_files or [DEFAULT_CONFIG],
        DEFAULT_CONFIG,
        check_extras=not SESSION.deploys,
    )
    OWN_ENVIRONMENTS = own_environments(STUDY, is_deployed="conda" in SESSION.deploys)
    CODE = Code.of_run(STUDY, is_main=SESSION.is_main)

PLAN = Plan(STUDY)
BUDGET = Budget(PLAN)
RERUNS = Reruns(PLAN, CODE, SESSION, ancient)
RESULTS = PLAN.results
STUDY_FILE = hand_over(json.loads(STUDY.to_json()))
TARGETS = []

SESSION.adjust_execution(RESULTS)
shell.prefix(job_prefix(own_python=not SESSION.deploys))

if SESSION.is_main:
    print(BUDGET.describe(), file=sys.stderr)
    for note in () if SESSION.deploys else changed_libraries(PLAN):
        print(note, file=sys.stderr)
