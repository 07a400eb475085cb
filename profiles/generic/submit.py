#!/usr/bin/env python3
"""Submits one of Snakemake's job scripts and prints the job's number."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from schedulers import NAME, RECORDS, chosen

scheduler = chosen()
script = Path(sys.argv[-1]).read_text(encoding="utf-8")
job = json.loads(re.search(r"^# properties = (.*)$", script, re.MULTILINE)[1])
threads, resources = job["threads"], job["resources"]
hours, minutes = divmod(int(resources["runtime"]), 60)

RECORDS.mkdir(parents=True, exist_ok=True)
records = shlex.quote(str(RECORDS.resolve()))
command = scheduler.submit.format(
    name=NAME,
    logs=records,
    threads=threads,
    mem_mb=resources["mem_mb"],
    mem_mb_per_thread=-(-resources["mem_mb"] // threads),
    time=f"{hours:02}:{minutes:02}:00",
    gpus=scheduler.gpus.format(count=resources["gpu"]) if resources.get("gpu") else "",
)
wrapped = f"""#!/bin/sh
(
{script}
)
status=$?
echo $status > {records}/${{{scheduler.job_number}%%.*}}.exit
exit $status
"""
arguments = shlex.split(f"{command} {os.environ.get('PFGCG_SUBMIT_OPTIONS', '')}")
try:
    reply = subprocess.check_output(arguments, input=wrapped.encode()).decode()
except (OSError, subprocess.CalledProcessError) as error:
    sys.exit(f"The job could not be submitted: {error}")
print(re.search(r"^\d+", reply, re.MULTILINE)[0])
