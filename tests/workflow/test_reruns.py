"""One small study is run. Dry runs then show what each change would redo."""

import shutil

import pandas as pd
import pytest
from studies import TINY_VAR, Workflow, copy_project, write_own_files

from pfgcg_study.scoring.tables import KEYS

CONFIG = {
    "replicates": 1,
    "lags": [2],
    "datasets": {"a": TINY_VAR, "macro": {"methods": ["var_f"]}},
    "methods": {"pfgcg": {"V": [1], "iterations": 200}, "gated": {"iterations": 100}, "var_f": {}},
}
SCORE = {"score": {"results/tiny/metrics.csv"}}
REPORT = {"report": {"results/tiny/report.html"}}


def fit(method, setting="default", replicate=0):
    return f"results/tiny/fits/a/{method}/r{replicate}-lag2-{setting}.nc"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    study = Workflow(tmp_path_factory.mktemp("a study"), CONFIG)
    study.printed = study.run()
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
    assert metrics.method.tolist() == ["gated", "pfgcg", "var_f", "var_f"]
    assert set(metrics.status) == {"ok"}
    assert metrics.mse.notna().all()
    assert f"The report is at {finished.results / 'report.html'}" in finished.printed
    assert "core-hours" in finished.printed
    assert list(finished.results.glob("fits/**/.*")) == []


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
        "fit": {fit("pfgcg", "V2"), fit("var_f", replicate=1), *second},
    }


def test_editing_figures_reruns_no_fit(study):
    edit(study, "pfgcg_study/report/page.py")
    edit(study, "pfgcg/results/plotting/__init__.py")
    assert study.planned() == REPORT


def test_editing_a_kernel_reruns_only_the_fits_that_use_it(study):
    edit(study, "pfgcg/models/factorised/sweep.py")
    kernels = {"results/tiny/kernels/pfgcg.txt"}
    assert study.planned() == SCORE | REPORT | {"compile": kernels, "fit": {fit("pfgcg", "V1")}}
    edit(study, "pfgcg/models/kernels/generator.py")
    planned = study.planned()
    assert planned["fit"] == {fit("pfgcg", "V1"), fit("gated")}
    assert "dataset" not in planned


def test_editing_a_studys_own_file_reruns_only_its_jobs(tmp_path):
    write_own_files(tmp_path)
    methods = {"mine": {"method": "methods/ridge.py"}, "self_links": {}}
    config = {"replicates": 1, "datasets": {"a": {"kind": "datasets/chain.py"}}, "methods": methods}
    study = Workflow(tmp_path, config)
    mine, other = (
        f"results/tiny/fits/a/{name}-default.nc" for name in ("mine/r0-lag0", "self_links/r0-lag1")
    )
    study.run(mine, other)
    with (tmp_path / "methods/ridge.py").open("a") as file:
        file.write("EDITED = True\n")
    assert study.planned() == SCORE | REPORT | {"fit": {mine}}


def test_a_damaged_fit_is_named_and_deleting_it_rebuilds_it_alone(study):
    (study.directory / fit("var_f")).write_bytes(b"damaged")
    assert f"{fit('var_f')} is damaged" in study.run(study.metrics_target, fails=True)
    (study.directory / fit("var_f")).unlink()
    assert study.planned() == SCORE | REPORT | {"fit": {fit("var_f")}}


def test_a_deleted_fit_is_rebuilt(study):
    (study.directory / fit("gated")).unlink()
    assert study.planned() == SCORE | REPORT | {"fit": {fit("gated")}}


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
