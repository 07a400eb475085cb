"""The hidden files beside a fit that let a killed study carry on without redoing work.

A checkpoint resumes a fit. A receipt is a second name (a hard link) for a finished fit: Snakemake
deletes the output of a job whose end it did not record, as when it is killed just then or another
job of the same cluster submission fails. Scoring removes both, so a later forced rerun does run.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg_study._util.locks import wait_for_lock

NOTE_SECONDS = 2.0
_LEFTOVERS = (".receipt", ".checkpoint", ".clock", ".lock")


def checkpoint_path(fit: Path) -> Path:
    return fit.with_name(f".{fit.name}.checkpoint")


@contextmanager
def alone_on(fit: Path) -> Iterator[None]:
    """Wait for a killed run's job that is still at this fit. It leaves a receipt."""
    fit.parent.mkdir(parents=True, exist_ok=True)
    with fit.with_name(f".{fit.name}.lock").open("a") as lock:
        wait_for_lock(lock.fileno())
        yield


@contextmanager
def cpu_clock(checkpoint: Path | None, identity: str) -> Iterator[Callable[[], float]]:
    """The CPU seconds of all threads and children since entry, plus those of resumed runs.

    A killed run cannot report its time, so it is noted beside the checkpoint as the run goes.
    """
    note = Path(f"{checkpoint}.{identity}.clock")
    start, ended = _cpu_seconds(), threading.Event()
    if checkpoint and checkpoint.exists():
        with suppress(OSError, ValueError):
            start -= float(note.read_text())

    def keep_noting() -> None:
        while not ended.wait(NOTE_SECONDS):
            if checkpoint and checkpoint.exists():
                with suppress(OSError, InputError), replacing(note) as file:
                    file.write_text(str(_cpu_seconds() - start))

    noter = threading.Thread(target=keep_noting, daemon=True)
    noter.start()
    try:
        yield lambda: _cpu_seconds() - start
    finally:
        ended.set()
        noter.join()


def _cpu_seconds() -> float:
    """Children that still live, as a pool's workers do, are not in the system's own sum."""
    ended = os.times()
    seconds = time.process_time() + ended.children_user + ended.children_system
    if _has_children():
        import psutil

        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                seconds += sum(child.cpu_times()[:4])
    return seconds


def _has_children() -> bool:
    """Quicker than listing them, which takes longer than some fits."""
    try:
        if hasattr(os, "waitid"):
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def keep_receipt(fit: Path, identity: str) -> None:
    with suppress(OSError):  # Some file systems have no hard links.
        _receipt(fit, identity).unlink(missing_ok=True)
        os.link(fit, _receipt(fit, identity))


def restore_from_receipt(fit: Path, identity: str) -> bool:
    """Put back the fit of this very job, code and data, if it was kept and is intact."""
    import xarray as xr

    from pfgcg_study.files.fitfile import read_summary

    receipt = _receipt(fit, identity)
    if not receipt.exists():
        return False
    try:
        read_summary(receipt)
        with xr.open_datatree(receipt, engine="netcdf4") as tree:
            tree.load()
    except Exception:  # Damage can surface as almost anything, and fitting again is always right.
        return False
    with replacing(fit) as partial:
        os.link(receipt, partial)
    return True


def clear_leftovers(results: str) -> None:
    """Remove receipts, checkpoints and whatever killed jobs left half written."""
    for leftover in Path(results).glob("*fits/*/*/.*"):
        if leftover.suffix in _LEFTOVERS or leftover.name.startswith(".partial-"):
            leftover.unlink(missing_ok=True)


def forget(fit: Path) -> None:
    """Remove a fit, and the receipt that would bring it back."""
    for receipt in fit.parent.glob(f".{fit.name}.*.receipt"):
        receipt.unlink()
    fit.unlink()


def _receipt(fit: Path, identity: str) -> Path:
    return fit.with_name(f".{fit.name}.{identity}.receipt")
