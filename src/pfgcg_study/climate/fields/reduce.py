"""Reducing a field's files to daily and monthly means, with one year in memory at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np

from pfgcg.errors import InputError

from . import netcdf, regrid, units
from .source import FieldRequest, Source
from .store import writing_field
from .timeline import Timeline, assemble

_BLOCK_VALUES = 2**24  # held at once, or up to twice as many to finish a compressed chunk


def scan(path: Path, request: FieldRequest) -> Source:
    """Describe one file. Its first bytes tell the format, as JRA-55's files have no suffix."""
    try:
        with path.open("rb") as file:
            start = file.read(1024)
        if b"GRIB" in start and not start.startswith((b"CDF", b"\x89HDF")):
            from . import grib

            return grib.scan(path, request)
        if start.startswith(b"CDF"):
            _check_length(path)
        return netcdf.scan(path, request)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read as netCDF or GRIB ({error.strerror}). If it is an archive, "
            "unpack it; if its download broke off, get it again."
        ) from error


def _check_length(path: Path) -> None:
    """The netCDF library reads zeros, and reports nothing, past the end of a cut classic file."""
    with netCDF4.Dataset(path) as dataset:
        needed = sum(v.size * v.dtype.itemsize for v in dataset.variables.values())
    if path.stat().st_size < needed:
        raise InputError(f"{path}: the file is cut short. Get it again.")


class _Reader:
    """Reads steps of any of a field's files, in standard units and on the field's grid."""

    def __init__(self, sources: list[Source], request: FieldRequest) -> None:
        self.sources, self.request = sources, request
        self.grid = regrid.for_source(sources[0], request.kind.tropical)
        self.notes = dict.fromkeys(note for source in sources for note in source.notes)
        self._units: dict[Path, units.Unit] = {}
        self._held: tuple[Path, int, np.ndarray] | None = None  # a block can span years

    def _regridder(self, source: Source) -> regrid.Regridder:
        first = self.sources[0]
        if source.lat is first.lat and source.lon is first.lon:
            return self.grid
        own = regrid.for_source(source, self.request.kind.tropical)
        for mine, theirs in ((own.lat, self.grid.lat), (own.lon, self.grid.lon)):
            if mine.shape != theirs.shape or not np.allclose(mine, theirs, atol=1e-3):
                raise InputError(
                    f"{source.path} is on another grid than {first.path}. The files of one field "
                    "must share their region and resolution."
                )
        return own

    def maps(self, source: Source, steps: np.ndarray) -> Iterator[np.ndarray]:
        """The map of each of some rising steps."""
        regridder = self._regridder(source)
        size = max(1, _BLOCK_VALUES // len(regridder.points))
        size = size - size % source.chunk_steps or min(source.chunk_steps, 2 * size)
        for step in steps:
            start = step - step % size
            if self._held is None or self._held[:2] != (source.path, start):
                self._held = None  # frees it first
                block = range(start, min(start + size, len(source.minutes)))
                self._held = source.path, start, self._read(source, block, regridder)
            yield self._in_standard_units(source, self._held[2][step - start])

    def _read(self, source: Source, block: range, regridder: regrid.Regridder) -> np.ndarray:
        try:
            raw = source.read(block, regridder.points)
        except (OSError, RuntimeError) as error:
            raise InputError(f"{source.path}: damaged data ({error}). Get it again.") from error
        # Not every file declares its fill value.
        raw[(raw <= units.QUANTITIES[self.request.kind.quantity].floor) | (raw >= 1e19)] = np.nan
        return regridder.from_points(raw)

    def _in_standard_units(self, source: Source, one: np.ndarray) -> np.ndarray:
        if source.path not in self._units and not np.isnan(one).all():
            mean = float(np.nanmean(one, dtype=float))
            self._units[source.path], note = units.identify(source, self.request, mean)
            self.notes.update({note: None} if note else {})
        unit = self._units.get(source.path)
        return one * np.float32(unit.scale) + np.float32(unit.shift) if unit else one


def _slot_means(reader: _Reader, timeline: Timeline, slots: np.ndarray) -> np.ndarray:
    """The mean map of each of some consecutive slots."""
    sums = np.zeros((len(slots), len(reader.grid.lat), len(reader.grid.lon)))
    for number in np.unique(timeline.file[slots]):
        source, held = reader.sources[number], timeline.file[slots] == number
        steps = timeline.step[slots][held]
        order = np.argsort(steps)
        maps = reader.maps(source, steps[order])
        for row, one in zip(np.nonzero(held)[0][order], maps, strict=True):
            if np.isnan(one).all():
                raise InputError(
                    f"{source.path}: the record has a hole: every value of '{source.variable}' is "
                    f"missing at {timeline.name(slots[row])}. Replace the file."
                )
            sums[row] += one
    sums /= timeline.file.shape[1]
    return sums


def _share_grids(sources: list[Source], source: Source) -> Source:
    """Hundreds of files with a position for every point would otherwise fill the memory."""
    if sources and all(
        np.array_equal(mine, theirs, equal_nan=True)
        for mine, theirs in ((source.lat, sources[0].lat), (source.lon, sources[0].lon))
    ):
        return replace(source, lat=sources[0].lat, lon=sources[0].lon)
    return source


def reduce_field(paths: Sequence[Path], request: FieldRequest, out: Path, keep_daily: bool) -> None:
    """Write the monthly means of a field to `out`, and its daily means if asked and possible."""
    sources: list[Source] = []
    for path in paths:
        sources.append(_share_grids(sources, scan(path, request)))
    timeline = assemble(sources)
    reader = _Reader(sources, request)
    with writing_field(out, request, sources, timeline, reader.grid, keep_daily) as writer:
        years = timeline.months // 12
        for year in np.unique(years):
            slots = np.flatnonzero(years == year)
            writer.add(slots, _slot_means(reader, timeline, slots))
        writer.annotate([*timeline.notes, *reader.notes])
