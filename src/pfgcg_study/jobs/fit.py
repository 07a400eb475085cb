"""The job that fits one method to one data set, or fits the selected setting again to all rows."""

if __name__ == "__main__":
    from pfgcg_study._util.fork_client import start_job

    start_job("pfgcg_study.jobs.fit")

import argparse
import errno
import json
import signal
import sys
import traceback
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pfgcg._util.text import one_line
from pfgcg.errors import InputError
from pfgcg.version import __version__
from pfgcg_study._util.commands import plain_errors
from pfgcg_study._util.digests import as_list, content_hash, digest
from pfgcg_study._util.own_code import is_own
from pfgcg_study._util.supervisor import supervised
from pfgcg_study.config.jobs import FitJob
from pfgcg_study.files.datafile import read_dataset, recordings_of
from pfgcg_study.files.fitfile import labelled, read_summary, write_fit
from pfgcg_study.files.record import fit_record, read_attrs
from pfgcg_study.files.recovery import (
    alone_on,
    checkpoint_path,
    cpu_clock,
    keep_receipt,
    restore_from_receipt,
)
from pfgcg_study.files.status import BAD_RESULT, CRASHED, OK, TIMED_OUT
from pfgcg_study.methods._handling import split_options
from pfgcg_study.methods._preparation import prepared
from pfgcg_study.options import Options
from pfgcg_study.planning.sources import check_code, method_sources
from pfgcg_study.plugins import Method, load_method
from pfgcg_study.problem import KNOWLEDGE, BadResult, CannotFit, Crash, Problem

_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.ESTALE, errno.ENOMEM)
# What a fault in compiled code ends with. Any other signal comes from outside.
_OF_THE_METHOD = (signal.SIGSEGV, signal.SIGABRT, signal.SIGFPE, signal.SIGILL)
_LONGEST_STATUS = 300


class Task(NamedTuple):
    job: FitJob
    data: Path
    out: Path
    threads: int
    code: str  # the hash of the method's code, as planned
    identity: str

    def check_code(self) -> None:
        check_code(self.code, lambda: method_sources(self.job.method, self.job.options))


def run_fit(job: FitJob, data: Path, out: Path, threads: int = 1, code: str = "") -> None:
    """Whatever the method does, this leaves a file. It fails only for faults of the machine."""
    task = Task(job, data, out, threads, code, digest([job, code, content_hash([data])]))
    if restore_from_receipt(out, task.identity):
        print("This fit had already finished. Its file is restored.")
        return
    task.check_code()
    seconds = split_options(load_method(job.method), job.options)[1].get("time_limit")
    if seconds or is_own(job.method) or job.method == "command":
        _supervise(task, seconds)
    else:
        _attempt(task)


def _supervise(task: Task, seconds: float | None) -> None:
    task.out.unlink(missing_ok=True)
    status = supervised(_attempt, (task,), seconds)
    if task.out.exists():
        return
    if status is None:
        _file(task, _unfitted(f"{TIMED_OUT} after {seconds:g} s"))
    elif -status in _OF_THE_METHOD or status == 0:
        how = signal.Signals(-status).name if status else "it ended its process"
        _file(task, _unfitted(f"{CRASHED}: {how}"))
    elif status < 0:
        raise InputError("The fit's process was killed. Check that the machine has memory for it.")
    else:
        sys.exit(status)  # It has said why.


def _attempt(task: Task, start_clock: Callable[[], object] = lambda: None) -> None:
    job = task.job
    _loaded(job.method)
    problem = problem_of(job, task.data, task.threads, checkpoint_path(task.out))
    task.check_code()
    start_clock()
    try:
        tree = solve(job.method, problem, job.options, task.identity)
    except BadResult as error:
        tree = _unfitted(f"{BAD_RESULT} from {_culprit(job)}: {error}")
    except (Exception, SystemExit) as error:
        if _is_no_result(error, job.method):
            raise
        traceback.print_exc()
        told = error if isinstance(error, Crash) else f"{type(error).__name__}: {error}"
        tree = _unfitted(f"{CRASHED}: {told}")
    _file(task, tree)


def _file(task: Task, tree: xr.DataTree) -> None:
    job = task.job
    task.check_code()  # The method may have imported more of it meanwhile.
    tools = load_method(job.method).versions(job.options)
    record = fit_record(job, task.code, read_attrs(task.data) or {}, tools)
    tree.attrs |= {"method": job.method, "setting": job.setting, "job": digest(job)}
    tree.attrs = {"seed": job.seed, "pfgcg_version": __version__} | tree.attrs | {"record": record}
    write_fit(tree, task.out)
    keep_receipt(task.out, task.identity)
    if tree.attrs["status"] != OK:
        print(f"No result: {tree.attrs['status']}")


def problem_of(
    job: FitJob, data: Path, threads: int = 1, checkpoint: Path | None = None
) -> Problem:
    dataset = read_dataset(data)
    return Problem(
        recordings_of(dataset, holding_out=job.holdout > 0),
        lags=max(job.lag, 1),
        holdout=job.holdout,
        seed=job.seed,
        threads=threads,
        keep_draws=job.keep_draws,
        checkpoint=checkpoint,
        inputs=tuple(json.loads(dataset.attrs.get("inputs", "[]"))),
        knowledge={
            key: json.loads(text) for key, text in dataset.attrs.items() if key in KNOWLEDGE
        },
    )


def solve(method: str, problem: Problem, options: Options, identity: str = "") -> xr.DataTree:
    """Data that the method cannot fit give a result with no score. Any other error is raised."""
    plugin = _loaded(method)
    options, handling = split_options(plugin, options)
    try:
        problem = prepared(problem, handling)
        problem.design  # noqa: B018  (Too few rows for the lags are refused here.)
    except InputError as reason:
        return _unfitted(reason)
    with cpu_clock(problem.checkpoint, identity) as seconds:
        try:
            result = plugin.fit(problem, options)
        except CannotFit as reason:
            return _unfitted(reason, seconds=seconds())
        taken = seconds()
    tree = result if isinstance(result, xr.DataTree) else labelled(result, problem)
    if "score" not in tree or not np.isfinite(tree["score"]).all():
        raise BadResult("its `score` is not finite everywhere.")
    tree.attrs = {"status": OK} | tree.attrs | {"seconds": taken}
    return tree


def best_job(jobs: list[FitJob], fits: list[str]) -> FitJob:
    """The job whose fit has the lowest held-out error. A tie goes to the first with a result."""
    summaries = [read_summary(path) for path in fits]
    ranks = [(s.attrs["status"] != OK, np.nan_to_num(s.mse, nan=np.inf)) for s in summaries]
    return jobs[ranks.index(min(ranks))]


def _is_no_result(error: BaseException, method: str) -> bool:
    """Whether it says more of the machine or its software than of the method.

    The job then fails, and so runs again. Our own methods raise InputError for just such faults.
    """
    return (
        isinstance(error, MemoryError | ModuleNotFoundError)
        or "OutOfMemory" in type(error).__name__  # as on a GPU
        or (isinstance(error, OSError) and error.errno in _OF_THE_MACHINE)
        or (isinstance(error, InputError) and not is_own(method))
    )


def _culprit(job: FitJob) -> str:
    return job.options["command"] if job.method == "command" else job.method


def _loaded(method: str) -> Method:
    """With its libraries and kernels, so that they do not count as its time."""
    plugin = load_method(method)
    for module in plugin.imports:
        import_module(module)
    if plugin.model:
        import_module("pfgcg.fitting").compile_kernels(plugin.model)  # loads them from the cache
    return plugin


def _unfitted(reason: object, **attrs: Any) -> xr.DataTree:
    status = one_line(reason).strip()[:_LONGEST_STATUS] or "it gave no reason"
    return xr.DataTree(xr.Dataset(attrs={"status": status, **attrs}))


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--job", type=json.loads, required=True, help="as the rule's params give it"
    )
    parser.add_argument("--best-of", nargs="+", help="fit files: do the job of the best of them")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    given = parser.parse_args()
    given.jobs = [FitJob(**keys) for keys in as_list(given.job["job"])]
    given.code = given.job.get("code", "")
    return given


def preload() -> bool:
    """For the fork server. A study's own file is imported only in the fork."""
    given = _arguments()
    job = given.jobs[0]
    if not is_own(job.method):
        _loaded(job.method)
    check_code(given.code, lambda: method_sources(job.method, job.options))
    return True


def main() -> None:
    given = _arguments()
    with plain_errors(), alone_on(given.out):
        job = best_job(given.jobs, given.best_of) if given.best_of else given.jobs[0]
        run_fit(job, given.data, given.out, given.threads, given.code)


if __name__ == "__main__":
    main()
