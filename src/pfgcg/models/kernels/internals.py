"""Every use of numba beyond its public interface. pyproject.toml bounds numba for their sake."""

import pickle
import threading
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import FunctionCache, UserProvidedCacheLocator
from numba.core.ccallback import CFunc
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

NO_REFERENCE_COUNTS = {"_nrt": False}
REFERENCE_COUNTS = {"_nrt": True}
NO_PYTHON_ENTRY = {"no_cpython_wrapper": True}
NO_C_ENTRY = {"no_cfunc_wrapper": True}


def processor() -> str:
    """What numba compiles for on this machine."""
    return repr(cpu_target.target_context.codegen().magic_tuple())


def without_literal_types(kernel: Any) -> Any:
    """Stop numba from compiling a kernel again for each constant that a caller passes to it."""
    template_for = kernel.get_call_template

    def plain_template_for(arguments: Any, keywords: Any) -> Any:
        return template_for(tuple(map(numba.types.unliteral, arguments)), keywords)

    kernel.get_call_template = plain_template_for
    return kernel


class _Fragment(JITCodeLibrary):
    """A kernel as unoptimised LLVM code, which only its outermost caller turns into machine code.

    Numba would optimise and assemble each kernel together with all that it calls, so a kernel ten
    calls deep would be compiled ten times.
    """

    attributes: tuple[str, ...] = ()

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if not function.is_declaration and function.name.startswith("_ZN5pfgcg"):
                for attribute in self.attributes:
                    function.attributes.add(attribute)
        super().add_ir_module(module)

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            libraries = [self]
            for library in libraries:
                if isinstance(library, _Fragment):
                    callees = dict.fromkeys(library._linking_libraries)
                    libraries += [callee for callee in callees if callee not in libraries]
            module = self._final_module.clone()
            for library in libraries[1:]:
                if isinstance(library, _Fragment):
                    module.link_in(library._final_module, preserve=True)
            for library in libraries[1:]:
                if not isinstance(library, _Fragment):
                    module.link_in(library._get_module_for_linking(), preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage == llvm.Linkage.external:
                    function.linkage = "linkonce_odr"
            self._shared_module: Any = module
        return self._shared_module


def only_for_kernels(*attributes: str) -> dict[str, Any]:
    """The options of a kernel with no entry point, with these LLVM function attributes."""

    class FragmentCompiler(Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = _Fragment(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.attributes = attributes
            return super().compile_extra(function)

    # Unless it is set, a kernel inherits `forceinline` from whichever caller compiles it first.
    options = {"forceinline": "alwaysinline" in attributes, "pipeline_class": FragmentCompiler}
    return NO_PYTHON_ENTRY | options


def called_from_python_as(fragment: Any, plain: Any) -> Any:
    """Send Python's calls of a kernel that has no entry point to a copy that has one."""
    fragment._insert = lambda *overload: None  # into the table in which such calls are looked up
    fragment._compile_for_args = lambda *arguments, **keywords: plain
    return fragment


class FolderLocator(UserProvidedCacheLocator):
    """Caches by the folder's name alone, where numba would add the source's path and date."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return "numba"

    def get_source_stamp(self) -> int:
        return 0

    def ensure_cache_path(self) -> None:
        with suppress(OSError):  # a read-only cache can still be read
            super().ensure_cache_path()


class _ForgivingCache(FunctionCache):
    """What cannot be read is compiled again, and what cannot be saved stays in memory."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it can compile, which takes half a second. Loading
            # needs only its memory manager.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


_SETTINGS_LOCK = threading.Lock()  # numba's settings are shared by the threads of all chains


def with_cache(kernel: Any, directory: Path) -> Any:
    """Give a kernel that is not yet compiled a cache in this folder."""
    # Numba reads these settings as the cache is made. They are put back for the user's functions.
    with _SETTINGS_LOCK:
        users = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_DIR = str(directory)
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.FolderLocator"
        try:
            kernel._cache = _ForgivingCache(kernel.__wrapped__)
        finally:
            numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = users
    return kernel


def c_function(function: Any, arguments: Any, options: dict[str, Any], directory: Path) -> Any:
    """As `numba.cfunc` makes one that returns nothing, but cached in this folder."""
    compiled = with_cache(CFunc(function, (arguments, numba.void), {}, options), directory)
    compiled.compile()
    return compiled
