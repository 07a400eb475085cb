# Loads and checks the config, and sets the names that all rules share.

import json
import os
import shlex
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.10")

PROJECT = Path(workflow.snakefile).parents[2]
DEFAULT_CONFIG = PROJECT / "config" / "config.yaml"
ENVIRONMENT = str(PROJECT / "envs" / "environment.yaml")

# The workflow runs the code of its own checkout, whichever pfgcg is installed.
sys.path.insert(0, str(PROJECT / "src"))

from pfgcg_study._util.commands import claim_study, job_prefix, plain_errors
from pfgcg_study.config.load import load_study
from pfgcg_study.jobs.download import pins
from pfgcg_study.planning.plan import Fit, Plan, as_json
from pfgcg_study.plugins import load_method
from pfgcg_study.planning.resources import Budget
from pfgcg_study.planning.sources import (
    content_hash,
    kind_hash,
    method_hash,
    scoring_hash,
    source_hash,
)

STUDY_FILES = list(workflow.config_settings.configfiles)

# Snakemake merges configs. A study's file must not gain the default study's entries.
if not STUDY_FILES:

    configfile: DEFAULT_CONFIG


with plain_errors():
    STUDY = load_study(config, STUDY_FILES or [DEFAULT_CONFIG], DEFAULT_CONFIG)

PLAN = Plan(STUDY)
BUDGET = Budget(PLAN)
RESULTS = PLAN.results
TARGETS = []

shell.prefix(job_prefix(own_python=not workflow.deployment_settings.deployment_method))

if workflow.is_main_process:
    print(BUDGET.describe(), file=sys.stderr)
