"""The decorators that compile kernels, and the cache that they compile into.

Numba notices an edit to a cached function's own file but not to the files of its callees. So each
module of kernels has a cache named after a hash of all the source that it can call.

In *plain mode* only numba's public interface is used, and nothing is cached. With
NUMBA_DISABLE_JIT=1 the kernels are then ordinary Python, which a debugger can step through.
"""

import hashlib
import inspect
import math
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
import numpy as np
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_IMPORT = re.compile(r"^ *from pfgcg\.models\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
_MODELS = Path(__file__).parents[1]

IS_PLAIN = bool(numba.config.DISABLE_JIT or os.environ.get("PFGCG_PLAIN"))
if not IS_PLAIN:
    try:
        from pfgcg.models.kernels import internals, packing

        packing.check_layout()
    except (ImportError, AttributeError, TypeError) as error:
        IS_PLAIN = True
        warnings.warn(
            f"numba {numba.__version__} is not as pfgcg expects inside ({error}). Results are "
            "the same, but the sampler compiles anew in each process. Upgrade pfgcg, or install "
            "an earlier numba.",
            stacklevel=2,
        )


def kernel(function: Function) -> Function:
    """Compile a function that runs without the GIL."""
    return _compile(function, allocates=True)


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, so that its arrays need no reference counts.

    The counts are atomic, and chains that share an array would fight over its count.
    """
    return _compile(function)


def summing_kernel(function: Function) -> Function:
    """Compile an inner kernel whose sums may be taken in any order, so that they vectorise."""
    return _compile(function, "noinline", fastmath={"contract", "reassoc"})


def inner_kernel(function: Function) -> Function:
    """Compile a lean kernel for other kernels. It gets an entry point only if Python calls it.

    Entry points for large tuples of arrays would take most of the time to compile.
    """
    return _compile(function, "noinline")


def compact_kernel(function: Function) -> Function:
    """Compile an inner kernel whose loops are not worth unrolling. It compiles much sooner."""
    return _compile(function, "noinline", "optsize")


def merged(function: Function) -> Function:
    """Merge a function into its callers before LLVM sees it. Only so can it return a view."""
    return _compile(function, inline="always")


def inlined(function: Function) -> Function:
    """Compile a small inner kernel into its callers, whose loops can then be vectorised."""
    return _compile(function, "alwaysinline")


class Step:
    """A step of a sweep: a lean kernel of two named tuples. `steps.py` runs a list of them.

    Each step is compiled and cached alone, so any list of them runs with no Python in between.
    Use the class as a decorator.
    """

    def __init__(self, function: Callable[[Any, Any], None]) -> None:
        self.function, self._plain = function, _plain(function, _OPTIONS)
        self._compiled: dict[tuple[Any, Any], Any] = {}

    def __call__(self, first: Any, second: Any) -> None:
        self._plain(first, second)

    def address(self, *types: Any) -> int:
        """Where the code for packed tuples of these types lies. The first call compiles it."""
        if types not in self._compiled:
            options = _OPTIONS | internals.NO_REFERENCE_COUNTS
            directory = _cache_directory(Path(inspect.getfile(self.function)))
            self._compiled[types] = internals.c_function(self.function, types, options, directory)
        return int(self._compiled[types].address)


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
    if IS_PLAIN:
        yield False
        return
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


def _compile(function: Function, *inner: str, allocates: bool = False, **options: Any) -> Function:
    """`inner` holds the LLVM function attributes of an inner kernel."""
    options = _OPTIONS | options
    plain = _plain(function, options)
    if IS_PLAIN:
        return plain
    options |= internals.NO_C_ENTRY
    options |= internals.REFERENCE_COUNTS if allocates else internals.NO_REFERENCE_COUNTS
    options |= internals.only_for_kernels(*inner) if inner else {}
    compiled = internals.without_literal_types(numba.njit(**options)(function))
    if inner:  # it has no machine code of its own to keep
        return internals.called_from_python_as(compiled, plain)
    return internals.with_cache(compiled, _cache_directory(Path(inspect.getfile(function))))


def _plain(function: Function, options: dict[str, Any]) -> Function:
    if not numba.config.DISABLE_JIT:
        return numba.njit(**options)(function)
    # Kernels count on log(0) and the like giving infinities, as NumPy's do and Python's do not.
    if "math" in function.__globals__:
        ieee = {name: getattr(np, name) for name in ("exp", "log", "log1p", "sqrt")}
        function.__globals__["math"] = SimpleNamespace(**vars(math) | ieee)
    return np.errstate(all="ignore")(function)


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
