"""Each use of numba's private parts, by name, so that an upgrade shows which one broke."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import pfgcg
from pfgcg.models.kernels import internals


def test_nrt_off_forbids_allocation():
    with pytest.raises(Exception, match="NRT"):
        numba.njit(**internals.NO_REFERENCE_COUNTS)(lambda: np.empty(3))()


def test_no_cpython_wrapper_and_no_cfunc_wrapper_leave_out_the_entry_points():
    bare = numba.njit("int64(int64)", **internals.NO_PYTHON_ENTRY, **internals.NO_C_ENTRY)
    code = bare(lambda x: x + 1).inspect_llvm((numba.int64,))
    assert "@_ZN7cpython" not in code and "@cfunc." not in code
    whole = numba.njit("int64(int64)")(lambda x: x + 1).inspect_llvm((numba.int64,))
    assert "@_ZN7cpython" in whole and "@cfunc." in whole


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
