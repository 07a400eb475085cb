"""Finding a field and its coordinates in a netCDF file."""

import re
from functools import partial
from pathlib import Path

import cftime
import numpy as np
import xarray as xr

from pfgcg.errors import InputError

from .source import MINUTES, FieldRequest, Source
from .values import Variable, valid_range

_NAMES = {
    "latitude": r"lat|lats|latitude|nav_lat|g\d+_lat_\d+|lat_\d+",
    "longitude": r"lon|lons|longitude|nav_lon|g\d+_lon_\d+|lon_\d+",
}
_UNITS = {"latitude": r"degrees?_?n(orth)?", "longitude": r"degrees?_?e(ast)?"}
_LEVEL_NAMES = r"lv_isbl\d*|lev|level|levelist|plev\d*|pressure(_level)?|isobaric.*"
_HECTOPASCALS = {
    r"hpa|hecto[ _]?pascals?|mb|mbars?|milli[ _]?bars?": 1.0,
    r"pa|pascals?|n[ /]?m\W*2": 0.01,
    r"kpa|kilo[ _]?pascals?|cbar|centibars?": 10.0,
    r"bars?": 1000.0,
}
_LENGTHS = r"[ck]?m|(centi|kilo)?met(er|re)s?"
_STEP_NAMES = r"step|forecast_time\d*"
_MINUTES_IN = {"nanoseconds": 1 / 6e10, "seconds": 1 / 60, "minutes": 1, "hours": 60, "days": 1440}


def _open(path: Path) -> xr.Dataset:
    return xr.open_dataset(
        path, engine="netcdf4", decode_times=False, decode_timedelta=False, cache=False
    )


def scan(path: Path, request: FieldRequest) -> Source:
    """Describe the requested field of a netCDF file, reading its coordinates and at most a map."""
    with _open(path) as dataset:
        data = _find_variable(path, dataset, request)
        lat, lon = (_find_axis(path, dataset, data, axis) for axis in ("latitude", "longitude"))
        time = _find_time(path, data)
        selection, notes = _select_level(path, data, request)
        steps = [d for d in map(str, data.dims) if re.fullmatch(_STEP_NAMES, d)][:1]
        space = list(dict.fromkeys([*lat.dims, *lon.dims]))
        for dim in set(map(str, data.dims)) - {*time.dims, *steps, *space, *selection}:
            if data.sizes[dim] > 1:
                raise InputError(
                    f"{path}: '{data.name}' has an extra dimension '{dim}' of length "
                    f"{data.sizes[dim]}. Select one member first, e.g. with ncks -d {dim},0."
                )
            selection[dim] = 0
        calendar, minutes = _decode_time(path, dataset, time)
        offsets = _step_offsets(path, data, steps[0]) if steps else np.zeros(1, dtype=int)
        regular = lat.dims != lon.dims
        dims = (next(iter(time.dims), None), next(iter(steps), None), *space)
        variable = Variable.of(path, data, selection, dims)
        valid, range_notes = valid_range(data, variable)
        return Source(
            path=path,
            variable=variable.name,
            units=str(data.attrs.get("units", "")),
            calendar=calendar,
            minutes=(minutes[:, None] + offsets).ravel(),
            lat=lat.values.astype(float).ravel(),
            lon=lon.transpose(*(lon.dims if regular else lat.dims)).values.astype(float).ravel(),
            regular=regular,
            read=partial(variable.read, valid=valid),
            chunk_steps=variable.chunk_steps,
            notes=notes + range_notes,
        )


def _find_variable(path: Path, dataset: xr.Dataset, request: FieldRequest) -> xr.DataArray:
    gridded = [str(name) for name, data in dataset.data_vars.items() if data.ndim]
    names = request.matches(gridded)
    if not names and not request.variable:
        standard = re.compile(request.kind.standard_name)
        names = [n for n in gridded if standard.fullmatch(_attribute(dataset[n], "standard_name"))]
    if not names:
        raise request.no_variable(path, gridded)
    return dataset[names[0]]


def _attribute(data: xr.DataArray, key: str) -> str:
    return str(data.attrs.get(key, "")).strip().lower()


def _find_axis(path: Path, dataset: xr.Dataset, data: xr.DataArray, axis: str) -> xr.DataArray:
    for name in map(str, dataset.variables):
        candidate = dataset[name]
        if (candidate.ndim and set(candidate.dims) < set(data.dims)) and (
            re.fullmatch(_NAMES[axis], name, re.IGNORECASE)
            or re.fullmatch(_UNITS[axis], _attribute(candidate, "units"))
            or _attribute(candidate, "standard_name") == axis
        ):
            return candidate
    raise InputError(
        f"{path}: '{data.name}' has no {axis} coordinate among its dimensions "
        f"({', '.join(map(str, data.dims))}). Add one named '{axis}', in degrees."
    )


def _find_time(path: Path, data: xr.DataArray) -> xr.DataArray:
    times = [c for c in data.coords.values() if " since " in _attribute(c, "units") and c.ndim < 2]
    times = [c for c in times if not any(re.fullmatch(_STEP_NAMES, str(d)) for d in c.dims)]
    if not times:
        raise InputError(
            f"{path}: '{data.name}' has no time coordinate with units such as "
            "'days since 1900-01-01'. Add one, or set its units."
        )
    # A forecast has both the time it started and the time it is valid for.
    if any(re.fullmatch(_STEP_NAMES, str(dim)) for dim in data.dims):
        return max(times, key=lambda time: time.ndim)
    return max(times, key=lambda time: (time.ndim, time.name == "valid_time"))


def _decode_time(path: Path, dataset: xr.Dataset, time: xr.DataArray) -> tuple[str, np.ndarray]:
    values = np.atleast_1d(time.values).astype(float)
    if not values.size or not np.isfinite(values).all():
        raise InputError(f"{path}: the times in '{time.name}' are missing. Get the file again.")
    # Some models stamp a mean with the end of its interval, which is in the next day or month.
    if time.attrs.get("bounds") in dataset.variables:
        bounds = dataset[time.attrs["bounds"]].values.reshape(len(values), -1)
        if ((bounds.min(axis=1) <= values) & (values <= bounds.max(axis=1))).all():
            values = bounds.mean(axis=1)
    units, calendar = str(time.attrs["units"]), _attribute(time, "calendar") or "standard"
    calendar = {"360": "360_day"}.get(calendar, calendar)
    try:
        if units.lower().startswith("months"):  # not a length of time, so count the months
            first = cftime.num2date(0, f"days {units.split(maxsplit=1)[1]}", calendar)
            counts = first.month - 1 + np.floor(values + 1e-3).astype(int)
            dates = [
                first.replace(year=first.year + n // 12, month=n % 12 + 1, day=1) for n in counts
            ]
        else:
            dates = cftime.num2date(values, units, calendar)
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{path}: cannot read times in '{units}' with the calendar '{calendar}' ({error}). "
            "Correct those attributes."
        ) from error
    minutes = cftime.date2num(dates, MINUTES, calendar)
    return dates[0].calendar, np.rint(minutes).astype(np.int64)


def _step_offsets(path: Path, data: xr.DataArray, dim: str) -> np.ndarray:
    """Minutes from the start of a forecast to each step, or to the start of what it averages."""
    unit = _attribute(data[dim], "units")
    if unit not in _MINUTES_IN:
        raise InputError(f"{path}: the forecast steps in '{dim}' need units such as 'hours'.")
    offsets = np.rint(data[dim].values * _MINUTES_IN[unit]).astype(np.int64)
    if "_ave" in str(data.name) or _attribute(data, "GRIB_stepType") in ("avg", "accum"):
        return offsets - (offsets[1] - offsets[0] if len(offsets) > 1 else offsets[0])
    return offsets


def _pressures(path: Path, coordinate: xr.DataArray, request: FieldRequest) -> np.ndarray | None:
    """The values of a coordinate in hPa, or None if it is no axis of pressure."""
    unit = _attribute(coordinate, "units")
    scale = next((s for names, s in _HECTOPASCALS.items() if re.fullmatch(names, unit)), None)
    vertical = (
        re.fullmatch(_LEVEL_NAMES, str(coordinate.name), re.IGNORECASE)
        or _attribute(coordinate, "standard_name") == "air_pressure"
        or (unit and _attribute(coordinate, "axis") == "z")
    )
    if coordinate.ndim > 1 or not (scale or vertical) or re.fullmatch(_LENGTHS, unit):
        return None
    levels = np.atleast_1d(coordinate.values).astype(float)
    if scale:
        return levels * scale
    if request.level is None and levels.max() <= 10:
        return None  # a height in metres, or a sigma level by the ground
    if unit:
        raise InputError(
            f"{path}: the levels in '{coordinate.name}' have the unit '{unit}', which is not known "
            "as one of pressure. If they are pressures, set their units to hPa or Pa."
        )
    return levels * (0.01 if levels.max() > 1100 else 1.0)


def _select_level(
    path: Path, data: xr.DataArray, request: FieldRequest
) -> tuple[dict[str, int], tuple[str, ...]]:
    """Where the wanted level is, and a note if the file does not say which level it holds."""
    for coordinate in data.coords.values():
        if (levels := _pressures(path, coordinate, request)) is None:
            continue
        found = np.flatnonzero(np.isclose(levels, request.level or np.nan, atol=0.01))
        if not found.size:
            raise request.no_level(path, str(data.name), levels)
        return dict.fromkeys(map(str, coordinate.dims), int(found[0])), ()
    if request.level is None:
        return {}, ()
    if any(
        re.fullmatch(_LENGTHS, _attribute(c, "units")) and c.size == 1 for c in data.coords.values()
    ):
        raise InputError(
            f"{path}: '{data.name}' is at a fixed height, but the field {request.field} needs the "
            f"{request.level:g} hPa level. Give a file on pressure levels."
        )
    return {}, (f"'{data.name}' names no pressure level; taken to be {request.level:g} hPa.",)
