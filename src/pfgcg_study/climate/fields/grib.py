"""Finding a field among the messages of a GRIB file.

ecCodes is called message by message, because archives mix parameters, level types and forecast
steps in one file, and their folders are often closed to the index files that cfgrib writes.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pfgcg.errors import InputError

from .messages import offsets_by_kind
from .source import FieldRequest, Source

try:
    import eccodes
except (ImportError, RuntimeError) as error:
    raise InputError("Reading GRIB files needs ecCodes: pip install eccodes") from error

_EPOCH = datetime(1900, 1, 1)
_PRESSURE_LEVELS = {"isobaricInhPa": 1.0, "isobaricInPa": 0.01}


@dataclass(frozen=True)
class _Header:
    offset: int
    name: str
    level_type: str
    level: float
    minute: int
    span: int
    grid: str

    @property
    def pressure(self) -> float | None:
        scale = _PRESSURE_LEVELS.get(self.level_type)
        return scale and scale * self.level


@contextmanager
def _message(path: Path, file: BinaryIO, offset: int) -> Iterator[Any]:
    handle = None
    try:
        file.seek(offset)
        if (handle := eccodes.codes_grib_new_from_file(file)) is None:
            raise eccodes.PrematureEndOfFileError("no whole message")
        yield handle
    except eccodes.GribInternalError as error:
        raise InputError(
            f"{path}: damaged GRIB data, or a kind that ecCodes cannot decode ({error}). "
            "Get the file again, or convert it to netCDF."
        ) from error
    finally:
        if handle is not None:
            eccodes.codes_release(handle)


def _header(path: Path, file: BinaryIO, offset: int) -> _Header:
    with _message(path, file, offset) as handle:
        date, time = (eccodes.codes_get(handle, key) for key in ("dataDate", "dataTime"))
        issued = datetime.strptime(f"{date:08d}{time:04d}", "%Y%m%d%H%M")
        eccodes.codes_set(handle, "stepUnits", "m")
        start, end = (
            issued + timedelta(minutes=eccodes.codes_get(handle, key, int))
            for key in ("startStep", "endStep")
        )
        moment = _moment(start, end, eccodes.codes_get(handle, "stepType"))
        return _Header(
            offset=offset,
            name=eccodes.codes_get(handle, "shortName"),
            level_type=eccodes.codes_get(handle, "typeOfLevel"),
            level=eccodes.codes_get(handle, "level", float),
            minute=(moment - _EPOCH) // timedelta(minutes=1),
            span=(end - moment) // timedelta(minutes=1),
            grid=eccodes.codes_get(handle, "md5GridSection"),
        )


def _moment(start: datetime, end: datetime, step_type: str) -> datetime:
    """A time in the day or month that a message belongs to: as a rule, the start of its interval.

    A monthly mean of forecasts (avgad, avgfc and the like) has the times of its first forecast,
    which can start in the month before.
    """
    if end - start >= timedelta(days=28):
        return start + timedelta(days=14)
    of_forecasts = step_type.startswith("avg") and step_type != "avg"
    return end if of_forecasts and end.month != start.month else start


def _select(path: Path, headers: list[_Header], request: FieldRequest) -> list[_Header]:
    present = list(dict.fromkeys(header.name for header in headers))
    names = request.matches(present)
    if not names:
        raise request.no_variable(path, present)
    named = [header for header in headers if header.name == names[0]]
    chosen = [header for header in named if header.pressure == request.level]
    if not chosen and (levels := [h.pressure for h in named if h.pressure]):
        raise request.no_level(path, names[0], levels)
    if request.field == "olr" and names[0].endswith("ulwrf"):  # also given at the surface
        chosen = [header for header in chosen if header.level_type == "nominalTop"]
    if len({(header.level_type, header.level) for header in chosen}) != 1:
        held = ", ".join(sorted({f"{h.level_type} {h.level:g}" for h in named}))
        wanted = f"{request.level:g} hPa" if request.level else f"the {request.kind.title}"
        raise InputError(
            f"{path}: the field {request.field} needs {wanted} on one level, but "
            f"'{names[0]}' is given at: {held}. Give another file, or cut this one with grib_copy."
        )
    return chosen


def _chosen_headers(path: Path, file: BinaryIO, request: FieldRequest) -> list[_Header]:
    """One message of each kind is decoded, and then only those of the field."""

    def length(offset: int) -> int:
        with _message(path, file, offset) as handle:
            return eccodes.codes_get(handle, "totalLength")

    kinds = {offsets[0]: offsets for offsets in offsets_by_kind(path, length)}
    samples = _select(path, [_header(path, file, offset) for offset in kinds], request)
    offsets = sorted(offset for sample in samples for offset in kinds[sample.offset])
    chosen = [_header(path, file, offset) for offset in offsets]
    if len({header.grid for header in chosen}) > 1:
        raise InputError(
            f"{path}: '{chosen[0].name}' is on several grids. Cut the file with grib_copy."
        )
    return chosen


def _values(handle: Any) -> np.ndarray:
    eccodes.codes_set(handle, "missingValue", 1e30)
    values = eccodes.codes_get_values(handle)
    return np.where(values == 1e30, np.nan, values)


def scan(path: Path, request: FieldRequest) -> Source:
    """Describe the requested field of a GRIB file, without unpacking its values."""
    with path.open("rb", buffering=0) as file:
        chosen = _chosen_headers(path, file, request)
        with _message(path, file, chosen[0].offset) as handle:
            units = eccodes.codes_get(handle, "units")
            lat, lon = (eccodes.codes_get_array(handle, key) for key in ("latitudes", "longitudes"))
    (rows, row), (columns, column) = (np.unique(x, return_inverse=True) for x in (lat, lon))
    regular = len(rows) * len(columns) == len(lat)
    order = np.lexsort((column, row)) if regular else None  # undoes any scanning mode

    def read(steps: range, points: np.ndarray) -> np.ndarray:
        values = np.empty((len(steps), len(points)), dtype=np.float32)
        stored_at = points if order is None else order[points]
        with path.open("rb", buffering=0) as file:
            for position, step in enumerate(steps):
                with _message(path, file, chosen[step].offset) as handle:
                    values[position] = _values(handle)[stored_at]
        return values

    return Source(
        path=path,
        variable=chosen[0].name,
        units=units,
        calendar="standard",
        minutes=np.array([header.minute for header in chosen], dtype=np.int64),
        lat=rows if regular else lat,
        lon=columns if regular else lon,
        regular=regular,
        read=read,
        span=chosen[0].span,
    )
