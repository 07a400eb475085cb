"""Each use of numba's private parts, by name, so that an upgrade shows which one broke."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import pytest

import pfgcg
from pfgcg.models.kernels import internals
from pfgcg.models.kernels.packing import Packed, call_at


def test_nrt_off_forbids_allocation():
    with pytest.raises(Exception, match="NRT"):
        numba.njit(**internals.NO_REFERENCE_COUNTS)(lambda: np.empty(3))()


def test_no_cpython_wrapper_and_no_cfunc_wrapper_leave_out_the_entry_points():
    bare = numba.njit("int64(int64)", **internals.NO_PYTHON_ENTRY, **internals.NO_C_ENTRY)
    code = bare(lambda x: x + 1).inspect_llvm((numba.int64,))
    assert "@_ZN7cpython" not in code and "@cfunc." not in code
    whole = numba.njit("int64(int64)")(lambda x: x + 1).inspect_llvm((numba.int64,))
    assert "@_ZN7cpython" in whole and "@cfunc." in whole


def test_a_fragment_has_no_machine_code_and_no_copy_for_a_constant():
    def fragment(function):
        options = internals.only_for_kernels("noinline") | internals.NO_C_ENTRY
        return internals.without_literal_types(numba.njit(**options)(function))

    double = fragment(lambda x: 2 * x)
    twice = fragment(lambda x: double(double(x)) + double(1))
    assert numba.njit(lambda x: twice(x))(3) == 14
    (compiled,) = double.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name) == 0


class Inner(NamedTuple):
    count: int
    size: float


class Outer(NamedTuple):
    table: np.ndarray
    inner: Inner


def test_a_packed_tuple_lies_as_numba_expects_and_a_step_is_called_by_address():
    def add(first, second):
        first.table[1, 2] += second.table[0, 1] * first.inner.size + second.inner.count

    one, other = np.zeros((2, 3)), np.arange(6).reshape(3, 2).T
    first, second = Packed(Outer(one, Inner(1, 0.5))), Packed(Outer(other, Inner(7, 9.0)))
    step = numba.cfunc(numba.void(first.type, second.type), **internals.NO_REFERENCE_COUNTS)(add)
    numba.njit(lambda a, b, c: call_at(a, b, c))(step.address, first.address, second.address)
    assert one[1, 2] == 2 * 0.5 + 7 == one.sum()
    with pytest.raises(TypeError, match="cannot take"):
        Packed(Inner(True, 1.0))


def test_magic_tuple_names_the_processor():
    assert os.uname().machine in internals.processor()


def test_the_cache_locator_serves_a_copy_at_another_path(tmp_path):
    script = (
        "from pfgcg.models.kernels.generator import new_generator, normal;"
        "normal(new_generator(0)); print(sum(normal.stats.cache_hits.values()))"
    )
    hits = []
    for place in ("here", "there"):
        shutil.copytree(Path(pfgcg.__file__).parent, tmp_path / place / "pfgcg")
        where = {"PYTHONPATH": str(tmp_path / place), "PFGCG_CACHE_DIR": str(tmp_path / "cache")}
        hits.append(subprocess.check_output([sys.executable, "-c", script], env=os.environ | where))
    assert list(map(int, hits)) == [0, 1]


def test_a_damaged_cache_is_compiled_again_and_a_read_only_one_is_used():
    # The superuser can write anywhere, so it steps down before it touches the cache.
    script = (
        "import os, sys, numba; numba.njit(lambda: 1)();"
        "import pfgcg.models.kernels.jit as jit;"
        "jit.source_hash(jit._MODELS / 'kernels/generator.py');"
        "sys.argv[1:] and os.getuid() == 0 and os.setuid(65534);"
        "from pfgcg.models.kernels.generator import new_generator, normal;"
        "normal(new_generator(0)); print(sum(normal.stats.cache_hits.values()))"
    )
    with tempfile.TemporaryDirectory() as folder:
        cache, where = Path(folder), os.environ | {"PFGCG_CACHE_DIR": folder}

        def hits(*as_reader):
            return int(
                subprocess.check_output([sys.executable, "-c", script, *as_reader], env=where)
            )

        assert hits() == 0
        for kind in ("*.nbc", "*.nbi"):
            for file in cache.rglob(kind):
                file.write_bytes(file.read_bytes()[:40])
            assert hits() == 0
        for path in [cache, *cache.rglob("*")]:
            path.chmod(0o555)
        assert hits("as a reader") == 1
