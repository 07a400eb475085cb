"""Looking into a fit that has failed, and having such fits run again."""

import os
from pathlib import Path

from pfgcg.errors import InputError
from pfgcg_study.commands.progress import state_of
from pfgcg_study.files.recovery import forget
from pfgcg_study.planning.ledger import Ledger
from pfgcg_study.planning.plan import Plan
from pfgcg_study.problem import BadResult, Crash


def repeat(plan: Plan, path: Path) -> str:
    """Fit in this process, with no time limit. An exception is left to the debugger."""
    from pfgcg_study.jobs.fit import best_job, problem_of, solve

    fit = dict(zip(plan.paths, plan.all_fits, strict=True)).get(os.path.relpath(path))
    if fit is None:
        raise InputError(
            f"{path} is no fit of the study {plan.study.study}. Give a path such as "
            f"{plan.paths[0]}, and then the study's config."
        )
    data = plan.data_path(fit.dataset, fit.replicate)
    if fault := Ledger(plan).data_fault(fit.dataset, fit.replicate):
        raise InputError(f"The data set {data} {fault}. Have Snakemake make it first.")
    if fit.setting:
        job = plan.fit_job(fit)
    else:
        job = best_job(plan.refit_jobs(fit), list(map(plan.path, plan.candidates(fit))))
    try:
        attrs = solve(job.method, problem_of(job, Path(data)), job.options).attrs
    except (BadResult, Crash) as error:
        raise InputError(f"{fit.method} gave no result: {error}") from error
    return f"Its status is: {attrs['status']}. Nothing was written."


def retry(plan: Plan) -> str:
    ledger = Ledger(plan)
    failed = [fit for fit in plan.all_fits if state_of(fit, ledger) == "failed"]
    for fit in failed:
        forget(Path(plan.path(fit)))
    return f"Failed fits removed: {len(failed):,}. The next run makes them again."
