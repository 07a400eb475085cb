"""A job's hash covers the code that it runs, and no more."""

import subprocess
import sys
from pathlib import Path

import pytest
from studies import TINY_VAR, run_in_process

from pfgcg.errors import InputError
from pfgcg.models import MODELS
from pfgcg_study._util import code
from pfgcg_study._util.code import ROOT, source_files
from pfgcg_study._util.digests import as_json
from pfgcg_study.planning.sources import BYSTANDERS, kind_sources, method_sources
from pfgcg_study.plugins import load_method, names

LIST_MODULES = """
import runpy, sys
runpy.run_module(sys.argv.pop(1), run_name="__main__")
print(*(m.__file__ for name, m in sys.modules.items() if name.startswith("pfgcg")), sep="\\n")
"""


def kernels_of(method):
    files = source_files(*method_sources(method), imports=True)
    return {path.parent.name for path in files if path.parent.parent == ROOT / "pfgcg/models"}


@pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning", "ignore::pfgcg.DataWarning")
def test_a_hash_covers_the_modules_that_its_job_loads(workdir):
    methods = {"var_f": {}, "pfgcg": {"iterations": 20}}
    plan = run_in_process({"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": methods})
    jobs = {kind_sources("var"): ["prepare", "--job", as_json(plan.data_job("a", 0))]}
    for fit in plan.fits:
        job = as_json({"job": plan.fit_job(fit)})
        jobs[method_sources(fit.method)] = ["fit", plan.data_path("a", 0), "--job", job]
    spared = source_files(*(pattern[1:] for pattern in BYSTANDERS), imports=True)
    for sources, (name, *arguments) in jobs.items():
        command = [sys.executable, "-c", LIST_MODULES, f"pfgcg_study.jobs.{name}", *arguments]
        printed = subprocess.check_output([*command, "--out", "out.nc"], text=True)
        loaded = {Path(line) for line in printed.splitlines() if not line.endswith("__init__.py")}
        assert len(loaded) > 8
        missed = loaded - source_files(*sources, imports=True) - spared
        assert missed <= {ROOT / "pfgcg_study/_util/project.py"}  # which the package itself loads


def test_only_a_models_own_fits_follow_its_kernels():
    assert kernels_of("pfgcg") == kernels_of("bvar_conjugate") == {"factorised", "kernels"}
    for name in names("methods"):
        model = load_method(name).model
        own = model and MODELS[model].sampler_path.split(".")[2]
        assert own in kernels_of(name) if model else not kernels_of(name)
        assert ("factorised" in kernels_of(name)) == (model == "pfgcg")
    for name in names("datasets"):
        assert not any(
            "kernels" in p.parts for p in source_files(*kind_sources(name), imports=True)
        )


@pytest.mark.parametrize("pattern", ["nothing/*.py", "!pfgcg/settings.py"])
def test_a_pattern_that_matches_nothing_is_refused(pattern):
    with pytest.raises(InputError, match="matches no file"):
        source_files("pfgcg/errors.py", pattern)


def test_code_changes_a_hash_and_comments_do_not(tmp_path, monkeypatch):
    def hashed(helper):
        root = tmp_path / str(len(list(tmp_path.iterdir())))
        (root / "pfgcg/deep").mkdir(parents=True)
        (root / "pfgcg/job.py").write_text("def run():\n    from .deep import helper\n")
        (root / "pfgcg/deep/helper.py").write_text(helper)
        monkeypatch.setattr(code, "ROOT", root)
        return code.source_hash.__wrapped__("pfgcg/job.py", imports=True)

    plain = hashed("def f(x):\n    return x + 0\n")
    assert plain == hashed('"""Words."""\ndef f(x):\n    "More."\n    return (x +\n 0)  # why\n')
    assert plain != hashed("def f(x):\n    return x + 1\n")
    assert plain != hashed("def f(x):\n    return x + 0.0\n")
