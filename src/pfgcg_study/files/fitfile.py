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
from pfgcg_study.problem import BadResult, Estimate, Links, Problem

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
    _check(estimate, len(scale), len(problem.forecast_rows))
    arrays = {
        "score": estimate.score,
        "graph": estimate.graph,
        "p_value": estimate.p_value,
        "probability": estimate.probability,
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


def _check(estimate: Estimate, variables: int, held_out: int) -> None:
    """A method of a user's own could return anything."""
    if not isinstance(estimate, Estimate):
        raise BadResult(
            f"`fit` must return a pfgcg_study.api.Estimate, not {type(estimate).__name__}."
        )
    if estimate.score is None:
        raise BadResult("its `score` is None. Give one for each (target, source).")
    square = (variables, variables)
    arrays = dict(vars(estimate))
    for view in ("link", "pair"):
        if not isinstance(links := arrays.pop(view) or Links(), Links):
            raise BadResult(f"its `{view}` must be a pfgcg_study.api.Links.")
        arrays |= {f"{view}.{field}": array for field, array in links._asdict().items()}
    by_lag = [arrays[name] for name in ("lag_score", "coefficient") if np.ndim(arrays[name]) == 3]
    lagged = "(lag, target, source)", (len(by_lag[0]) if by_lag else 1, *square)
    forms: dict[str, tuple[str, tuple[int, ...]]] = {"lag_score": lagged, "coefficient": lagged}
    forms["forecast"] = "(held-out row, variable)", (held_out, variables)
    for name, array in arrays.items():
        if array is not None:
            is_plain = name == "coefficient" and np.ndim(array) == 2  # of a method without lags
            form = forms.get("" if is_plain else name, ("(target, source)", square))
            _check_array(name, array, *form)


def _check_array(name: str, array: Any, axes: str, shape: tuple[int, ...]) -> None:
    if not (isinstance(array, np.ndarray) and array.shape == shape and array.dtype.kind in "biuf"):
        raise BadResult(
            f"its `{name}` must be a NumPy array of real numbers {axes} of shape {shape}. It is a "
            f"{type(array).__name__} of shape {getattr(array, 'shape', '?')}."
        )
    if name.endswith(("p_value", "probability")):
        array = array[~np.eye(len(array), dtype=bool)]  # A self-link need not be tested.
    if not np.isfinite(array).all():
        raise BadResult(f"its `{name}` is not finite everywhere.")
    if name.endswith("graph") and not np.isin(array, (0, 1)).all():
        raise BadResult(
            f"its `{name}` has {array[~np.isin(array, (0, 1))][0]:g}, but may hold only 0 and 1. "
            "Cut the weights at a threshold, as in `abs(weights) > 0.1`."
        )
    if name.endswith(("p_value", "probability")) and ((array < 0) | (array > 1 + 1e-9)).any():
        raise BadResult(f"its `{name}` has values outside 0 to 1.")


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
