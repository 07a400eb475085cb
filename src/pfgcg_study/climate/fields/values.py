"""Reading the values of a netCDF variable: along its chunks, unpacked, and within its range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pfgcg_io.formats import cf
from pfgcg_io.formats.cf import ANY_VALUE, Range

_TILE_VALUES = 2**24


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
            values[cf.is_outside(values, valid)] = np.nan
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
    """The range of true values, as judged on the first map, and notes on it."""
    points = math.prod(variable.sizes[2:])
    return cf.valid_range(data, lambda: variable.read(range(1), np.arange(points)))
