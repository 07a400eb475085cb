"""One field, written as each archive writes it, must be read as the same field."""

import numpy as np
import pytest
import xarray as xr
from climate_fields import dates, grid, noise, read, write
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgcg.errors import InputError
from pfgcg_study.climate.fields import reduce, values
from pfgcg_study.climate.fields.regrid import TROPICAL_GRID, bilinear

G = 9.80665


def six_hourly(calendar="standard"):
    time = dates("2000-01-01", "2000-04-01", "6h", calendar)
    return 5500 + 50 * noise(np.random.default_rng(0), time, grid(30))


def on_levels(height, name, levels, units):
    stack = xr.concat([height - 4000, height, height + 5000], name)
    return stack.assign_coords({name: (name, levels, {"units": units} if units else {})})


def jra55_ncl(height):
    data = on_levels(height, "lv_ISBL1", [850, 500, 250], "hPa").sortby("lat", ascending=False)
    data = data.rename(time="initial_time0_hours", lat="g0_lat_2", lon="g0_lon_3")
    return data.assign_attrs(units="gpm").to_dataset(name="HGT_GDS0_ISBL")


def era5(height):
    data = on_levels(height * G, "pressure_level", [850.0, 500, 250], "hPa").assign_coords(number=0)
    data = data.assign_coords(lon=(data.lon + 180) % 360 - 180).sortby("lon")
    data = data.rename(time="valid_time", lat="latitude", lon="longitude")
    return data.assign_attrs(units="m**2 s**-2").to_dataset(name="z")


def cmip(height):
    return on_levels(height, "plev", [85000.0, 50000, 25000], "Pa").to_dataset(name="zg")


def ncep_packed(height):
    data = on_levels(height, "level", [850, 500, 250], "millibar").to_dataset(name="hgt")
    data.hgt.encoding = {"dtype": "i2", "scale_factor": 0.2, "add_offset": 6e3, "_FillValue": 32767}
    return data


def unlabelled_geopotential_with_a_repeated_meridian(height):
    closed = xr.concat([height, height.isel(lon=[0]).assign_coords(lon=[360.0])], "lon")
    return (closed * G).transpose("lon", "time", "lat").to_dataset(name="z500")


def standard_name_only(height):
    return height.assign_attrs(standard_name="geopotential_height").to_dataset(name="field")


@pytest.mark.parametrize(
    "style",
    [
        jra55_ncl,
        era5,
        cmip,
        ncep_packed,
        unlabelled_geopotential_with_a_repeated_meridian,
        standard_name_only,
    ],
)
def test_archive_conventions_give_the_same_means(style, tmp_path):
    height = six_hourly()
    style(height).to_netcdf(tmp_path / "in.nc")
    field = read([tmp_path / "in.nc"], "z500", tmp_path)
    np.testing.assert_array_equal(field.monthly.lon, height.lon)
    np.testing.assert_array_equal(field.monthly.lat, height.lat)
    np.testing.assert_allclose(field.daily("PSA"), height.resample(time="D").mean(), atol=0.11)
    np.testing.assert_allclose(field.monthly, height.resample(time="MS").mean(), atol=0.11)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "all_leap", "julian"])
def test_files_may_be_cut_anywhere_and_come_in_any_order(calendar, tmp_path):
    height = six_hourly(calendar)
    parts = [height[202:], height[:37][::-1], height[37:202:2], height[38:202:2]]
    paths = [write(part, tmp_path / f"{n}.nc", "hgt") for n, part in enumerate(parts)]
    field = read(paths, "z500", tmp_path)
    assert field.daily("PSA").time.dt.calendar == calendar
    np.testing.assert_allclose(field.monthly, height.resample(time="MS").mean(), atol=0.01)


def test_part_months_at_the_ends_are_dropped(tmp_path):
    field = read([write(six_hourly()[1:-1], tmp_path / "in.nc", "hgt")], "z500", tmp_path)
    assert list(field.monthly.time.dt.month) == [2]
    assert field.daily("PSA").sizes["time"] == 29
    assert field.notes[:2] == (
        "z500: 2000-01 is left out, as it lacks the step of 2000-01-01 00:00.",
        "z500: 2000-03 is left out, as it lacks the step of 2000-03-31 18:00.",
    )


def test_a_mean_stamped_at_its_end_belongs_to_its_own_month(tmp_path):
    data = six_hourly()[:3].assign_coords(time=[31.0, 59, 90]).to_dataset(name="zg")
    data["bounds"] = ("time", "ends"), [[0.0, 31], [31, 59], [59, 90]]
    data.time.attrs = {"units": "days since 0001-01-01", "calendar": "noleap", "bounds": "bounds"}
    data.to_netcdf(tmp_path / "in.nc")
    time = read([tmp_path / "in.nc"], "z500", tmp_path).monthly.time.values
    assert [(date.year, date.month) for date in time] == [(1, 1), (1, 2), (1, 3)]


def test_time_counted_in_months(tmp_path):
    data = six_hourly()[:3].assign_coords(time=[11.5, 12.5, 13.5])
    data.time.attrs["units"] = "months since 1960-01-01"
    time = read([write(data, tmp_path / "in.nc", "hgt")], "z500", tmp_path).monthly.time.values
    assert [(date.year, date.month) for date in time] == [(1960, 12), (1961, 1), (1961, 2)]


def test_forecast_means_count_in_the_day_they_cover(tmp_path):
    starts = dates("2000-01-01", "2000-02-01", "6h")
    day = xr.DataArray(200.0 + np.array(starts.day), {"time": starts})
    steps = xr.DataArray([0, 1], {"forecast_time1": ("forecast_time1", [3, 6], {"units": "hours"})})
    write(day + steps + grid(30), tmp_path / "in.nc", "ULWRF_GDS0_NTAT_ave3h")
    daily = read([tmp_path / "in.nc"], "olr", tmp_path).daily("RMM")
    np.testing.assert_allclose(daily[:, 0, 0], 200.5 + np.arange(1, 32))


@pytest.mark.parametrize(
    ("field", "name", "value", "units", "expected"),
    [
        ("slp", "slp", 1010, "millibars", 101_000),
        ("slp", "PRMSL_GDS0_MSL_S123", 101_000, "", 101_000),
        ("slp", "psl", 1010, "Pa", 101_000),
        ("sst", "tos", 20, "degC", 293.15),
        ("sst", "BRTMP_GDS0_SFC", 293.15, "K", 293.15),
        ("olr", "ttr", -250 * 3600, "J m**-2", 250),
        ("olr", "avg_tnlwrf", -250, "W m**-2", 250),
        ("z500", "z", 98.0665, "m2 s-2", 10),
    ],
)
def test_units(field, name, value, units, expected, tmp_path):
    data = xr.full_like(six_hourly()[::4], value).assign_attrs(units=units)
    monthly = read([write(data, tmp_path / "in.nc", name)], field, tmp_path).monthly
    np.testing.assert_allclose(monthly, expected, rtol=1e-6)


def test_a_point_that_is_ever_missing_is_always_missing(tmp_path):
    height = six_hourly()
    height[200, 2, 3] = np.nan
    height[5, 4, 1] = 1e20
    field = read([write(height, tmp_path / "in.nc", "hgt")], "z500", tmp_path)
    assert np.argwhere(field.monthly.isnull().values[2]).tolist() == [[2, 3], [4, 1]]


def test_fine_and_curvilinear_grids_go_to_the_recipes_grid(tmp_path):
    fine = grid(0.5, -10, 10)
    time = xr.DataArray([0, 0], {"time": dates("2000-01-01", "2000-03-01", "MS")})
    sst = time + 290 + 0.1 * fine.lat + np.sin(np.radians(fine.lon))
    lat, lon = (axis.values for axis in xr.broadcast(fine.lat, fine.lon))
    places = {"time": sst.time, "nav_lat": (("j", "i"), lat), "nav_lon": (("j", "i"), lon - 360)}
    curvilinear = xr.DataArray(sst.values, places, dims=("time", "j", "i"))
    for data, error in ((sst, 1e-3), (curvilinear, 0.04)):
        result = read([write(data, tmp_path / "in.nc", "tos")], "sst", tmp_path).monthly[0]
        np.testing.assert_array_equal(result.lat, np.arange(-10, 10.1, 1.25))
        expected = 290 + 0.1 * result.lat + np.sin(np.radians(result.lon))
        np.testing.assert_allclose(result, expected, atol=error)


@settings(deadline=None, derandomize=True, max_examples=50)
@given(st.integers(-180, 300), st.sampled_from([1, 1.875, 5]), st.integers(8, 40), st.booleans())
def test_interpolation_is_exact_for_a_plane_and_stays_in_the_region(west, step, count, flip):
    lat, lon = np.arange(-20, 21.0, 4)[:: -1 if flip else 1], west + step * np.arange(count)
    regridder = bilinear(lat, lon, TROPICAL_GRID)
    east = (regridder.lon - west) % 360
    assert len(east) == ((TROPICAL_GRID[1] - west) % 360 <= lon[-1] - west).sum()
    result = regridder.apply(2 * lat[:, None] + lon - west)
    np.testing.assert_allclose(result, 2 * regridder.lat[:, None] + east, atol=1e-4)


def blank_step(height):
    return height.where(height.time != height.time[130])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda h: on_levels(h, "level", [850, 700, 250], "hPa"), "no 500 hPa.*250, 700, 850 hPa"),
        (lambda h: h.assign_coords(plev=((), 85000, {"units": "Pa"})), "no 500 hPa.*850 hPa"),
        (lambda h: h.drop_isel(time=range(40, 48)), "hole between 2000-01-10 18:00 and 2000-01-13"),
        (lambda h: h.drop_isel(time=41), "hole: 2000-01-11 has 3 steps"),
        (blank_step, "hole: every value.*2000-02-02"),
        (lambda h: h.isel(time=[0, 1, 1, 2]), "2000-01-01 06:00 appears twice"),
        (lambda h: h[::20], "5 days apart"),
        (lambda h: h[:40], "no whole month"),
        (lambda h: h - 4000, "not geopotential height at 500 hPa"),
        (lambda h: h.expand_dims(member=2), "extra dimension 'member'"),
        (lambda h: h.drop_vars("lat"), "no latitude coordinate"),
        (lambda h: h.drop_vars("time"), "no time coordinate"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(change, cause, tmp_path):
    path = write(change(six_hourly()), tmp_path / "bad.nc", "hgt")
    with pytest.raises(InputError, match=f"bad.nc: .*{cause}"):
        read([path], "z500", tmp_path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("months", [[0, 2], [0, 1, 3], [0, 1, 2, 3, 9, 10]])
def test_a_hole_in_a_monthly_record(months, tmp_path):
    time = dates("2000-01-01", "2001-01-01", "MS")[months]
    path = write(six_hourly()[: len(time)].assign_coords(time=time), tmp_path / "bad.nc", "hgt")
    with pytest.raises(InputError, match=r"bad\.nc: the record has a hole between"):
        read([path], "z500", tmp_path)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        (lambda h: h[240:], r"a.nc and .*b.nc: .*hole between 2000-01-31 18:00 and 2000-03-01"),
        (lambda h: h[120:], r"a.nc and .*b.nc: .*appears twice"),
        (lambda h: h[124:, 1:], r"b.nc is on another grid than .*a.nc"),
        (lambda h: six_hourly("noleap")[124:], r"b.nc has the calendar 'noleap' but .*a.nc"),
    ],
)
def test_files_that_do_not_fit_together(second, cause, tmp_path):
    height = six_hourly()
    parts = {"a.nc": height[:124], "b.nc": second(height)}
    with pytest.raises(InputError, match=cause):
        read(
            [write(part, tmp_path / name, "hgt") for name, part in parts.items()], "z500", tmp_path
        )


def test_variable_and_level_can_be_chosen(tmp_path):
    wind = on_levels(six_hourly(), "level", [850, 250, 100], "hPa") / 500
    path = write(wind, tmp_path / "in.nc", "mine")
    with pytest.raises(InputError, match=r"no eastward wind.*holds: mine"):
        read([path], "u200", tmp_path)
    with pytest.raises(InputError, match="is on pressure levels"):
        read([path], "u10", tmp_path, variable="mine")
    field = read([path], "u200", tmp_path, variable="mine", chosen_level=250)
    assert float(field.monthly.mean()) == pytest.approx(11, abs=0.1)


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("kept", [0, 0.9])
def test_a_broken_download(file_format, kept, tmp_path):
    path = tmp_path / "cut.nc"
    six_hourly().to_dataset(name="hgt").to_netcdf(path, format=file_format)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"cut\.nc: .*it again"):
        read([path], "z500", tmp_path)


def test_a_file_for_each_month_with_a_scalar_time_and_a_code_for_ice(tmp_path):
    sst = xr.full_like(six_hourly()[:3], 20).assign_coords(time=dates("2000-01", "2000-04", "MS"))
    sst[1, 0] = -1000
    paths = [tmp_path / f"{month}.nc" for month in range(3)]
    for path, month in zip(paths, sst, strict=True):
        month.to_dataset(name="sst").to_netcdf(path)
    monthly = read(paths, "sst", tmp_path).monthly
    assert monthly[:, 0].isnull().all()
    np.testing.assert_allclose(monthly[:, 1:], np.full((3, 6, 12), 293.15))


PACKED = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 280.0, "_FillValue": -32768}


@pytest.mark.parametrize(
    ("attributes", "encoding"),
    [
        ({"valid_range": np.float32([200, 330])}, {}),
        ({"valid_max": 330.0}, {}),
        ({"valid_min": np.int16(-8000), "valid_max": np.int16(5000)}, PACKED),
        ({"valid_range": np.float32([200, 330])}, PACKED),  # unpacked, as NCEP gives it
        ({"valid_range": np.int16([200, 330])}, PACKED),
    ],
)
def test_values_outside_the_valid_range_are_missing(attributes, encoding, tmp_path):
    sst = six_hourly() / 50 + 180
    sst[:, :4] = sst[9, 5, 2] = 599  # land fills most of the map
    sst[8, 6, 1] = 330
    data = sst.assign_attrs(attributes).to_dataset(name="sst")
    data.to_netcdf(tmp_path / "in.nc", encoding={"sst": encoding})
    expected = sst.resample(time="MS").mean().where((sst <= 330).all("time"))
    monthly = read([tmp_path / "in.nc"], "sst", tmp_path).monthly
    np.testing.assert_allclose(monthly, expected, atol=0.01)


def test_a_valid_range_left_from_other_units_is_ignored_with_a_note(tmp_path):
    celsius = (six_hourly() / 50 - 90).assign_attrs(valid_range=[200.0, 330.0], units="degC")
    field = read([write(celsius, tmp_path / "in.nc", "sst")], "sst", tmp_path)
    assert field.monthly.notnull().all()
    assert "outside its valid range of 200 to 330" in field.notes[0]


@pytest.mark.parametrize(
    ("unit", "scale"), [("hectopascals", 1), ("Pascal", 100), ("kPa", 0.1), ("millibars", 1)]
)
def test_long_names_of_pressure_units(unit, scale, tmp_path):
    wind = on_levels(six_hourly(), "p", scale * np.array([850, 200, 100]), unit) / 500
    field = read([write(wind, tmp_path / "all.nc", "u")], "u200", tmp_path)
    assert float(field.monthly.mean()) == pytest.approx(11, abs=0.1)
    with pytest.raises(InputError, match=r"no 200 hPa level.*it has 850 hPa"):
        read([write(wind.isel(p=[0]), tmp_path / "one.nc", "u")], "u200", tmp_path)


@pytest.mark.parametrize("field", ["u200", "u10"])
def test_a_level_in_an_unknown_unit_is_refused(field, tmp_path):
    wind = on_levels(six_hourly(), "level", [850, 200, 100], "K").isel(level=[1]) / 500
    with pytest.raises(InputError, match="the levels in 'level' have the unit 'k'"):
        read([write(wind, tmp_path / "in.nc", "u")], field, tmp_path)


@pytest.mark.parametrize("chunk", [(1, 7, 12), (50, 7, 12), (50, 2, 5), (35, 1, 1)])
def test_each_chunk_is_unpacked_once_however_little_is_held(chunk, tmp_path, monkeypatch):
    height = six_hourly().assign_coords(time=dates("2000-07-01", "2001-06-30"))
    encoding = {"hgt": {"chunksizes": chunk, "zlib": True}}
    height.to_dataset(name="hgt").to_netcdf(tmp_path / "in.nc", encoding=encoding)
    chunk_of = np.ravel_multi_index(
        [index // size for index, size in zip(np.indices(height.shape), chunk, strict=True)],
        height.shape,
    )
    unpacked, load = [], values.Variable._load

    def counting(self, stored, slices):
        touched = chunk_of[slices[0], *slices[2:]]
        assert touched.size <= max(600, np.prod(chunk))
        unpacked.extend(np.unique(touched))
        return load(self, stored, slices)

    monkeypatch.setattr(values.Variable, "_load", counting)
    monkeypatch.setattr(values, "_TILE_VALUES", 600)
    monkeypatch.setattr(reduce, "_BLOCK_VALUES", 30 * 84)
    daily = read([tmp_path / "in.nc"], "z500", tmp_path).daily("PSA")
    np.testing.assert_allclose(daily, height[: len(daily)], atol=0.01)
    assert len(unpacked) == len(set(unpacked)) > 0
