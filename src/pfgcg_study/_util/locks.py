"""File locks that end with their process. Every part of a study needs them, and so POSIX."""

import sys
from contextlib import suppress

try:
    import fcntl
except ImportError:
    sys.exit(
        "Error: a study needs Linux or macOS, for its locks and its jobs' shell. On Windows, run "
        "it in the Windows Subsystem for Linux (WSL). `pfgcg fit` needs neither."
    )


def wait_for_lock(descriptor: int) -> None:
    with suppress(OSError):  # Some file systems have no locks.
        fcntl.flock(descriptor, fcntl.LOCK_EX)


def try_lock(descriptor: int) -> bool:
    """False if another process holds it."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        pass  # This file system has no locks. Two runs would waste time, but damage no file.
    return True
