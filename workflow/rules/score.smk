# The fits to each replicate are scored by a job of their own, and one more gathers the tables.

TABLES_KEY = digest([STUDY.to_json(), CODE.scoring])
TABLES_KEY_FILE = f"{RESULTS}/scores/tables.key"
SCORE = f"python -m pfgcg_study.jobs.score --study {STUDY_FILE} --code {CODE.scoring}"


rule score_piece:
    input:
        piece_inputs,
    output:
        PLAN.piece_path("{dataset}", "{replicate}"),
    log:
        f"{RESULTS}/logs/scores/{{dataset}}/r{{replicate}}.log",
    wildcard_constraints:
        replicate=r"\d+",
    # A fault in a metric or in the config shows with the first replicate, not after the last.
    priority: 1
    group:
        shared_as(lambda wildcards: "scores")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_job(lambda wildcards, attempt: BUDGET.piece(wildcards.dataset).mem_mb(attempt)),
        runtime=per_job(lambda wildcards, attempt: BUDGET.piece(wildcards.dataset).runtime(attempt)),
        # As a parameter, it would have every piece scored again after any edit to the config.
        scorer=SCORE,
    shell:
        "{resources.scorer} --piece {wildcards.dataset} {wildcards.replicate} > {log:q} 2>&1"


rule score:
    input:
        lambda wildcards: [PLAN.piece_path(*piece) for piece in PLAN.pieces],
        lambda wildcards: RERUNS.tables(TABLES_KEY_FILE, TABLES_KEY),
    output:
        metrics=f"{RESULTS}/metrics.csv",
        summary=f"{RESULTS}/summary.csv",
        best_lag=f"{RESULTS}/summary_best_lag.csv",
        by_lag=f"{RESULTS}/lag_metrics.csv",
        pooled=f"{RESULTS}/pooled.csv",
        links=f"{RESULTS}/links.csv",
        versions=f"{RESULTS}/versions.csv",
        study=f"{RESULTS}/study.json",
    log:
        f"{RESULTS}/logs/score.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: BUDGET.scoring().mem_mb(attempt),
        runtime=lambda wildcards, attempt: BUDGET.scoring().runtime(attempt),
    params:
        scorer=SCORE,
        stamp=f"echo {TABLES_KEY} > {TABLES_KEY_FILE}",
    shell:
        "{params.scorer} > {log:q} 2>&1; {params.stamp}"


# Reports on the fits that exist, and lists the rest. It has no output, so it always runs.
rule partial_report:
    log:
        f"{RESULTS}/logs/partial_report.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        scorer=SCORE,
        folder=f"{RESULTS}/partial",
    shell:
        "{params.scorer} --partial > {log:q} 2>&1;"
        " python -m pfgcg_study.report {params.folder:q} >> {log:q} 2>&1;"
        " echo The partial report is at {params.folder:q}/report.html"
