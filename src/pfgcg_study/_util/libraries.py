"""The versions of the libraries that a job has imported, and of those that are installed now."""

import re
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from pfgcg_study._util.digests import content_hash

_OURS = ("_", "pfgcg", "sitecustomize")
_SITES = ("site-packages", "dist-packages")


def imported_versions() -> dict[str, str]:
    """By the name of each top-level module. A study's own files have a hash of their own."""
    versions = {"python": sys.version.split()[0]}
    for name, module in sorted(sys.modules.copy().items()):
        if "." in name or name in sys.stdlib_module_names or name.startswith(_OURS):
            continue
        known = getattr(module, "__dict__", {})  # A lazy module would load on getattr.
        if known.get("__name__") != name or not known.get("__file__"):
            continue
        place = _place(known["__file__"])
        if place.parent != Path.cwd():
            stated = known.get("__version__")
            if version := _version(name, place) or (isinstance(stated, str) and stated):
                versions[name] = version
    return versions


def installed_version(name: str) -> str | None:
    """What `imported_versions` would give for this module, found without importing it."""
    with suppress(ImportError, ValueError):
        if (spec := find_spec(name)) and spec.origin:
            return _version(name, _place(spec.origin)) or _distribution_version(name)
    return None


def _place(file: str) -> Path:
    """A package's folder, or a lone module's file."""
    path = Path(file).absolute()
    return path.parent if path.stem == "__init__" else path


@cache
def _version(name: str, place: Path) -> str | None:
    """Code outside site-packages, as in a colleague's checkout, changes under one version."""
    if place.parent.name in _SITES:
        return _distributions_in(place.parent).get(name.lower())
    files = sorted(place.rglob("*.py")) if place.is_dir() else [place]
    with suppress(OSError):
        return f"checksum {content_hash(files)[:8]}"
    return None


@cache
def _distributions_in(site: Path) -> dict[str, str]:
    """From the folders' names, since reading their metadata takes longer than many a fit."""
    names = (re.fullmatch(r"([^-]+)-(.+)\.dist-info", path.name) for path in site.iterdir())
    return {found[1].lower(): found[2] for found in names if found}


def _distribution_version(name: str) -> str | None:
    """For a module that is named unlike its distribution, as `sklearn` is."""
    from importlib.metadata import version

    return next(map(version, _providers().get(name, ())), None)


@cache
def _providers() -> dict[str, list[str]]:
    from importlib.metadata import packages_distributions

    return dict(packages_distributions())
