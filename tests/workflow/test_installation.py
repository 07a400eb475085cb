"""The package works outside the checkout, without the workflow's dependencies."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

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


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """A git repository of the files as they are now, committed or not."""
    if not shutil.which("git"):
        pytest.skip("needs git")
    folder = tmp_path / "repository"
    for name in ("src", "workflow", "config", "profiles"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test", cwd=folder)
    return folder


def test_a_wheel_and_a_git_url_install_and_fit(repository, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("PFGCG_CACHE_DIR", str(tmp_path / "cache"))
    run(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, cwd=repository)
    run(sys.executable, "-m", "venv", "fresh", cwd=tmp_path)
    scripts = tmp_path / "fresh" / "bin"
    for source in (next(tmp_path.glob("*.whl")), f"git+{repository.as_uri()}"):
        run(scripts / "pip", "install", "--no-compile", source, cwd=tmp_path)
        assert run(scripts / "python", "-c", SCRIPT, cwd=tmp_path).split() == ["a", "b"]
        assert "summary" in run(scripts / "pfgcg", "--help", cwd=tmp_path)
        run(scripts / "pip", "uninstall", "--yes", "pfgcg", cwd=tmp_path)
