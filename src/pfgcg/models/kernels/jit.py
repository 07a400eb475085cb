"""The decorators that compile kernels, and the cache that they compile into.

Numba notices an edit to a cached function's own file but not to the files of its callees. So each
folder of kernels has a cache named after a hash of all the source that it can call.
"""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that runs without the GIL."""
    return _compile(function, _nrt=True, fastmath={"contract"})


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that its arrays need no reference counts.

    The counts are atomic, and chains that share an array would fight over its count.
    """
    return _compile(function, _nrt=False, fastmath={"contract"})


def summing_kernel(function: Function) -> Function:
    """Compile a lean kernel whose sums may be taken in any order, so that they vectorise."""
    return _compile(function, _nrt=False, fastmath={"contract", "reassoc"})


def inner_kernel(function: Function) -> Function:
    """Compile a lean kernel that only other kernels call. Python cannot: it has no entry point.

    Entry points for large tuples of arrays would take most of the time to compile.
    """
    options = {"no_cpython_wrapper": True, "cache": False}
    return _compile(function, _nrt=False, fastmath={"contract"}, **options)


def merged(function: Function) -> Function:
    """Merge a large function into its one caller before LLVM sees it, to be optimised only once."""
    return _compile(function, _nrt=False, fastmath={"contract"}, inline="always")


def inlined(function: Function) -> Function:
    """Compile a small function into its callers, whose loops can then be vectorised."""
    return _compile(function, _nrt=False, fastmath={"contract"}, forceinline=True)


@cache
def source_hash(folder: Path) -> str:
    """Hash the kernels in `folder` together with the shared ones."""
    digest = hashlib.sha256(f"{numba.__version__} {folder}".encode())
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@contextmanager
def first_compile(folder: Path) -> Iterator[bool]:
    """Let one process at a time fill a cache, and tell it so. A full one needs no lock."""
    directory = _cache_directory(folder)
    # Machines of a cluster share the folder, but numba compiles for each kind of processor.
    host = numba.core.registry.cpu_target.target_context.codegen().magic_tuple()
    ready = directory / f"ready-{hashlib.sha256(repr(host).encode()).hexdigest()[:8]}"
    if not ready.exists():
        directory.mkdir(parents=True, exist_ok=True)
        with FileLock(_cache_root() / "compile.lock"):
            if not ready.exists():
                yield True
                ready.touch()
                return
    yield False


def _compile(function: Function, **options: Any) -> Function:
    # Numba reads this setting as it decorates. It is put back for the user's own functions.
    users_directory = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_directory(Path(inspect.getfile(function)).parent))
    try:
        return numba.njit(**_OPTIONS | options)(function)
    finally:
        numba.config.CACHE_DIR = users_directory


def _cache_directory(folder: Path) -> Path:
    return _cache_root() / f"{folder.name}-{source_hash(folder)}"


@cache
def _cache_root() -> Path:
    if chosen := os.environ.get("PFGCG_CACHE_DIR"):
        return Path(chosen).resolve()
    try:
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pfgcg"
        root.mkdir(parents=True, exist_ok=True)
        if os.access(root, os.W_OK):
            return root
    except (OSError, RuntimeError):
        pass  # No usable home folder, as in some containers: compile anew in each process.
    return Path(tempfile.mkdtemp(prefix="pfgcg-"))
