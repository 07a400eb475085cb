"""One small study is run. Dry runs then show what each change would redo."""

import shutil
import sys

import pandas as pd
import pytest
from studies import TINY_VAR, Workflow, copy_project, write_own_files

from pfgcg_study.scoring.tables import KEYS

CONFIG = {
    "replicates": 1,
    "lags": [2],
    "datasets": {"a": TINY_VAR, "macro": {"methods": ["var_f"]}},
    "methods": {
        "pfgcg": {"V": [1], "iterations": 200},
        "gated": {"iterations": 100},
        "var_f": {},
        "mine": {"method": "methods/ridge.py"},
    },
    "metrics": "metrics/signs.py",
}
SCORE = {"score": {"results/tiny/metrics.csv"}, "score_piece": {"results/tiny/scores/a/r0.jsonl"}}
REPORT = {"report": {"results/tiny/report.html"}}


def fit(method, setting="default", replicate=0):
    return f"results/tiny/fits/a/{method}/r{replicate}-lag2-{setting}.nc"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Workflow(tmp_path_factory.mktemp("a study"), CONFIG)
    write_own_files(study.directory)
    study.printed = study.run(environment={"PYTHONPROFILEIMPORTTIME": "1"})
    return study


@pytest.fixture
def study(finished, tmp_path):
    """A copy of the finished study and of the project, to be changed."""
    shutil.copytree(finished.directory, tmp_path / "study")
    return Workflow(tmp_path / "study", CONFIG, project=copy_project(tmp_path / "project"))


def edit(study, source, line="EDITED = True"):
    with (study.project / "src" / source).open("a") as file:
        file.write(f"\n{line}\n")


def test_a_run_ends_with_tables_and_says_where_the_report_is(finished):
    metrics = pd.read_csv(finished.results / "metrics.csv")
    assert list(metrics)[:7] == [*KEYS, "selected", "status"]
    assert metrics.method.tolist() == ["gated", "mine", "pfgcg", "var_f", "var_f"]
    assert set(metrics.status) == {"ok"}
    assert metrics.mse.notna().all()
    assert f"The report is at {finished.results / 'report.html'}" in finished.printed
    assert "core-hours" in finished.printed
    assert list(finished.results.glob("fits/**/.*")) == []


def test_jobs_are_forked_and_so_import_no_library(finished):
    logs = [log.read_text() for log in finished.results.glob("logs/*/**/r*.log")]
    assert len(logs) == 10 and all("import time:" in log for log in logs)
    assert any("| xarray\n" in log for log in logs) == (sys.platform != "linux")


def test_snakemakes_own_report_has_the_captions(study):
    study.run("--report", "snakemake.html")
    text = (study.directory / "snakemake.html").read_text(encoding="utf-8")
    assert "dotted line is chance" in text
    assert "Structural Hamming distance from the true graph" in text
    assert "System Message" not in text  # how docutils reports a faulty caption


def test_a_copy_without_snakemakes_memory_vouches_for_itself(study):
    shutil.rmtree(study.directory / ".snakemake")
    assert study.planned() == {}
    study.configure(CONFIG | {"datasets": CONFIG["datasets"] | {"a": TINY_VAR | {"length": 90}}})
    fits = {fit("pfgcg", "V1"), *map(fit, ("gated", "var_f", "mine"))}
    data = {"data/studies/tiny/a/r0.nc"}
    assert study.planned() == SCORE | REPORT | {"dataset": data, "fit": fits}


def test_a_second_run_has_nothing_to_do_even_if_every_module_has_a_new_comment(study):
    for source in study.project.glob("src/**/*.py"):
        edit(study, source, "# A comment.")
    assert "Nothing to be done" in study.run()


def test_a_new_replicate_or_setting_runs_only_its_own_jobs(study):
    methods = CONFIG["methods"] | {"pfgcg": {"V": [2, 1], "iterations": 200}}
    study.configure(CONFIG | {"replicates": 2, "methods": methods})
    second = {fit("pfgcg", "V1", 1), fit("pfgcg", "V2", 1), fit("gated", replicate=1)}
    assert study.planned() == SCORE | REPORT | {
        "dataset": {"data/studies/tiny/a/r1.nc"},
        "fit": {fit("pfgcg", "V2"), fit("var_f", replicate=1), fit("mine", replicate=1), *second},
        "score_piece": {f"results/tiny/scores/a/r{replicate}.jsonl" for replicate in (0, 1)},
    }


def test_editing_figures_or_a_metric_reruns_no_fit(study):
    edit(study, "pfgcg_study/report/page.py")
    edit(study, "pfgcg/results/plotting/__init__.py")
    assert study.planned() == REPORT
    with (study.directory / "metrics/signs.py").open("a") as file:
        file.write("EDITED = True\n")
    assert set(study.planned()) == {"score_piece", "score", "report"}


def test_editing_a_kernel_reruns_only_the_fits_that_use_it(study):
    edit(study, "pfgcg/models/factorised/sweep.py")
    kernels = {"results/tiny/kernels/pfgcg.txt"}
    assert study.planned() == SCORE | REPORT | {"compile": kernels, "fit": {fit("pfgcg", "V1")}}
    edit(study, "pfgcg/models/kernels/generator.py")
    planned = study.planned()
    assert planned["fit"] == {fit("pfgcg", "V1"), fit("gated")}
    assert "dataset" not in planned


def test_an_edited_method_a_damaged_fit_and_a_deleted_one_rerun_only_themselves(study):
    with (study.directory / "methods/ridge.py").open("a") as file:
        file.write("EDITED = True\n")
    (study.directory / fit("var_f")).write_bytes(b"damaged")
    (study.directory / fit("gated")).unlink()
    assert study.planned() == SCORE | REPORT | {"fit": set(map(fit, ("mine", "var_f", "gated")))}


def test_a_second_study_leaves_the_first_alone(study):
    def contents():
        files = [*study.results.rglob("*"), *study.directory.glob("data/studies/tiny/**/*")]
        return {path: path.read_bytes() for path in files if path.is_file()}

    before = contents()
    config = {"seed": 2, "datasets": {"a": TINY_VAR}, "methods": {"var_f": {}}}
    other = Workflow(study.directory, CONFIG | config, name="other")
    other.run(other.metrics_target)
    assert pd.read_csv(other.results / "metrics.csv").method.tolist() == ["var_f"]
    assert contents() == before
    assert study.planned() == {}
