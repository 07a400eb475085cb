# The functions through which rules look their jobs up in the plan.

import inspect
import re
from contextlib import suppress
from subprocess import CalledProcessError


def per_job(function):
    """Snakemake inspects a function at every call. A ready signature shortens large dry runs."""
    function.__signature__ = inspect.signature(function)
    return function


def one_of(names):
    return "|".join(re.escape(name) for name in names)


def fit_of(wildcards):
    """A refit has no setting among its wildcards."""
    dataset, method, replicate, lag, *setting = wildcards
    return Fit(dataset, method, int(replicate), int(lag), "".join(setting))


def fit_needs(wildcards):
    return BUDGET.fit(fit_of(wildcards))


@per_job
def fit_data(wildcards):
    return PLAN.data_path(wildcards.dataset, wildcards.replicate)


@per_job
def fit_kernels(wildcards):
    """The marker has the same hash of the code as its fits, so it causes no rerun of its own.

    It cannot be ancient(): Snakemake then skips the fits whenever it makes the marker again.
    """
    method, model = STUDY.methods[wildcards.method].method, PLAN.methods[wildcards.method].model
    if not model:
        return []
    # A study's own file shares the marker of the method that bears its model's name.
    return f"{RESULTS}/kernels/{model if is_own(method) else method}.txt"


@per_job
def fit_job(wildcards):
    """The fit's settings and seed, and a hash of its code. A refit gets its candidates'."""
    fit = fit_of(wildcards)
    job = PLAN.fit_job(fit) if fit.setting else PLAN.refit_jobs(fit)
    return as_json({"job": job, "code": method_hash(STUDY.methods[fit.method].method)})


@per_job
def fit_memory(wildcards, attempt):
    return fit_needs(wildcards).mem_mb(attempt)


@per_job
def fit_runtime(wildcards, attempt, threads):
    return fit_needs(wildcards).runtime(attempt, threads)


def fit_threads():
    """A plain number if it can be, as each function slows the planning of every job."""
    if all(needs.threads == 1 for needs in BUDGET.distinct_fits()):
        return 1
    return per_job(lambda wildcards: fit_needs(wildcards).threads)


def fit_gpus():
    if not any(needs.gpus for needs in BUDGET.distinct_fits()):
        return {}
    return {"gpu": lambda wildcards: fit_needs(wildcards).gpus or None}


def fit_environment():
    """A method that needs an extra has the environment of that name, if there is one."""
    files = {
        name: f"../envs/{method.extra[0]}.yaml"
        for name, method in PLAN.methods.items()
        if method.extra and (PROJECT / f"workflow/envs/{method.extra[0]}.yaml").exists()
    }
    if not (files and SESSION.deploys):
        return ENVIRONMENT
    return per_job(lambda wildcards: files.get(wildcards.method, ENVIRONMENT))


def shared_as(group_of):
    """Jobs share submissions only if a profile says how many do. Groups would slow a dry run."""
    return per_job(lambda wildcards: group_of(wildcards) if SESSION.shares_submissions else None)


def data_inputs(wildcards):
    return PLAN.data_inputs(wildcards.dataset, int(wildcards.replicate))


def users_files_hash(wildcards):
    """Snakemake goes by time stamps, and so misses a file replaced by an older one."""
    users = STUDY.datasets[wildcards.dataset].kind == "file"
    return content_hash(data_inputs(wildcards)) if users else ""


def deleted_fits(wildcards):
    """Snakemake would not rebuild these while the tables that were made from them stand."""
    if not Path(rules.score.output.metrics).exists():
        return []
    return [path for path in PLAN.paths if not os.path.exists(path)]


def refuse_prefix():
    """The jobs work their paths out from the study's name, so a module's prefix would lose them."""
    if rules.score.output.metrics != f"{RESULTS}/metrics.csv":
        sys.exit(
            "Error: this module takes no prefix. Set `study` in its config to name its folder."
        )


def announce_report():
    if (report := Path(RESULTS, "report.html")).exists():
        print(f"The report is at {report.resolve()}")


def salvage_report():
    """After a run with --keep-going, report on the fits that did finish."""
    some_but_not_all = len(set(map(os.path.exists, PLAN.paths))) == 2
    if not (SESSION.keeps_going and some_but_not_all):
        return
    study = shlex.quote(STUDY.to_json())
    with suppress(CalledProcessError):
        shell("python -m pfgcg_study.jobs.score --partial --study {study}")
        shell("python -m pfgcg_study.report {RESULTS}/partial")
        print(f"A partial report is at {Path(RESULTS, 'partial', 'report.html').resolve()}")
