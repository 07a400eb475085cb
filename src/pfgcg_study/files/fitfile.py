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
from pfgcg_study.problem import Estimate, Links, Problem

OK = "ok"
_VIEWS = ("", "link_", "pair_")  # lagged links, links at any lag or none, and pairs
_SCORED = (
    *("score", "graph", "lag_score", "p_value", "probability"),
    *(view + field for view in _VIEWS[1:] for field in Links._fields),
)
_AXES = ("lag", "target", "source")


class Summary(NamedTuple):
    """All that scoring needs. The draws are not read."""

    attrs: dict[str, Any]
    lagged: Links
    link: Links
    pair: Links
    lag_score: np.ndarray | None

    @property
    def score(self) -> np.ndarray | None:
        return self.lagged.score

    def any_link(self) -> Links:
        """Links at any lag or within the step, or the lagged ones if it knows no others."""
        if self.link.probability is not None and self.link.score is None:
            return self.link._replace(score=self.link.probability)
        return self.lagged if self.link.score is None else self.link

    @property
    def mse(self) -> float:
        return float(self.attrs.get("held_out_mse", np.nan))


def labelled(estimate: Estimate, problem: Problem) -> xr.DataTree:
    """A baseline's result with names on its axes, and coefficients in the data's units."""
    scale = problem.design.scale
    _check_shapes(estimate, len(scale), len(problem.forecast_rows))
    arrays = {
        "score": estimate.score,
        "graph": estimate.graph,
        "p_value": estimate.p_value,
        "lag_score": estimate.lag_score,
        "coefficient": (
            None if estimate.coefficient is None else estimate.coefficient * scale[:, None] / scale
        ),
    }
    for view, links in (("link_", estimate.link), ("pair_", estimate.pair)):
        arrays |= {view + field: array for field, array in (links or Links())._asdict().items()}
    names = list(problem.recordings.variables)
    root = xr.Dataset(
        {
            key: (_AXES[-array.ndim :], array.astype(np.int8) if "graph" in key else array)
            for key, array in arrays.items()
            if array is not None
        },
        {"target": names, "source": names},
        {"held_out_mse": problem.held_out_mse(estimate.forecast), "probabilistic": 0},
    )
    if "lag" in root.dims:
        root = root.assign_coords(lag=np.arange(1, root.sizes["lag"] + 1))
    return xr.DataTree(root)


def _check_shapes(estimate: Estimate, variables: int, held_out: int) -> None:
    """A method of a user's own could return anything."""
    if not isinstance(estimate, Estimate):
        raise InputError(
            "A method's `fit` must return a pfgcg_study.problem.Estimate, not "
            f"{type(estimate).__name__}."
        )
    square = (variables, variables), "(target, source)"
    wanted = dict.fromkeys(("score", "graph", "p_value"), square)
    wanted["forecast"] = (held_out, variables), "(held-out row, variable)"
    for name, (shape, axes) in wanted.items():
        array = getattr(estimate, name)
        is_left_out = array is None and name != "score"
        if not is_left_out and not (isinstance(array, np.ndarray) and array.shape == shape):
            raise InputError(
                f"The method's `{name}` must be a NumPy array {axes} of shape {shape}. It is a "
                f"{type(array).__name__} of shape {np.shape(array)}."
            )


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
    if attrs.get("probabilistic"):
        arrays.setdefault("probability", arrays["score"])
    lagged, link, pair = (Links(*(arrays.get(v + f) for f in Links._fields)) for v in _VIEWS)
    return Summary(attrs, lagged, link, pair, arrays.get("lag_score"))


def _checksum(arrays: Iterable[np.ndarray]) -> int:
    """netCDF notices damage to its own structure, but not to the numbers of a small array."""
    return zlib.crc32(b"".join(array.astype("<f8").tobytes() for array in arrays))
