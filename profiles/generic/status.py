#!/usr/bin/env python3
"""Prints whether a job is running, or was a success, or failed."""

import sys
import time

from schedulers import RECORDS, cancel, queued

FILE_SYSTEM_SECONDS = 10  # how long another node's file may take to show


def status(number: str) -> str:
    jobs = queued()
    if jobs is None:
        return "running"  # The scheduler did not answer, which says nothing about the job.
    if number in jobs and jobs[number].stuck:
        print(f"The scheduler could not start job {number}, so it is deleted.", file=sys.stderr)
        cancel(number)
        return "failed"
    if number in jobs:
        return "running"
    record = RECORDS / f"{number}.exit"
    for _ in range(FILE_SYSTEM_SECONDS):
        if record.exists():
            return "success" if record.read_text().strip() == "0" else "failed"
        time.sleep(1)
    return "failed"  # It was cancelled, or ran out of time or memory.


if __name__ == "__main__":
    print(status(sys.argv[1]))
