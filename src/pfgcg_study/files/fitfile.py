"""The file of a fit: `score(target, source)` and a few attributes, whatever the method.

A sampler's file is its whole posterior with these added, so `pfgcg.load` opens it.
"""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from pfgcg.errors import InputError
from pfgcg.results.storage import FORMAT_VERSION, write_tree
from pfgcg_study.baselines.estimate import Estimate
from pfgcg_study.problem import Problem

OK = "ok"
_SCORED = ("score", "graph", "lag_score")
_AXES = ("lag", "target", "source")


class Summary(NamedTuple):
    """All that scoring needs. The draws are not read."""

    attrs: dict[str, Any]
    score: np.ndarray | None
    graph: np.ndarray | None
    lag_score: np.ndarray | None

    @property
    def mse(self) -> float:
        return float(self.attrs.get("held_out_mse", np.nan))


def labelled(estimate: Estimate, problem: Problem) -> xr.DataTree:
    """A baseline's result with names on its axes, and coefficients in the data's units."""
    scale = problem.design.scale
    arrays = {
        "score": estimate.score,
        "graph": None if estimate.graph is None else estimate.graph.astype(np.int8),
        "lag_score": estimate.lag_score,
        "coefficient": (
            None if estimate.coefficient is None else estimate.coefficient * scale[:, None] / scale
        ),
    }
    names = list(problem.recordings.variables)
    root = xr.Dataset(
        {key: (_AXES[-array.ndim :], array) for key, array in arrays.items() if array is not None},
        {"target": names, "source": names},
        {"held_out_mse": problem.held_out_mse(estimate.forecast), "probabilistic": 0},
    )
    if "lag" in root.dims:
        root = root.assign_coords(lag=np.arange(1, root.sizes["lag"] + 1))
    return xr.DataTree(root)


def write_fit(tree: xr.DataTree, path: Path) -> None:
    tree.attrs.setdefault("format_version", FORMAT_VERSION)
    tree.attrs["checksum"] = _checksum(np.asarray(tree[name]) for name in _SCORED if name in tree)
    write_tree(tree, path)


def read_summary(path: str | Path) -> Summary:
    try:
        with netCDF4.Dataset(path) as file:
            file.set_auto_mask(False)
            attrs = {name: file.getncattr(name) for name in file.ncattrs()}
            arrays = {name: file[name][:] for name in _SCORED if name in file.variables}
        if attrs.get("checksum") != _checksum(arrays.values()):
            raise OSError("its scores do not match their checksum")
    except (OSError, RuntimeError, LookupError, AttributeError, UnicodeError) as error:
        raise InputError(
            f"The fit file {path} is damaged ({error}). To rebuild it, delete it and run the "
            "study again."
        ) from error
    return Summary(attrs, *map(arrays.get, _SCORED))


def _checksum(arrays: Iterable[np.ndarray]) -> int:
    """netCDF notices damage to its own structure, but not to the numbers of a small array."""
    return zlib.crc32(b"".join(array.astype("<f8").tobytes() for array in arrays))
