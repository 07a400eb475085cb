"""Reading the values of a netCDF variable: along its chunks, unpacked, and within its range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

_TILE_VALUES = 2**24

Range = tuple[float, float]
ANY_VALUE = (-math.inf, math.inf)


@dataclass(frozen=True)
class Variable:
    """A variable whose steps are its times, each with its forecast steps if it has any."""

    path: Path
    name: str
    selection: dict[str, int]
    dims: tuple[str | None, ...]  # of time, forecast step and space; None for one that it lacks
    sizes: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def of(
        cls, path: Path, data: xr.DataArray, selection: dict[str, int], dims: tuple[Any, ...]
    ) -> "Variable":
        chunks = dict(zip(data.dims, data.encoding.get("chunksizes") or (), strict=False))
        sizes = tuple(data.sizes.get(dim, 1) for dim in dims)
        chunk = tuple(chunks.get(dim, 1) for dim in dims)
        return cls(path, str(data.name), selection, dims, sizes, (chunk[0], sizes[1], *chunk[2:]))

    @property
    def chunk_steps(self) -> int:
        return self.chunk[0] * self.chunk[1]

    def read(self, steps: range, points: np.ndarray, valid: Range = ANY_VALUE) -> np.ndarray:
        """(step, point), unpacking each compressed chunk once and holding one tile at a time."""
        each = self.sizes[1]
        first, stop = steps.start // each, -(-steps.stop // each)
        tile = self._tile()
        corners, within = np.divmod(
            np.unravel_index(points, self.sizes[2:]), np.array(tile[2:])[:, None]
        )
        tile_of = np.ravel_multi_index(tuple(corners), self.sizes[2:])
        with xr.open_dataset(self.path, engine="netcdf4", decode_cf=False, cache=False) as dataset:
            stored = dataset[self.name].variable.isel(self.selection)
            packed = np.empty((stop - first, each, len(points)), stored.dtype)
            for one in np.unique(tile_of):
                held = np.flatnonzero(tile_of == one)
                place = zip(corners[:, held[0]], tile[2:], strict=True)
                space = [slice(n * size, (n + 1) * size) for n, size in place]
                for time in range(first - first % tile[0], stop, tile[0]):
                    low, high = max(time, first), min(time + tile[0], stop)
                    part = self._load(stored, [slice(low, high), slice(None), *space])
                    packed[low - first : high - first, :, held] = part[:, :, *within[:, held]]
        packed = packed.reshape(-1, len(points))[steps.start % each :][: len(steps)]
        values = _unpacked(packed, stored.attrs)
        if valid != ANY_VALUE:
            values[(values < valid[0]) | (values > valid[1])] = np.nan
        return values

    def _tile(self) -> list[int]:
        """As many whole chunks as fit the budget, and at least one."""
        tile = list(self.chunk)
        for axis in reversed(range(len(tile))):
            room = max(1, _TILE_VALUES // math.prod(tile))
            tile[axis] *= min(room, -(-self.sizes[axis] // tile[axis]))
        return tile

    def _load(self, stored: xr.Variable, slices: list[slice]) -> np.ndarray:
        cut = {dim: part for dim, part in zip(self.dims, slices, strict=True) if dim}
        lacking = [axis for axis, dim in enumerate(self.dims) if not dim]
        return np.expand_dims(stored.isel(cut).load().transpose(*cut).values, lacking)


def _unpacked(packed: np.ndarray, attributes: Mapping[Any, Any]) -> np.ndarray:
    raw = xr.Dataset({"value": (("step", "point"), packed, attributes)})
    decoded = xr.decode_cf(raw, decode_times=False, decode_coords=False, decode_timedelta=False)
    return decoded["value"].values.astype(np.float32, copy=False)


def valid_range(data: xr.DataArray, variable: Variable) -> tuple[Range, tuple[str, ...]]:
    """The declared range in unpacked units, and a note if it cannot be meant for these values.

    CF gives the range of packed data in packed units and older files do not. Its type tells which,
    unless that would rule out most of the first map. Distinct values are counted, since a code for
    missing data can fill most of a map.
    """
    given = data.attrs.get("valid_range")
    if given is None:
        given = [data.attrs.get("valid_min"), data.attrs.get("valid_max")]
    ends = [end for end in np.ravel(given) if end is not None]
    if not ends:
        return ANY_VALUE, ()
    if np.size(given) != 2 or any(isinstance(end, str) for end in ends):
        return ANY_VALUE, (f"The valid range of '{data.name}' is not two numbers, so is ignored.",)
    low, high = (float(a if b is None else b) for a, b in zip(ANY_VALUE, given, strict=True))
    scale = float(data.encoding.get("scale_factor", 1))
    offset = float(data.encoding.get("add_offset", 0))
    readings = [(low, high), tuple(sorted([low * scale + offset, high * scale + offset]))]
    if np.asarray(ends[0]).dtype.kind in "iu" or data.encoding["dtype"].kind == "f":
        readings.reverse()
    first_map = variable.read(range(1), np.arange(math.prod(variable.sizes[2:])))
    distinct = np.unique(first_map[np.isfinite(first_map)])
    for least, most in readings:
        # Unpacking rounds, and a value on the bound is valid.
        least, most = (end + side * 1e-6 * abs(end) for end, side in ((least, -1), (most, 1)))
        if 2 * ((distinct >= least) & (distinct <= most)).sum() >= len(distinct):
            return (least, most), ()
    return ANY_VALUE, (
        f"Most values of '{data.name}' are outside its valid range of {low:g} to {high:g}, "
        "which is ignored.",
    )
