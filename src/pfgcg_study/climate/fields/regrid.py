"""Moving maps to the grids that the recipes are defined on."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pfgcg.errors import InputError

from ..geography import spacing
from .source import Source

FINE_GRID = np.linspace(-90, 90, 145), np.arange(0, 360, 1.25)
# The rows of the global 144 x 72 grid that lie between 30°S and 30°N.
TROPICAL_GRID = np.arange(-28.75, 30, 2.5), np.arange(0, 360, 2.5)
_SAME = 1e-3  # degrees


@dataclass(frozen=True)
class Regridder:
    lat: np.ndarray
    lon: np.ndarray
    points: np.ndarray  # the flat positions in a map that it uses, so that no others are kept
    from_points: Callable[[np.ndarray], np.ndarray]  # (map, point) -> (map, lat, lon)

    def apply(self, maps: np.ndarray) -> np.ndarray:
        """From whole maps with two axes."""
        return self.from_points(maps.reshape(*maps.shape[:-2], -1)[..., self.points])


@dataclass(frozen=True)
class _Axis:
    """Linear interpolation along one axis, to those targets that the source surrounds."""

    targets: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    weight: np.ndarray  # of the upper neighbour

    @classmethod
    def between(cls, source: np.ndarray, targets: np.ndarray, periodic: bool) -> "_Axis":
        known, position = np.unique(source % 360 if periodic else source, return_index=True)
        widest = 1.01 * spacing(known)
        if periodic:
            known = np.concatenate([known[-1:] - 360, known, known[:1] + 360])
            position = np.concatenate([position[-1:], position, position[:1]])
        # A target on a source point has that point as both neighbours, so no gap spreads to it.
        lower = np.searchsorted(known, targets + _SAME) - 1
        upper = np.searchsorted(known, targets - _SAME)
        inside = (lower >= 0) & (upper < len(known))
        inside[inside] = known[upper[inside]] - known[lower[inside]] <= widest
        lower, upper, targets = lower[inside], upper[inside], targets[inside]
        width = known[upper] - known[lower]
        weight = np.divide(targets - known[lower], width, out=0.0 * width, where=width > 0)
        return cls(targets, position[lower], position[upper], weight.astype(np.float32))

    def thinned(self) -> tuple[np.ndarray, "_Axis"]:
        """The source positions that it uses, and the same interpolation from those alone."""
        used = np.union1d(self.lower, self.upper)
        lower, upper = np.searchsorted(used, [self.lower, self.upper])
        return used, replace(self, lower=lower, upper=upper)

    def apply(self, maps: np.ndarray, axis: int) -> np.ndarray:
        below = maps.take(self.lower, axis)
        if not self.weight.any():
            return below
        weight = self.weight if axis == -1 else self.weight[:, None]
        return below + weight * (maps.take(self.upper, axis) - below)


def bilinear(lat: np.ndarray, lon: np.ndarray, grid: tuple[np.ndarray, np.ndarray]) -> Regridder:
    """Interpolate from axes in any order and longitude range. Nothing is extrapolated."""
    used_rows, rows = _Axis.between(lat, grid[0], False).thinned()
    used_columns, columns = _Axis.between(lon, grid[1], True).thinned()

    def from_points(values: np.ndarray) -> np.ndarray:
        maps = values.reshape(*values.shape[:-1], len(used_rows), len(used_columns))
        return columns.apply(rows.apply(maps, -2), -1)

    points = (used_rows[:, None] * len(lon) + used_columns).ravel()
    return Regridder(rows.targets, columns.targets, points, from_points)


def interpolate(data: xr.DataArray, grid: tuple[np.ndarray, np.ndarray]) -> xr.DataArray:
    """`data`, with axes (anything, lat, lon), on the part of `grid` that it covers."""
    regridder = bilinear(data["lat"].values, data["lon"].values, grid)
    first = data.dims[0]
    coords = {first: data[first], "lat": regridder.lat, "lon": regridder.lon}
    return xr.DataArray(regridder.apply(data.values), coords, dims=data.dims)


def _on_sphere(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    y, x = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)], axis=-1)


def _nearest(lat: np.ndarray, lon: np.ndarray, grid: tuple[np.ndarray, np.ndarray]) -> Regridder:
    """For ocean models' curvilinear grids and reduced Gaussian grids."""
    from scipy.spatial import KDTree

    placed = np.flatnonzero((np.abs(lat) <= 90) & np.isfinite(lon))
    tree = KDTree(_on_sphere(lat[placed], lon[placed]))
    distance, nearest = tree.query(_on_sphere(*np.meshgrid(*grid, indexing="ij")))
    reach = tree.query(tree.data[nearest], k=5)[0][..., -1]
    inside = distance <= np.maximum(reach, np.median(reach))
    rows, columns = inside.any(axis=1), inside.any(axis=0)
    points, inside = placed[nearest[rows][:, columns]], inside[rows][:, columns]
    return Regridder(
        grid[0][rows],
        grid[1][columns],
        points.ravel(),
        lambda values: np.where(inside, values.reshape(-1, *points.shape), np.nan),
    )


def for_source(source: Source, tropical: bool) -> Regridder:
    """Tropical fields go to 2.5°. Others go to 1.25° if finer, and are otherwise only sorted."""
    grid = TROPICAL_GRID if tropical else FINE_GRID
    if not source.regular:
        regridder = _nearest(source.lat, source.lon, grid)
    else:
        own = np.unique(source.lat), np.unique(np.round(source.lon, 4) % 360)
        if min(map(len, own)) < 2 or np.abs(own[0]).max() > 90 + _SAME:
            raise InputError(
                f"{source.path}: '{source.variable}' is not a map in degrees: it has "
                f"{len(own[0])} latitudes up to {own[0].max():g} and {len(own[1])} longitudes."
            )
        coarse = not tropical and min(map(spacing, own)) > 1.25 - _SAME
        regridder = bilinear(source.lat, source.lon, own if coarse else grid)
    if min(len(regridder.lat), len(regridder.lon)) < 2:
        raise InputError(
            f"{source.path}: the grid of '{source.variable}' has almost no points between "
            f"latitudes {grid[0][0]:g} and {grid[0][-1]:g}. Give a file of a larger region."
        )
    return regridder
