# Public files, and a netCDF file for each replicate of each data set.


# It runs on the submitting node, as compute nodes often have no internet.
rule download:
    output:
        "data/downloads/{file}",
    log:
        "data/logs/{file}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        checksum=lambda wildcards: getattr(pins().get(wildcards.file), "sha256", None),
    shell:
        "python -m pfgcg_study.jobs.download {wildcards.file:q} --out {output:q} > {log:q} 2>&1"


rule dataset:
    input:
        files=data_inputs,
        alarm=lambda wildcards: RERUNS.data(*piece_of(wildcards)),
    output:
        PLAN.data_path("{dataset}", "{replicate}"),
    log:
        f"{RESULTS}/logs/data/{{dataset}}/r{{replicate}}.log",
    wildcard_constraints:
        dataset=one_of(STUDY.datasets),
        replicate=r"\d+",
    group:
        shared_as(lambda wildcards: "data")
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: BUDGET.dataset(wildcards.dataset).mem_mb(attempt),
        runtime=lambda wildcards, attempt: BUDGET.dataset(wildcards.dataset).runtime(attempt),
    params:
        job=lambda wildcards: as_json(PLAN.data_job(*piece_of(wildcards))),
        code=lambda wildcards: CODE.kinds[STUDY.datasets[wildcards.dataset].kind],
        contents=users_files_hash,
    shell:
        "python -m pfgcg_study.jobs.prepare --job {params.job:q} --code {params.code}"
        " --out {output:q} -- {input.files:q} > {log:q} 2>&1"
