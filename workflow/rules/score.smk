# All fits are scored by one process, which works their paths out from the study.


rule score:
    input:
        lambda wildcards: PLAN.paths,
    output:
        metrics=f"{RESULTS}/metrics.csv",
        summary=f"{RESULTS}/summary.csv",
        best_lag=f"{RESULTS}/summary_best_lag.csv",
        by_lag=f"{RESULTS}/lag_metrics.csv",
        pooled=f"{RESULTS}/pooled.csv",
        study=f"{RESULTS}/study.json",
    log:
        f"{RESULTS}/logs/score.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: BUDGET.scoring().mem_mb(attempt),
        runtime=lambda wildcards, attempt: BUDGET.scoring().runtime(attempt),
    params:
        study=lambda wildcards: STUDY.to_json(),
        code=lambda wildcards: scoring_hash(),
    shell:
        "python -m pfgcg_study.jobs.score --study {params.study:q} > {log:q} 2>&1"


# Reports on the fits that exist, and lists the rest. It has no output, so it always runs.
rule partial_report:
    log:
        f"{RESULTS}/logs/partial_report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        study=lambda wildcards: STUDY.to_json(),
        folder=f"{RESULTS}/partial",
    shell:
        "python -m pfgcg_study.jobs.score --partial --study {params.study:q} > {log:q} 2>&1;"
        " python -m pfgcg_study.report {params.folder:q} >> {log:q} 2>&1;"
        " echo The partial report is at {params.folder:q}/report.html"
