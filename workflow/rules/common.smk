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
    slug, _, repeat = "".join(setting).partition("@")
    return Fit(dataset, method, int(replicate), int(lag), slug, int(repeat or 0))


def piece_of(wildcards):
    return wildcards.dataset, int(wildcards.replicate)


def fit_needs(wildcards):
    return BUDGET.fit(fit_of(wildcards))


def kernels_marker(method):
    """A study's own file shares the marker of its model."""
    name = STUDY.methods[method].method
    return f"{RESULTS}/kernels/{PLAN.methods[method].model if is_own(name) else name}.txt"


@per_job
def fit_inputs(wildcards):
    """The data come first, and then a refit's candidates."""
    fit = fit_of(wildcards)
    inputs = [PLAN.data_path(fit.dataset, fit.replicate)]
    if not fit.setting:
        inputs += map(PLAN.path, PLAN.candidates(fit))
    if PLAN.methods[fit.method].model:
        inputs.append(kernels_marker(fit.method))
    return RERUNS.fit(fit, inputs)


@per_job
def fit_job(wildcards):
    """The fit's settings and seed, and a hash of its code. A refit gets its candidates'."""
    fit = fit_of(wildcards)
    job = PLAN.fit_job(fit) if fit.setting else PLAN.refit_jobs(fit)
    return as_json({"job": job, "code": CODE.methods[fit.method]})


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
    """Its own, or else that of the extra that it needs, if there is one."""
    files = {
        name: f"../envs/{method.extra[0]}.yaml"
        for name, method in PLAN.methods.items()
        if method.extra and (PROJECT / f"workflow/envs/{method.extra[0]}.yaml").exists()
    } | OWN_ENVIRONMENTS
    if not (files and SESSION.deploys):
        return ENVIRONMENT
    return per_job(lambda wildcards: files.get(wildcards.method, ENVIRONMENT))


def fit_python():
    """A command's own environment need have no Python, so Snakemake's starts the program."""
    bare = {name for name in OWN_ENVIRONMENTS if STUDY.methods[name].method == "command"}
    if not bare:
        return "python"
    return per_job(lambda wildcards: sys.executable if wildcards.method in bare else "python")


def shared_as(group_of):
    """Jobs share submissions only on a cluster. Groups would slow a dry run."""
    return per_job(lambda wildcards: group_of(wildcards) if SESSION.submits else None)


def data_inputs(wildcards):
    return PLAN.data_inputs(*piece_of(wildcards))


def users_files_hash(wildcards):
    """Snakemake goes by time stamps, and so misses a file replaced by an older one."""
    users = STUDY.datasets[wildcards.dataset].kind in ("file", "planted")
    return list(map(input_checksum, data_inputs(wildcards))) if users else ""


@per_job
def piece_inputs(wildcards):
    piece = piece_of(wildcards)
    return [PLAN.data_path(*piece), *map(PLAN.path, PLAN.fits_to(*piece)), RERUNS.piece(*piece)]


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
    with suppress(CalledProcessError):
        shell(f"{SCORE} --partial")
        shell(f"python -m pfgcg_study.report {RESULTS}/partial")
        print(f"A partial report is at {Path(RESULTS, 'partial', 'report.html').resolve()}")
