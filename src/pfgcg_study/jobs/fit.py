"""The job that fits one method to one data set, or fits the selected setting again to all rows."""

if __name__ == "__main__":
    from pfgcg_study._util.fork_client import start_job

    start_job("pfgcg_study.jobs.fit")

import argparse
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import xarray as xr

from pfgcg.errors import InputError
from pfgcg.version import __version__
from pfgcg_study._util.commands import plain_errors
from pfgcg_study._util.digests import as_list, content_hash, digest
from pfgcg_study._util.own_code import is_own
from pfgcg_study.config.jobs import FitJob
from pfgcg_study.files.datafile import read_dataset, recordings_of
from pfgcg_study.files.fitfile import OK, labelled, read_summary, write_fit
from pfgcg_study.files.recovery import (
    alone_on,
    checkpoint_path,
    cpu_clock,
    keep_receipt,
    restore_from_receipt,
)
from pfgcg_study.options import Options
from pfgcg_study.plugins import CannotFit, Method, load_method
from pfgcg_study.problem import KNOWLEDGE, Problem


def run_fit(job: FitJob, data: Path, out: Path, threads: int = 1, code: str = "") -> None:
    """`code` is the hash of the method's code."""
    identity = digest([job, code, content_hash([data])])
    if restore_from_receipt(out, identity):
        print("This fit had already finished. Its file is restored.")
        return
    dataset = read_dataset(data)
    problem = Problem(
        recordings_of(dataset, holding_out=job.holdout > 0),
        lags=max(job.lag, 1),
        holdout=job.holdout,
        seed=job.seed,
        threads=threads,
        keep_draws=job.keep_draws,
        checkpoint=checkpoint_path(out),
        inputs=tuple(json.loads(dataset.attrs.get("inputs", "[]"))),
        knowledge={
            key: json.loads(text) for key, text in dataset.attrs.items() if key in KNOWLEDGE
        },
    )
    del dataset
    tree = solve(job.method, problem, job.options, identity)
    tree.attrs |= {"method": job.method, "setting": job.setting, "job": digest(job)}
    tree.attrs = {"seed": job.seed, "pfgcg_version": __version__} | tree.attrs
    write_fit(tree, out)
    keep_receipt(out, identity)


def solve(method: str, problem: Problem, options: Options, identity: str = "") -> xr.DataTree:
    """Data that the method cannot fit give a result with no score. Any other error is a crash."""
    plugin = _loaded(method)
    try:
        problem.design  # noqa: B018  Too few rows for the lags are refused here.
    except InputError as reason:
        return _unfitted(reason)
    with cpu_clock(problem.checkpoint, identity) as seconds:
        try:
            result = plugin.fit(problem, options)
        except CannotFit as reason:
            return _unfitted(reason, seconds=seconds())
        taken = seconds()
    tree = result if isinstance(result, xr.DataTree) else labelled(result, problem)
    if not np.isfinite(tree["score"]).all():
        return _unfitted("its scores are not finite")
    tree.attrs = {"status": OK} | tree.attrs | {"seconds": taken}
    return tree


def best_job(jobs: list[FitJob], fits: list[str]) -> FitJob:
    """The job whose fit has the lowest held-out error. A tie goes to the first."""
    errors = [read_summary(path).mse for path in fits]
    return jobs[int(np.argmin(np.nan_to_num(errors, nan=np.inf)))]


def _loaded(method: str) -> Method:
    """With its libraries and kernels, so that they do not count as its time."""
    plugin = load_method(method)
    for module in plugin.imports:
        import_module(module)
    if plugin.model:
        import_module("pfgcg.fitting").compile_kernels(plugin.model)  # loads them from the cache
    return plugin


def _unfitted(reason: object, **attrs: float) -> xr.DataTree:
    return xr.DataTree(xr.Dataset(attrs={"status": str(reason), **attrs}))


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
    return given


def preload() -> bool:
    """For the fork server. A user's own code is never forked: it may expect a fresh process."""
    method = _arguments().jobs[0].method
    if is_own(method):
        return False
    _loaded(method)
    return True


def main() -> None:
    given = _arguments()
    with plain_errors(), alone_on(given.out):
        job = best_job(given.jobs, given.best_of) if given.best_of else given.jobs[0]
        run_fit(job, given.data, given.out, given.threads, given.job.get("code", ""))


if __name__ == "__main__":
    main()
