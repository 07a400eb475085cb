"""GRIB files written with ecCodes, coded as JRA-55 and ERA5 code theirs."""

from datetime import timedelta
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr
from climate_fields import dates, grid, noise, read

from pfgcg.errors import InputError

eccodes = pytest.importorskip("eccodes")

JRA55 = {"centre": 34, "table2Version": 200}
GRID = {
    "Ni": 12,
    "Nj": 7,
    "latitudeOfFirstGridPointInDegrees": 90,
    "latitudeOfLastGridPointInDegrees": -90,
    "longitudeOfFirstGridPointInDegrees": 0,
    "longitudeOfLastGridPointInDegrees": 330,
    "iDirectionIncrementInDegrees": 30,
    "jDirectionIncrementInDegrees": 30,
}


def append(path, maps, sample="regular_ll_sfc_grib1", **keys):
    """Add a message for each time, from north to south."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    for key, value in ((GRID if "regular" in sample else {}) | keys).items():
        eccodes.codes_set(handle, key, value)
    with path.open("ab") as file:
        for date, values in zip(maps.time.values, maps.values, strict=True):
            eccodes.codes_set(handle, "dataDate", int(date.strftime("%Y%m%d")))
            eccodes.codes_set(handle, "dataTime", 100 * date.hour)
            eccodes.codes_set(handle, "bitsPerValue", 24)
            eccodes.codes_set_values(handle, np.nan_to_num(values[::-1], nan=9999).ravel())
            eccodes.codes_write(handle, file)
    eccodes.codes_release(handle)
    return path


def jra55(path, maps, parameter, level_type, level=0, **keys):
    codes = {"indicatorOfParameter": parameter, "indicatorOfTypeOfLevel": level_type}
    return append(path, maps, **JRA55, **codes, level=level, **keys)


def weather(mean, end="2000-03-01", freq="6h"):
    return mean + noise(np.random.default_rng(1), dates("2000-01-01", end, freq), grid(30))


def test_jra55_heights_in_monthly_files_without_a_suffix(tmp_path):
    height = weather(5500)
    paths = [tmp_path / f"anl_p125.007_hgt.20000{month}0100_20000{month}2918" for month in (1, 2)]
    for path, (_, month) in zip(paths, height.groupby("time.month"), strict=True):
        jra55(path, month - 4000, 7, 100, 850)
        jra55(path, month, 7, 100, 500)
    field = read(paths, "z500", tmp_path)
    np.testing.assert_allclose(field.daily("PSA"), height.resample(time="D").mean(), atol=0.01)
    assert {path.name[:7] for path in tmp_path.iterdir()} == {"anl_p12", "reduced"}


def test_jra55_fluxes_at_the_top_count_in_the_day_they_cover(tmp_path):
    olr = xr.zeros_like(weather(0, "2000-02-01"))
    olr = olr + 200 + olr.time.dt.day
    path = tmp_path / "fcst_phy2m125.212_ulwrf"
    for start in (0, 3):
        interval = {"timeRangeIndicator": 3, "P1": start, "P2": start + 3}
        jra55(path, olr + 200, 212, 1, **interval)
        jra55(path, olr + start, 212, 8, **interval)
    daily = read([path], "olr", tmp_path).daily("RMM")
    np.testing.assert_allclose(daily[:, 3, 5], 201.5 + np.arange(1, 32), atol=0.01)


@pytest.mark.parametrize(
    ("field", "mean", "codes", "averaging"),
    [
        ("slp", 101_000, (2, 102), 123),
        ("u10", -5, (33, 105, 10), 123),
        ("v10", 3, (34, 105, 10), 123),
        ("u850", 8, (33, 100, 850), 123),
        ("sst", 295, (118, 1), 113),
        ("temperature", 285, (11, 105, 2), 123),
        ("olr", 250, (212, 8), 130),
    ],
)
def test_jra55_monthly_means(field, mean, codes, averaging, tmp_path):
    maps = xr.full_like(weather(0, "2000-04-01", "MS"), mean)
    path = jra55(tmp_path / "in", maps, *codes, timeRangeIndicator=averaging, P1=0, P2=6)
    monthly = read([path], field, tmp_path).monthly
    assert list(monthly.time.dt.month) == [1, 2, 3]
    np.testing.assert_allclose(monthly, mean, rtol=1e-5)


def test_era5_edition_2_with_mixed_parameters_and_missing_values(tmp_path):
    height, sst = weather(5500, freq="D"), weather(290, freq="D")
    sst[:, 2, 3] = np.nan
    path = tmp_path / "era5.grib"
    shifted = {"longitudeOfFirstGridPointInDegrees": 180, "longitudeOfLastGridPointInDegrees": 150}
    geopotential = 9.80665 * height.roll(lon=6)
    append(path, geopotential, "regular_ll_pl_grib2", paramId=129, level=500, **shifted)
    append(path, sst, paramId=34, bitmapPresent=1)
    np.testing.assert_allclose(read([path], "z500", tmp_path).daily("PSA"), height, atol=0.01)
    expected = sst.resample(time="MS").mean()
    np.testing.assert_allclose(read([path], "sst", tmp_path).monthly, expected, atol=0.01)


def test_a_reduced_gaussian_grid(tmp_path):
    sample = "reduced_gg_pl_32_grib2"
    handle = eccodes.codes_grib_new_from_samples(sample)
    lat = eccodes.codes_get_array(handle, "latitudes")
    eccodes.codes_release(handle)
    time = {"time": dates("2000-01-01", "2000-03-01", "MS")}
    maps = xr.DataArray([5500 + lat[::-1]] * 2, time, dims=("time", "point"))
    path = append(tmp_path / "in.grib", maps, sample, paramId=156, level=500)
    result = read([path], "z500", tmp_path).monthly[0]
    assert result.shape == (145, 288)
    assert float(abs(result - 5500 - result.lat).max(skipna=False)) < 2.8  # the grid's spacing


def test_bad_files_are_named_with_the_cause(tmp_path):
    path = jra55(tmp_path / "bad", weather(1500, freq="D"), 7, 100, 850)
    with pytest.raises(InputError, match=r"bad: 'gh' has no 500 hPa level.*it has 850 hPa"):
        read([path], "z500", tmp_path)
    with pytest.raises(InputError, match=r"bad: found no sea-level pressure.*holds: gh"):
        read([path], "slp", tmp_path)
    surface = jra55(tmp_path / "surface", weather(400, freq="D"), 212, 1)
    with pytest.raises(InputError, match=r"surface: .* given at: surface"):
        read([surface], "olr", tmp_path)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match="bad: damaged GRIB"):
        read([path], "z500", tmp_path)


@pytest.mark.parametrize(
    ("hours_early", "coding"),
    [
        (6, {"timeRangeIndicator": 130, "P1": 0, "P2": 12}),  # ERA5's fluxes
        (24, {"timeRangeIndicator": 113, "P1": 24, "P2": 24}),  # those of ECMWF's CAMS
        (0, {"timeRangeIndicator": 113, "P1": 24, "P2": 24}),
        (0, {"timeRangeIndicator": 3, "unitOfTimeRange": 2, "P1": 0, "P2": 31}),
        (6, {"timeRangeIndicator": 3, "unitOfTimeRange": 2, "P1": 0, "P2": 31}),
    ],
)
def test_a_monthly_mean_counts_in_the_month_that_it_verifies_in(hours_early, coding, tmp_path):
    maps = xr.zeros_like(weather(0, "2000-04-01", "MS"))
    maps = -86400 * (maps + 240 + maps.time.dt.month)
    maps["time"] = maps.time.values - timedelta(hours=hours_early)
    path = append(tmp_path / "in.grib", maps, paramId=179, **coding)
    monthly = read([path], "olr", tmp_path).monthly
    assert list(monthly.time.dt.month) == [1, 2, 3]
    np.testing.assert_allclose(monthly[:, 0, 0], [241, 242, 243], rtol=1e-5)


def test_hourly_sums_name_the_step_that_would_complete_their_last_month(tmp_path):
    sums = xr.full_like(weather(0, freq="h"), -250 * 3600)
    sums["time"] = sums.time.values - timedelta(hours=1)  # asked for by the time that they end
    path = append(tmp_path / "in.grib", sums, paramId=179, timeRangeIndicator=4, P1=0, P2=1)
    field = read([path], "olr", tmp_path)
    assert list(field.monthly.time.dt.month) == [1]
    assert (
        "2000-02 is left out, as it lacks the step that ends at 2000-03-01 00:00" in field.notes[1]
    )


@pytest.mark.parametrize(("steps", "months"), [((0, 3), [1, 2]), ((3, 6), [2]), ((0, 3, 6), None)])
def test_forecasts_are_dated_by_the_time_that_they_are_for(steps, months, tmp_path):
    for step in steps:
        jra55(tmp_path / "in", weather(295), 118, 1, timeRangeIndicator=0, P1=step)
    if months is None:
        with pytest.raises(InputError, match="2000-01-01 06:00 appears twice"):
            read([tmp_path / "in"], "sst", tmp_path)
        return
    field = read([tmp_path / "in"], "sst", tmp_path)
    assert list(field.monthly.time.dt.month) == months
    assert (months == [2]) == any("lacks the step of 2000-01-01 00:00" in n for n in field.notes)


@pytest.mark.parametrize("edition", [1, 2])
def test_only_the_fields_own_messages_are_decoded(edition, tmp_path, monkeypatch):
    path, wind, levels = tmp_path / "in", weather(0, "2000-02-01", "D"), range(100, 1001, 100)
    for level in levels:
        append(path, wind + level / 100, f"regular_ll_pl_grib{edition}", paramId=131, level=level)
        path.write_bytes(path.read_bytes() + bytes(7))  # archives pad their messages
    decode = Mock(wraps=eccodes.codes_grib_new_from_file)
    monkeypatch.setattr(eccodes, "codes_grib_new_from_file", decode)
    assert float(read([path], "u200", tmp_path).monthly.mean()) == pytest.approx(2, abs=0.2)
    assert decode.call_count == len(levels) + 1 + 2 * len(wind)
