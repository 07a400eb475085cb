"""The first compile covers every kernel, under a lock if there is one, and notices every edit."""

import errno
import fcntl
import os
import shutil
from contextlib import nullcontext

import numpy as np
import pytest
from filelock import FileLock, Timeout

import pfgcg
from pfgcg.inference import sampling
from pfgcg.models.kernels import jit

MODULE = jit._MODELS / "kernels/generator.py"


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_cache_root", lambda: tmp_path)
    return tmp_path


def test_others_wait_for_the_first_compile(empty_cache):
    with jit.first_compile(MODULE) as is_first, pytest.raises(Timeout):
        assert is_first
        FileLock(empty_cache / "compile.lock").acquire(timeout=0)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOSYS])
def test_a_file_system_without_locks(code, empty_cache, monkeypatch):
    def refuse(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", refuse)
    for expected in (True, False):
        with jit.first_compile(MODULE) as is_first:
            assert is_first == expected


def test_a_module_that_is_imported_from_its_package_is_hashed(tmp_path, monkeypatch):
    hashes = set()
    original = jit._MODELS / "kernels"
    for copy, edit in enumerate(["", "", "# an edit\n"]):
        kernels = shutil.copytree(original, tmp_path / str(copy) / "kernels")
        with (kernels / "internals.py").open("a") as source:
            source.write(edit)
        monkeypatch.setattr(jit, "_MODELS", kernels.parent)
        hashes.add(jit.source_hash(kernels / "generator.py"))
    assert len(hashes) == 2


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", ["gated", "robust"])
def test_a_fit_with_groups_needs_no_step_that_the_first_compile_left_out(model, monkeypatch):
    used, address = [], jit.Step.address

    def noted(step, first, second):
        used.append((step, first, second))
        return address(step, first, second)

    monkeypatch.setattr(jit.Step, "address", noted)
    monkeypatch.setattr(sampling, "_loaded", set())
    monkeypatch.setattr(sampling, "first_compile", lambda module: nullcontext(True))
    sampling.compile_kernels(model)
    compiled = set(used)
    used.clear()
    subjects = np.random.default_rng(0).standard_normal((4, 40, 2))
    pfgcg.fit(subjects, model=model, groups=list("aabb"), iterations=20, seed=0, progress=False)
    assert "update_groups" in {step.function.__name__ for step, *_ in used}
    assert set(used) <= compiled
