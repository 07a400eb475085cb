"""Bayesian Granger-causal graphs: which time series drive which, and how sure one can be."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pfgcg.errors import ConvergenceWarning, DataWarning, InputError
from pfgcg.version import __version__

if TYPE_CHECKING:
    from pfgcg.data.reading import read
    from pfgcg.fitting import fit
    from pfgcg.results.posterior import Posterior, load

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
    "Posterior",
    "__version__",
    "fit",
    "load",
    "read",
]

# Imported on first use, so that parsing the workflow loads neither numba nor xarray.
_HOMES = {
    "fit": "fitting",
    "Posterior": "results.posterior",
    "load": "results.posterior",
    "read": "data.reading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pfgcg' has no attribute {name!r}")
    return getattr(import_module(f"pfgcg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
