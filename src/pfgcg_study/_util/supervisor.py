"""Runs a function in a process that can be stopped whatever it is doing, with all its children.

A signal handler cannot do that: Python runs it only when compiled code returns.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from pfgcg_study._util.commands import plain_errors

# The guard leads the worker's process group. Its input closes however the supervisor ends.
_GUARD = ("sh", "-c", "trap '' INT; read -r _; kill -s KILL 0")
_CHECKPOINT_SECONDS = 30  # for which an interrupted worker may save its state


def supervised(work: Callable[..., None], arguments: tuple, seconds: float | None) -> int | None:
    """Call `work(*arguments, start_clock)`, and give it `seconds` from when it starts the clock.

    Returns its exit status, which is minus the signal that ended it, or None if time ran out.
    """
    forks = sys.platform == "linux"  # The libraries of macOS do not survive a fork.
    context: Any = multiprocessing.get_context("fork" if forks else "spawn")
    started, start = context.Pipe(duplex=False)
    sys.stdout.flush()
    with subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0) as guard:
        assert guard.stdin
        inherited = guard.stdin.fileno() if forks else None
        worker = context.Process(target=_work, args=(work, arguments, start, guard.pid, inherited))
        worker.start()
        try:
            wait([started, worker.sentinel])
            worker.join(seconds)
            return worker.exitcode
        except KeyboardInterrupt:
            with suppress(ProcessLookupError):
                os.killpg(guard.pid, signal.SIGINT)
            worker.join(_CHECKPOINT_SECONDS)
            raise
        finally:
            worker.kill()
            worker.join()


def _work(
    work: Callable[..., None], arguments: tuple, start: Connection, group: int, guard: int | None
) -> None:
    os.setpgid(0, group)
    if guard is not None:
        os.close(guard)
    with plain_errors():
        work(*arguments, lambda: start.send(None))
    # A pool or a thread that the work left behind would keep this process from ending.
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)
