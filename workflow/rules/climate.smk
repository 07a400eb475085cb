# The table of climate indices: from the published series, or from gridded fields.

from pfgcg_study.climate.catalog import INDICES
from pfgcg_study.climate.config import resolve
from pfgcg_study.climate.plan import HEAVY, LIGHT, ClimatePlan

CLIMATE = ClimatePlan(resolve(STUDY.climate), f"{RESULTS}/climate")
CLIMATE_FILES = CLIMATE.results
CLIMATE_JOB = (
    "python -m pfgcg_study.climate {params.step} {params.settings:q} {output:q} {input:q}"
    " > {log:q} 2>&1"
)

if STUDY.climate is not None:
    TARGETS += [f"{RESULTS}/indices.nc", *CLIMATE.pictures]


rule climate_field:
    """Daily and monthly means of one field, from any number of files."""
    input:
        lambda wildcards: CLIMATE.field_inputs(wildcards.field),
    output:
        f"{RESULTS}/climate/fields/{{field}}.nc",
    log:
        f"{RESULTS}/logs/climate/fields/{{field}}.log",
    wildcard_constraints:
        field=one_of(CLIMATE.climate["fields"]),
    conda:
        "../envs/grib.yaml"
    resources:
        mem_mb=lambda wildcards, attempt: CLIMATE.field_needs(wildcards.field).mem_mb(attempt),
        runtime=lambda wildcards, attempt: CLIMATE.field_needs(wildcards.field).runtime(attempt),
    params:
        settings=lambda wildcards: CLIMATE.field_settings(wildcards.field),
        stamp=lambda wildcards: CLIMATE.field_stamp(wildcards.field),
        code=lambda wildcards: CLIMATE.code("fields/*"),
    shell:
        "python -m pfgcg_study.climate field {params.settings:q} {output:q} > {log:q} 2>&1"


rule climate_analysis:
    """The daily analyses that several indices share."""
    input:
        lambda wildcards: CLIMATE.analysis_inputs(wildcards.analysis),
    output:
        f"{RESULTS}/climate/analyses/{{analysis}}.nc",
    log:
        f"{RESULTS}/logs/climate/analyses/{{analysis}}.log",
    wildcard_constraints:
        analysis="psa|regimes|rmm",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: HEAVY.mem_mb(attempt),
        runtime=lambda wildcards, attempt: HEAVY.runtime(attempt),
    params:
        step="analysis",
        settings=lambda wildcards: CLIMATE.analysis_settings(wildcards.analysis),
        code=lambda wildcards: CLIMATE.code("recipes/*", "land.txt"),
    shell:
        CLIMATE_JOB


rule climate_index:
    """One monthly series with its pattern."""
    input:
        lambda wildcards: CLIMATE.index_inputs(wildcards.label),
    output:
        f"{RESULTS}/climate/indices/{{label}}.nc",
    log:
        f"{RESULTS}/logs/climate/indices/{{label}}.log",
    wildcard_constraints:
        label=one_of(INDICES),
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: LIGHT.mem_mb(attempt),
        runtime=lambda wildcards, attempt: LIGHT.runtime(attempt),
    params:
        step="index",
        settings=lambda wildcards: CLIMATE.index_settings(wildcards.label),
        code=lambda wildcards: CLIMATE.code("recipes/*", "land.txt"),
    shell:
        CLIMATE_JOB


rule climate_table:
    input:
        CLIMATE.table_inputs(),
    output:
        f"{RESULTS}/indices.nc",
    log:
        f"{RESULTS}/logs/climate/table.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: LIGHT.mem_mb(attempt),
        runtime=lambda wildcards, attempt: LIGHT.runtime(attempt),
    params:
        step="table",
        settings=lambda wildcards: CLIMATE.table_settings(),
        code=lambda wildcards: CLIMATE.code("table.py", "published.py"),
    shell:
        CLIMATE_JOB


rule climate_anomalies:
    input:
        CLIMATE.anomaly_inputs(),
    output:
        f"{RESULTS}/climate/anomalies.nc",
    log:
        f"{RESULTS}/logs/climate/anomalies.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: LIGHT.mem_mb(attempt),
        runtime=lambda wildcards, attempt: LIGHT.runtime(attempt),
    params:
        step="anomalies",
        settings=lambda wildcards: CLIMATE.anomaly_settings(),
        code=lambda wildcards: CLIMATE.code("recipes/*"),
    shell:
        CLIMATE_JOB


rule climate_picture:
    """An index's pattern or the anomaly maps, to check before any fit has run."""
    input:
        f"{RESULTS}/climate/{{name}}.nc",
    output:
        f"{RESULTS}/climate/{{name}}.png",
    log:
        f"{RESULTS}/logs/climate/{{name}}.png.log",
    wildcard_constraints:
        name="anomalies|indices/[^/]+",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: LIGHT.mem_mb(attempt),
        runtime=lambda wildcards, attempt: LIGHT.runtime(attempt),
    params:
        step="picture",
        settings=lambda wildcards: "{}",
        code=lambda wildcards: CLIMATE.code("patterns.py", "maps.py", "land.txt"),
    shell:
        CLIMATE_JOB


rule indices:
    """The table and its pictures, with no fits."""
    input:
        rules.climate_table.output,
        CLIMATE.pictures,
