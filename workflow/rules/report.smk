# One page for the study, with each figure and table also in files of its own.

REPORT_KEY = digest([TABLES_KEY, CODE.report])
REPORT_KEY_FILE = f"{RESULTS}/scores/report.key"


report: "../report/workflow.rst"


rule report:
    input:
        rules.score.output,
        CLIMATE_FILES,
        lambda wildcards: RERUNS.keyed(REPORT_KEY_FILE, REPORT_KEY),
    output:
        page=report(f"{RESULTS}/report.html", caption="../report/page.rst", category="Report"),
        figures=report(
            directory(f"{RESULTS}/figures"),
            patterns=["{name}.png"],
            caption="../report/figure.rst",
            category="Figures",
            labels={"figure": "{name}"},
        ),
        tables=report(
            directory(f"{RESULTS}/tables"),
            patterns=["{name}.csv"],
            caption="../report/table.rst",
            category="Tables",
            labels={"table": "{name}"},
        ),
    log:
        f"{RESULTS}/logs/report.log",
    conda:
        ENVIRONMENT
    resources:
        # Figures take several seconds a data set, and posteriors are opened one at a time.
        mem_mb=lambda wildcards, attempt: 1000 + BUDGET.scoring().mem_mb(attempt),
        runtime=lambda wildcards, attempt: attempt * (5 + len(STUDY.datasets)),
    params:
        folder=lambda wildcards, output: str(Path(output.page).parent),
        stamp=f"echo {REPORT_KEY} > {REPORT_KEY_FILE}",
    shell:
        "python -m pfgcg_study.report {params.folder:q} > {log:q} 2>&1; {params.stamp}"
