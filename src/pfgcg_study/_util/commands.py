"""What the processes of a study have in common: their environment, errors and lock."""

import hashlib
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pfgcg.errors import InputError
from pfgcg_study._util.locks import try_lock
from pfgcg_study._util.project import IS_INSTALLED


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
    sources = Path(__file__).parents[2]
    if not own_python and IS_INSTALLED:
        sources = _packages_alone(sources)
    exports = [
        f"PYTHONPATH={shlex.quote(str(sources))}${{PYTHONPATH:+:$PYTHONPATH}}",
        "NUMBA_NUM_THREADS=${OMP_NUM_THREADS:-1}",
        # Files are renamed into place and never changed, and many cluster file systems cannot lock.
        "HDF5_USE_FILE_LOCKING=FALSE",
    ]
    if own_python:
        exports.append(f'PATH={shlex.quote(str(Path(sys.executable).parent))}:"$PATH"')
    prefix = f"set -euo pipefail; export {' '.join(exports)}; "
    return prefix.replace("{", "{{").replace("}", "}}")


def _packages_alone(site_packages: Path) -> Path:
    """Links to our own packages. Their neighbours would hide those of a deployed environment."""
    digest = hashlib.sha256(os.fsencode(site_packages)).hexdigest()[:8]
    folder = Path(".snakemake", f"pfgcg-{digest}").absolute()
    folder.mkdir(parents=True, exist_ok=True)
    for package in ("pfgcg", "pfgcg_io", "pfgcg_study"):
        with suppress(FileExistsError):
            (folder / package).symlink_to(site_packages / package)
    return folder


def claim_study(results: str) -> None:
    """Refuse to run a study twice at once. Unlike Snakemake's, this lock ends with its process."""
    Path(results).mkdir(parents=True, exist_ok=True)
    held = os.open(Path(results, ".lock"), os.O_CREAT | os.O_RDWR, 0o666)
    if not try_lock(held):
        sys.exit(f"Error: another run is at work on {results}. Wait for it, or stop it.")
