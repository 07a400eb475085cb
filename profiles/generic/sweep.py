#!/usr/bin/env python3
"""Cancels the jobs that a killed run of this study left behind, and waits until they are gone."""

import sys
import time

from schedulers import NAME, cancel, queued

PATIENCE_SECONDS = 300


def earlier():
    jobs = queued()
    if jobs is None:
        sys.exit("Error: the scheduler does not answer, so an earlier run may still have jobs.")
    return [number for number, job in jobs.items() if job.name.startswith(NAME)]


numbers = earlier()
if numbers:
    print(f"Cancelling jobs of an earlier run of this study: {' '.join(numbers)}", file=sys.stderr)
    cancel(*numbers)
deadline = time.monotonic() + PATIENCE_SECONDS
while numbers:
    if time.monotonic() > deadline:
        sys.exit(f"Error: jobs {' '.join(numbers)} have not ended. Start again when they have.")
    time.sleep(1)
    numbers = earlier()
