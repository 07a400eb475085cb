"""Every use of numba beyond its public interface. pyproject.toml bounds numba for their sake."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.core.registry import cpu_target

NO_REFERENCE_COUNTS = {"_nrt": False}
REFERENCE_COUNTS = {"_nrt": True}
NO_PYTHON_ENTRY = {"no_cpython_wrapper": True}
NO_C_ENTRY = {"no_cfunc_wrapper": True}


def processor() -> str:
    """What numba compiles for on this machine."""
    return repr(cpu_target.target_context.codegen().magic_tuple())


class FolderLocator(UserProvidedCacheLocator):
    """Caches by the folder's name alone, where numba would add the source's path and date."""

    @classmethod
    def get_suitable_cache_subpath(cls, py_file: str) -> str:
        return "numba"

    def get_source_stamp(self) -> int:
        return 0


@contextmanager
def caching_in(directory: Path) -> Iterator[None]:
    """Numba reads these settings as it decorates. They are put back for the user's functions."""
    users = numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_DIR = str(directory)
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.FolderLocator"
    try:
        yield
    finally:
        numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES = users
