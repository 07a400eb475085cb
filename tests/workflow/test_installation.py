"""The package and the workflow work outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from studies import TINY_VAR

ROOT = Path(__file__).parents[2]
SCRIPT = """
import importlib.util, sys
import numpy, pandas, pfgcg
assert importlib.util.find_spec("snakemake") is None
assert pfgcg.__file__.startswith(sys.prefix)
table = pandas.DataFrame(numpy.random.default_rng(0).normal(size=(200, 2)), columns=["a", "b"])
table["b"] += table["a"].shift(fill_value=0)
post = pfgcg.fit(table, lags=1, seed=1)
assert not {"pfgcg_study", "matplotlib", "statsmodels", "torch"} & set(sys.modules)
print(*post.edges().iloc[0][["source", "target"]])
"""
HOST = """
module pfgcg:
    snakefile: "git+{url}/workflow/Snakefile@main"
    config: {config}
    {more}

use rule * from pfgcg as pfgcg_*

rule mine:
    default_target: True
    input: rules.pfgcg_score.output.metrics
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"
"""


def run(*command, cwd, path="", fails=False):
    environment = os.environ | {"PYTHONPATH": str(path)}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert bool(done.returncode) == fails, done.stderr[-3000:]
    return done.stderr if fails else done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the files as they are now, committed or not."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    folder = tmp_path_factory.mktemp("repository")
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", "--initial-branch=main", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test", cwd=folder)
    return folder


def test_a_wheel_fits_without_the_workflows_dependencies(repository, tmp_path):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, cwd=repository)
    run(sys.executable, "-m", "venv", "--without-pip", "fresh", cwd=tmp_path)
    scripts = tmp_path / "fresh" / "bin"
    pip = [sys.executable, "-m", "pip", "--python", scripts / "python", "install", "--no-compile"]
    run(*pip, "-c", ROOT / "envs/requirements.txt", *tmp_path.glob("*.whl"), cwd=tmp_path)
    assert run(scripts / "python", "-c", SCRIPT, cwd=tmp_path).split() == ["a", "b"]
    assert "Snakemake is missing" in run(scripts / "pfgcg", "init", "study", cwd=tmp_path)


def test_an_installed_workflow_runs_in_a_new_folder_and_as_a_module(repository, tmp_path):
    site = tmp_path / "site"

    def python(*arguments, **options):
        return run(sys.executable, "-m", *arguments, path=site, **options)

    url = repository.as_uri()
    python("pip", "install", "--no-deps", "--target", site, f"git+{url}", cwd=tmp_path)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(25, 2)), columns=["a", "b"])
    table.to_csv(tmp_path / "mine.csv", index=False)
    python("pfgcg", "init", "study", "--data", "mine.csv", cwd=tmp_path)
    config = tmp_path / "study/config/config.yaml"
    config.write_text(re.sub(r"  (robust|gated|pfgcg|self_links): .*\n", "", config.read_text()))
    config.write_text(config.read_text().replace("# ridge:", "ridge:"))
    python("snakemake", "--cores", "1", cwd=tmp_path / "study")
    page = (tmp_path / "study/results/default/report.html").read_text()
    assert "mine" in page and "Ridge" in page

    study = {"study": "x", "replicates": 1, "datasets": {"a": TINY_VAR}, "methods": {"var_f": {}}}
    (tmp_path / "Snakefile").write_text(HOST.format(url=url, config=study, more='prefix: "p"'))
    assert "takes no prefix" in python("snakemake", "--dry-run", cwd=tmp_path, fails=True)
    (tmp_path / "Snakefile").write_text(HOST.format(url=url, config=study, more=""))
    python("snakemake", "--cores", "1", cwd=tmp_path)
    assert pd.read_csv(tmp_path / "copy.csv").status.tolist() == ["ok"]


def test_the_conda_environments_hold_what_pip_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    # One with a marker only narrows another, for one platform.
    everything = [need for need in project["dependencies"] if ";" not in need] + extras["study"]
    for_jobs = [need for need in everything if not need.startswith("snakemake")]
    wanted = {ROOT / "envs/environment.yaml": everything}
    for file in ROOT.glob("workflow/envs/*.yaml"):
        wanted[file] = for_jobs + extras.get(file.stem, [])
    for file, needs in wanted.items():
        listed = yaml.safe_load(file.read_text())["dependencies"]
        listed = [n for one in listed for n in (one["pip"] if isinstance(one, dict) else [one])]
        named = {re.sub(r"^python-|^py(?=torch)|-base", "", need) for need in listed}
        named = {need for need in named if not re.match(r"python>|pip$", need)}
        assert named == {need.lower() for need in needs}, file
