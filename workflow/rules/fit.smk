# One job for each data set, replicate, method, lag and setting.

CHOICE = "{dataset}/{method}/r{replicate}-lag{lag}"
FIT = "{dataset}/{method}/r{replicate}-lag{lag}-{setting}"

# The cache lets one process compile at a time. A second would hold a core while it waited.
SESSION.limit("compilers", 1)


rule compile:
    """Fills numba's cache once, before the fits start in numbers."""
    output:
        f"{RESULTS}/kernels/{{method}}.txt",
    log:
        f"{RESULTS}/logs/kernels/{{method}}.log",
    priority: 1
    conda:
        ENVIRONMENT
    resources:
        compilers=1,
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
        runtime=lambda wildcards, attempt: 10 * attempt,
    params:
        model=lambda wildcards: load_method(wildcards.method).model,
        code=lambda wildcards: source_hash(*method_sources(wildcards.method), imports=True),
    shell:
        "python -m pfgcg_study.jobs.compile {params.model} --out {output} > {log} 2>&1"


rule fit:
    input:
        fit_inputs,
    output:
        f"{RESULTS}/fits/{FIT}.nc",
    log:
        f"{RESULTS}/logs/fits/{FIT}.log",
    wildcard_constraints:
        dataset=one_of(STUDY.datasets),
        method=one_of(STUDY.methods),
        replicate=r"\d+",
        lag=r"\d+",
    group:
        shared_as(lambda wildcards: fit_needs(wildcards).group)
    conda:
        fit_environment()
    threads: fit_threads()
    resources:
        **fit_gpus(),
        mem_mb=fit_memory,
        runtime=fit_runtime,
    params:
        job=fit_job,
        data=PLAN.data_path("{dataset}", "{replicate}"),
        python=fit_python(),
    shell:
        "{params.python:q} -m pfgcg_study.jobs.fit {params.data} --job {params.job:q} --out {output}"
        " --threads {threads} > {log} 2>&1"


rule refit:
    """Fits the setting with the lowest held-out error again, to all rows."""
    input:
        fit_inputs,
    output:
        f"{RESULTS}/refits/{CHOICE}.nc",
    log:
        f"{RESULTS}/logs/refits/{CHOICE}.log",
    wildcard_constraints:
        replicate=r"\d+",
        lag=r"\d+",
    group:
        shared_as(lambda wildcards: "refit" if fit_needs(wildcards).group == "short" else None)
    conda:
        fit_environment()
    threads: fit_threads()
    resources:
        mem_mb=fit_memory,
        runtime=fit_runtime,
    params:
        job=fit_job,
        data=PLAN.data_path("{dataset}", "{replicate}"),
        python=fit_python(),
        candidates=lambda wildcards: list(map(PLAN.path, PLAN.candidates(fit_of(wildcards)))),
    shell:
        "{params.python:q} -m pfgcg_study.jobs.fit {params.data} --job {params.job:q} --out {output}"
        " --threads {threads} --best-of {params.candidates} > {log} 2>&1"
