"""The decorators that compile kernels, and the cache that they compile into.

Numba notices an edit to a cached function's own file but not to the files of its callees. So each
module of kernels has a cache named after a hash of all the source that it can call.
"""

import hashlib
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from filelock import FileLock

from pfgcg.models.kernels import internals
from pfgcg.models.kernels.packing import Packed

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_IMPORT = re.compile(r"^from pfgcg\.models\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_MODELS = Path(__file__).parents[1]


def kernel(function: Function) -> Function:
    """Compile a function that runs without the GIL."""
    return _compile(function, **internals.REFERENCE_COUNTS)


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that its arrays need no reference counts.

    The counts are atomic, and chains that share an array would fight over its count.
    """
    return _compile(function)


def summing_kernel(function: Function) -> Function:
    """Compile an inner kernel whose sums may be taken in any order, so that they vectorise."""
    reordered = {"contract", "reassoc"}
    return _compile(function, fastmath=reordered, **internals.only_for_kernels("noinline"))


def inner_kernel(function: Function) -> Function:
    """Compile a lean kernel that only other kernels call. Python cannot: it has no entry point.

    Entry points for large tuples of arrays would take most of the time to compile.
    """
    return _compile(function, **internals.only_for_kernels("noinline"))


def compact_kernel(function: Function) -> Function:
    """Compile an inner kernel whose loops are not worth unrolling. It compiles much sooner."""
    return _compile(function, **internals.only_for_kernels("noinline", "optsize"))


def merged(function: Function) -> Function:
    """Merge a function into its callers before LLVM sees it. Only so can it return a view."""
    return _compile(function, inline="always")


def inlined(function: Function) -> Function:
    """Compile a small inner kernel into its callers, whose loops can then be vectorised."""
    return _compile(function, **internals.only_for_kernels("alwaysinline"))


class Step:
    """A step of a sweep: a lean kernel of two packed tuples, which is called by its address.

    Each step is compiled and cached alone, so any list of them runs with no Python in between.
    Use the class as a decorator.
    """

    def __init__(self, function: Callable[[Any, Any], None]) -> None:
        self.function = function
        self._compiled: dict[tuple[Any, Any], Any] = {}

    def address(self, first: Packed, second: Packed) -> int:
        """Where the code for such tuples lies. The first call compiles or loads it."""
        key = first.type, second.type
        if key not in self._compiled:
            options = _OPTIONS | internals.NO_REFERENCE_COUNTS
            directory = _cache_directory(Path(inspect.getfile(self.function)))
            self._compiled[key] = internals.c_function(self.function, key, options, directory)
        return int(self._compiled[key].address)


@cache
def source_hash(module: Path) -> str:
    """Hash a module with all that it imports from the models' folders, wherever they lie."""
    found = [module]
    for path in found:
        found += [imported for imported in _imports(path) if imported not in found]
    digest = hashlib.sha256(numba.__version__.encode())
    for path in found:
        digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _imports(module: Path) -> list[Path]:
    paths = []
    for origin, names in _IMPORT.findall(module.read_text(encoding="utf-8")):
        stem = _MODELS.joinpath(*origin.split("."))
        # What is imported from a package may be one of its modules.
        inside = [stem / name for name in re.findall(r"\w+", names)] if stem.is_dir() else []
        paths += [
            p / "__init__.py" if p.is_dir() else p.with_suffix(".py") for p in [stem, *inside]
        ]
    return [path for path in dict.fromkeys(paths) if path.exists()]


@contextmanager
def first_compile(module: Path) -> Iterator[bool]:
    """Let one process at a time compile a sampler's kernels, and tell it so. Later ones go on."""
    directory = _cache_directory(module)
    # Machines of a cluster share the folder, but numba compiles for each kind of processor.
    host = internals.processor(), sys.version_info[:2]
    ready = directory / f"ready-{hashlib.sha256(repr(host).encode()).hexdigest()[:8]}"
    if not ready.exists() and _is_writable(directory):
        with FileLock(_cache_root() / "compile.lock") if _has_locks(directory) else nullcontext():
            if not ready.exists():
                yield True
                ready.touch()
                return
    yield False


def _has_locks(directory: Path) -> bool:
    """Some cluster mounts have none, and there FileLock would fail or wait for ever."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        with tempfile.TemporaryFile(dir=directory) as trial:
            fcntl.flock(trial, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _is_writable(directory: Path) -> bool:
    with suppress(OSError):
        directory.mkdir(parents=True, exist_ok=True)
    return all(os.access(folder, os.W_OK) for folder in (directory, _cache_root()))


def _compile(function: Function, **options: Any) -> Function:
    lean = _OPTIONS | internals.NO_C_ENTRY | internals.NO_REFERENCE_COUNTS
    compiled = internals.without_literal_types(numba.njit(**lean | options)(function))
    if "pipeline_class" in options:  # it has no machine code of its own to keep
        return compiled
    return internals.with_cache(compiled, _cache_directory(Path(inspect.getfile(function))))


def _cache_directory(module: Path) -> Path:
    return _cache_root() / f"{module.parent.name}-{module.stem}-{source_hash(module)}"


@cache
def _cache_root() -> Path:
    if chosen := os.environ.get("PFGCG_CACHE_DIR"):
        return Path(chosen).resolve()
    try:
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pfgcg"
        root.mkdir(parents=True, exist_ok=True)
        return root
    except (OSError, RuntimeError):
        pass  # No usable home folder, as in some containers: compile anew in each process.
    return Path(tempfile.mkdtemp(prefix="pfgcg-"))
