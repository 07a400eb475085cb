"""What the processes of a study have in common: their environment, errors and lock."""

import fcntl
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pfgcg.errors import InputError


@contextmanager
def plain_errors() -> Iterator[None]:
    """End with the message of an InputError, and no traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def job_prefix(*, own_python: bool) -> str:
    """The shell code before each job's command.

    Snakemake limits BLAS and OpenMP, which torch follows, to the job's threads; this adds numba.
    Unless Snakemake deploys the software, `python` is the interpreter that runs Snakemake.
    """
    sources = shlex.quote(str(Path(__file__).parents[2]))
    exports = [
        f"PYTHONPATH={sources}${{PYTHONPATH:+:$PYTHONPATH}}",
        "NUMBA_NUM_THREADS=${OMP_NUM_THREADS:-1}",
        # Files are renamed into place and never changed, and many cluster file systems cannot lock.
        "HDF5_USE_FILE_LOCKING=FALSE",
    ]
    if own_python:
        exports.append(f'PATH={shlex.quote(str(Path(sys.executable).parent))}:"$PATH"')
    prefix = f"set -euo pipefail; export {' '.join(exports)}; "
    return prefix.replace("{", "{{").replace("}", "}}")


def claim_study(results: str) -> None:
    """Refuse to run a study twice at once. Unlike Snakemake's, this lock ends with its process."""
    Path(results).mkdir(parents=True, exist_ok=True)
    held = os.open(Path(results, ".lock"), os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(held, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit(f"Error: another run is at work on {results}. Wait for it, or stop it.")
    except OSError:
        pass  # This file system has no locks. Two runs would waste time, but damage no file.
