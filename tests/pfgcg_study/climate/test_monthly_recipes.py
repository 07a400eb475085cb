"""The monthly recipes and their statistics, on generated fields."""

import numpy as np
import pytest
from climate_fields import as_field, blob, correlation, dates, grid, noise, red_noise
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgcg.errors import InputError
from pfgcg_study.climate.fields.store import base_of
from pfgcg_study.climate.geography import Box, indo_pacific_ocean
from pfgcg_study.climate.periods import Period
from pfgcg_study.climate.recipes import height, ocean
from pfgcg_study.climate.recipes.statistics import anomalies, eofs, trailing_mean, varimax
from pfgcg_study.climate.recipes.temperature import anomaly_maps
from pfgcg_study.climate.table import analysis_table

MONTHS = dates("1981-01-01", "2011-01-01", "MS", "proleptic_gregorian")
BASE = Period.parse(1981, 2005)
ON = grid(10)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("label", "pole"), [("AO", 1), ("SAM", -1)])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_annular_mode_is_positive_when_the_pole_is_low(label, pole, sign, rng, tmp_path):
    planted = sign * red_noise(rng, MONTHS)
    ring = np.exp(-(((ON.lat - 45 * pole) / 10) ** 2)) - np.exp(-(((ON.lat - 80 * pole) / 15) ** 2))
    field = as_field(5500 + 50 * planted * ring + 10 * noise(rng, MONTHS, ON), "z500", tmp_path)
    value = height.annular_mode(label, field, BASE).value
    assert correlation(value, anomalies(planted, BASE)) > 0.99
    assert float(value[:300].std(ddof=1)) == pytest.approx(1)


def test_pna_is_the_north_pacific_mode_even_if_another_leads(rng, tmp_path):
    planted = red_noise(rng, MONTHS)
    pna = blob(ON, 20, 200) - blob(ON, 45, 190) + blob(ON, 55, 245) - blob(ON, 30, 275)
    larger = red_noise(rng, MONTHS) * blob(ON, 50, 40, 30, 70)
    maps = 5500 + 60 * (planted * pna + larger) + 15 * noise(rng, MONTHS, ON)
    result = height.pacific_north_american(as_field(maps, "z500", tmp_path), BASE)
    assert correlation(result.value, anomalies(planted, BASE, standardised=True)) > 0.98
    assert "EOF 2 is used" in result.notes


def test_iod_is_the_difference_of_two_plain_means(rng, tmp_path):
    sst = 300 + noise(rng, MONTHS, ON)
    sst.loc[{"time": MONTHS[7], "lat": 0, "lon": 100}] = np.nan
    value = ocean.indian_ocean_dipole(as_field(sst, "sst", tmp_path), BASE).value
    west = sst.sel(lat=[-10, 0, 10], lon=[50, 60, 70]).mean(["lat", "lon"])
    east = sum(
        sst.sel(lat=y, lon=x) for y, x in [(-10, 90), (-10, 100), (-10, 110), (0, 90), (0, 110)]
    )
    np.testing.assert_allclose(value, anomalies(west - east / 5, BASE), atol=1e-4)


def test_mei_follows_two_month_enso_and_ignores_land(rng, tmp_path):
    on = grid(5, -35, 35)
    enso, australia = red_noise(rng, MONTHS), red_noise(rng, MONTHS) * blob(on, -24, 134, 4, 8)
    means = {"slp": 101_000, "u10": 0, "v10": 0, "sst": 300, "olr": 250}
    fields = {}
    for number, (name, mean) in enumerate(means.items()):
        maps = 3 * enso * blob(on, 0, 180 + 15 * number, 15, 50) * (-1) ** (number + 1)
        fields[name] = as_field(mean + maps + australia + noise(rng, MONTHS, on), name, tmp_path)
    result = ocean.multivariate_enso(fields, BASE)
    expected = anomalies(enso.rolling(time=2, min_periods=1).mean(), BASE, standardised=True)
    assert correlation(result.value, expected) > 0.99
    np.testing.assert_allclose(result.value[:300].groupby("time.month").std(), 1)
    assert result.pattern.sizes["season"] == 12
    assert result.pattern.sel(lat=-23.75, lon=135).isnull().all()
    assert "only part" not in result.notes


def test_the_ocean_mask():
    mask = indo_pacific_ocean(grid(1))
    for lat, lon in [(0, 220), (-20, 80), (5, 280), (-20, 287), (55, 180)]:
        assert mask.sel(lat=lat, lon=lon)
    # The Gulf of Mexico, the Caribbean, Australia, the Black Sea, the Mediterranean, the Atlantic
    for lat, lon in [(25, 270), (13, 280), (-25, 135), (43, 35), (34, 31), (0, 330)]:
        assert not mask.sel(lat=lat, lon=lon)


def test_a_region_across_greenwich_is_covered_by_a_grid_cut_to_it():
    sector = Box(20, 80, -90, 30)
    assert sector.covered_by(sector.cut(ON))
    assert not Box(20, 80).covered_by(sector.cut(ON))
    assert not sector.covered_by(Box(20, 80, -90, 0).cut(ON))


def test_varimax_unmixes_simple_structure(rng):
    simple = np.kron(np.diag([3, 2.9, 2.8]), np.ones(20))
    rows = rng.standard_normal((60, 3)) @ simple + 0.1 * rng.standard_normal((60, 60))
    modes = eofs(rows, 3, "test")

    def worst_match(patterns):
        return np.abs(np.corrcoef(patterns, simple)[:3, 3:]).max(axis=0).min()

    assert worst_match(varimax(modes).patterns) > 0.99 > worst_match(modes.patterns)


def test_the_iterative_solver_agrees_with_a_full_svd(rng):
    rows = rng.standard_normal((600, 520)) * np.linspace(1, 3, 520) ** 4
    _, singular, right = np.linalg.svd(rows - rows.mean(axis=0), full_matrices=False)
    modes = eofs(rows.astype("f4"), 3, "test")
    np.testing.assert_allclose(np.abs(modes.patterns @ right[:3].T), np.eye(3), atol=1e-3)
    np.testing.assert_allclose(modes.explained, singular[:3] ** 2 / (singular**2).sum(), rtol=1e-4)


@settings(deadline=None, derandomize=True)
@given(st.lists(st.floats(-1e4, 1e4), min_size=12, max_size=40), st.integers(1, 12))
def test_trailing_mean(values, days):
    expected = np.convolve(values, np.ones(days) / days, "valid")
    np.testing.assert_allclose(trailing_mean(np.array(values), days), expected, atol=1e-8)


def test_what_a_record_lacks_is_named(rng, tmp_path):
    north = as_field(5500 + noise(rng, MONTHS, grid(10, 20, 90)), "z500", tmp_path)
    with pytest.raises(InputError, match=r"z500.nc: the base period 1979-01 to 2001-12 .*1981-01"):
        height.annular_mode("AO", north, Period.parse(1979, 2001))
    with pytest.raises(InputError, match=r"z500.nc: SAM needs z500 over 90°S to 20°S"):
        height.annular_mode("SAM", north, BASE)
    with pytest.raises(InputError, match=r"z500.nc: PNA needs 10 EOFs.*Lengthen"):
        height.pacific_north_american(north, Period.parse(1981, 1984))
    value = height.annular_mode("AO", north, BASE).value.assign_attrs(files=north.files)
    with pytest.raises(InputError, match=r"z500.nc: the analysis period 1960-01 to 2005-12"):
        analysis_table({"AO": value}, Period.parse(1960, 2005), "test")
    assert str(base_of([north], [1979, 2001], trim=True)) == "1981-01 to 2001-12"
    assert str(base_of([north], [1950, 1981], trim=True)) == "1950-01 to 1981-12"


def test_anomaly_maps(rng, tmp_path):
    maps = 288 + noise(rng, MONTHS, ON)
    field = as_field(maps, "temperature", tmp_path)
    result = anomaly_maps(field, BASE, None).anomaly
    assert [date.strftime("%Y-%m") for date in result.time.values] == ["1998-04", "1988-08"]
    april = maps.sel(time="1998-04")[0] - maps[3:300:12].mean("time")
    np.testing.assert_allclose(result[0], april, atol=1e-4)
    with pytest.raises(InputError, match=r"temperature.nc: .*does not hold 1970-01"):
        anomaly_maps(field, BASE, ["1998-04", "1970-01"])
