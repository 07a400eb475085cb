"""Generated gridded fields, and the files that the climate tests write them to."""

import numpy as np
import xarray as xr

from pfgcg_study.climate.fields.reduce import reduce_field
from pfgcg_study.climate.fields.source import FieldRequest
from pfgcg_study.climate.fields.store import Field


def dates(start, end, freq="D", calendar="standard"):
    """From the start of one year, month or day up to, and without, another."""
    return xr.date_range(
        start, end, freq=freq, calendar=calendar, use_cftime=True, inclusive="left"
    )


def grid(step, south=-90, north=90):
    lat, lon = np.arange(south, north + 1e-6, step), np.arange(0.0, 360, step)
    return xr.DataArray(np.zeros((len(lat), len(lon))), {"lat": lat, "lon": lon})


def blob(on, lat, lon, height=12, width=25):
    east = (on.lon - lon + 180) % 360 - 180
    return np.exp(-(((on.lat - lat) / height) ** 2) - (east / width) ** 2)


def noise(rng, time, on):
    shape = (len(time), *on.shape)
    return xr.DataArray(rng.standard_normal(shape), {"time": time, "lat": on.lat, "lon": on.lon})


def red_noise(rng, time, memory=0.0):
    """An AR(1) series of unit variance."""
    values = rng.standard_normal(len(time))
    for step in range(1, len(time)):
        values[step] = memory * values[step - 1] + np.sqrt(1 - memory**2) * values[step]
    return xr.DataArray(values, {"time": time})


def seasons(time):
    return xr.DataArray(np.cos(2 * np.pi * np.array(time.dayofyear) / 365), {"time": time})


def write(data, path, name):
    data.transpose("time", ...).astype("f4").to_dataset(name=name).to_netcdf(path)
    return path


def read(paths, name, folder, **request):
    """Reduce files as the workflow does."""
    out = folder / f"reduced-{len(list(folder.glob('reduced-*')))}.nc"
    reduce_field(paths, FieldRequest(name, **request), out, keep_daily=True)
    return Field.open(out)


def as_field(data, name, folder):
    return read([write(data, folder / f"{name}.nc", "x")], name, folder, variable="x")


def correlation(a, b):
    return float(xr.corr(a, b))
