"""The file that holds a reduced field: written a year at a time, and read only as needed."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import cftime
import netCDF4
import numpy as np
import xarray as xr

from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError

from ..geography import Box
from ..periods import Period, describe_months
from ..timeaxis import DECODE, month_span, month_starts
from .regrid import Regridder
from .source import FieldRequest, Source
from .timeline import DAYS, Timeline
from .units import QUANTITIES

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Field:
    """Maps with axes (time, lat, lon), both rising. A point that is ever missing is always NaN."""

    name: str
    files: str  # the user's files, for messages
    monthly: xr.DataArray
    stored_daily: xr.DataArray | None = None  # on disk until a part of it is read
    notes: tuple[str, ...] = ()

    @classmethod
    def open(cls, path: Path) -> "Field":
        dataset = xr.open_dataset(path, engine="netcdf4", decode_times=DECODE, cache=False)
        monthly = dataset["monthly"].load()
        monthly.values[:, np.isnan(monthly.values).any(axis=0)] = np.nan
        daily = dataset["daily"].rename(day="time") if "daily" in dataset else None
        notes = tuple(f"{dataset.field}: {note}" for note in dataset.notes.splitlines())
        return cls(dataset.field, dataset.files, monthly, daily, notes)

    @property
    def present(self) -> xr.DataArray:
        """True at the grid points that are never missing."""
        return self.monthly.isel(time=0, drop=True).notnull()

    def daily(self, index: str) -> xr.DataArray:
        """The daily maps, in which points outside `present` must still be ignored."""
        if self.stored_daily is None:
            raise InputError(
                f"{self.files}: {index} needs daily data, but the field {self.name} is monthly. "
                "Give daily or 6-hourly files, or ask only for indices that monthly data allow."
            )
        return self.stored_daily

    def require(self, index: str, base: Period, box: Box | None = None) -> None:
        """Refuse a record that lacks part of the base period, or of the region."""
        record = month_span(self.monthly)
        if base.months[0] not in record or base.months[-1] not in record:
            raise InputError(
                f"{self.files}: the base period {base} reaches outside the record of {self.name}, "
                f"{describe_months(record)}. Add files, move `base_period`, or set "
                "`trim_base_period: true` to use the years that overlap, if there are two or more."
            )
        if box and not (box.covered_by(self.monthly) and box.cut(self.present).any()):
            lat, lon = self.monthly["lat"].values, self.monthly["lon"].values
            raise InputError(
                f"{self.files}: {index} needs {self.name} over {box}, but the grid spans "
                f"{Box(lat[0], lat[-1], lon[0], lon[-1])} or has no values there. "
                "Give files of that region."
            )


def base_of(fields: Iterable[Field], base_period: Sequence[object], trim: bool) -> Period:
    """The config's base period, perhaps cut to the months that all the fields have."""
    base = Period.parse(*base_period)
    for field in fields if trim else ():
        base = base.within(month_span(field.monthly))
    return base


class _Writer:
    def __init__(self, dataset: netCDF4.Dataset, timeline: Timeline) -> None:
        self.dataset, self.months = dataset, timeline.months

    def add(self, slots: np.ndarray, maps: np.ndarray) -> None:
        """Store the maps of consecutive slots that make up whole months."""
        if "daily" in self.dataset.variables:
            self.dataset["daily"][slots[0] : slots[-1] + 1] = maps
        months, starts = np.unique(self.months[slots], return_index=True)
        means = [days.mean(axis=0) for days in np.split(maps, starts[1:])]
        first = months[0] - self.months[0]
        self.dataset["monthly"][first : first + len(months)] = np.stack(means)

    def annotate(self, notes: list[str]) -> None:
        self.dataset.setncattr("notes", "\n".join(notes))


@contextmanager
def writing_field(
    out: Path,
    request: FieldRequest,
    sources: list[Source],
    timeline: Timeline,
    grid: Regridder,
    keep_daily: bool,
) -> Iterator[_Writer]:
    first, last = (sources[number].path for number in timeline.file[[0, -1], 0])
    months = cftime.date2num(month_starts(np.unique(timeline.months)), DAYS)
    axes = {
        "lat": (grid.lat, {"units": "degrees_north", "standard_name": "latitude"}),
        "lon": (grid.lon, {"units": "degrees_east", "standard_name": "longitude"}),
        "time": (months, {"units": DAYS, "calendar": "proleptic_gregorian"}),
    }
    variables = {"monthly": "time"}
    if keep_daily and timeline.daily:
        axes["day"] = timeline.days, {"units": DAYS, "calendar": timeline.calendar}
        variables["daily"] = "day"
    with replacing(out) as partial, netCDF4.Dataset(partial, "w") as dataset:
        dataset.set_fill_off()
        files = str(first) if len(sources) == 1 else f"{first} to {last} ({len(sources)} files)"
        dataset.setncatts(
            {"format_version": FORMAT_VERSION, "field": request.field, "files": files}
        )
        for name, (values, attributes) in axes.items():
            dataset.createDimension(name, len(values))
            dataset.createVariable(name, "f8", (name,)).setncatts(attributes)
            dataset[name][:] = values
        for name, time in variables.items():
            variable = dataset.createVariable(name, "f4", (time, "lat", "lon"))
            variable.setncattr("long_name", f"{name} mean {request.kind.title}")
            variable.setncattr("units", QUANTITIES[request.kind.quantity].units[0].name)
        yield _Writer(dataset, timeline)
