"""PSA, the regimes and RMM must recover the patterns planted in generated daily fields."""

import numpy as np
import pytest
import xarray as xr
from climate_fields import as_field, correlation, grid
from climate_planted import (
    BASE,
    REGIMES,
    days,
    monthly_anomaly,
    northern_regimes,
    regime_maps,
    southern_waves,
    tropics,
)

from pfgcg.errors import InputError
from pfgcg_study.climate.recipes import rmm
from pfgcg_study.climate.recipes.height import pacific_south_american
from pfgcg_study.climate.recipes.regimes import regimes
from pfgcg_study.climate.timeaxis import during


def weighted(maps):
    return maps * np.sqrt(np.cos(np.radians(maps.lat)).clip(0))


@pytest.mark.parametrize(("calendar", "sign"), [("standard", 1), ("360_day", -1)])
def test_psa_comes_from_daily_eofs_with_its_sign_and_scale(calendar, sign, tmp_path):
    height, planted = southern_waves(np.random.default_rng(0), days(calendar))
    field = as_field(5500 + sign * (height - 5500), "z500", tmp_path)
    results = pacific_south_american(field, BASE)
    for label, result in results.items():
        expected = sign * monthly_anomaly(planted[label])
        assert correlation(result.value, expected) > 0.98
        # The daily SD, 1, loses a degree of freedom in eight to the daily climatology.
        assert float(result.value.std() / expected.std()) == pytest.approx((8 / 7) ** 0.5, rel=0.06)
        assert float((result.pattern**2).sum()) == pytest.approx(1, rel=1e-4)


@pytest.fixture(scope="module")
def regime_field(tmp_path_factory):
    height, signal = northern_regimes(np.random.default_rng(0), days(), regime_maps(grid(10)))
    return as_field(height, "z500", tmp_path_factory.mktemp("regimes")), signal


@pytest.mark.parametrize("seed", [0, 1])
def test_regimes_are_found_named_and_projected(regime_field, seed):
    field, signal = regime_field
    planted = weighted(regime_maps(grid(10)))
    reference = weighted(regime_maps(grid(2.5))).sortby("lat", ascending=False)
    results = regimes(field, BASE, reference, seed)
    assert list(results) == list(REGIMES)
    smooth = weighted(signal).rolling(time=10).mean()
    for number, result in enumerate(results.values()):
        assert correlation(result.pattern, planted[number]) > 0.9
        assert result.pattern.sel(lat=-50, lon=90 * number) > 0.02  # the pattern is global
        expected = monthly_anomaly(xr.dot(smooth, planted[number]), standardised=True)
        assert correlation(result.value, expected) > 0.97
        assert "poorly" not in result.notes


def test_a_regime_is_the_projection_of_the_trailing_mean(regime_field):
    field, _ = regime_field
    result = regimes(field, BASE, weighted(regime_maps(grid(10))), 0)["AR"]
    smooth = field.daily("AR").astype(float).rolling(time=10).mean()
    projection = xr.dot(weighted(monthly_anomaly(smooth)), result.pattern)
    reference = during(projection, BASE.months).groupby("time.month")
    np.testing.assert_allclose(
        result.value, projection.groupby("time.month") / reference.std(), atol=1e-4
    )


def test_regimes_unlike_the_reference_are_flagged(regime_field):
    elsewhere = regime_maps(grid(10)).roll(lon=18)
    results = regimes(regime_field[0], BASE, elsewhere, 0)
    assert all("poorly" in result.notes for result in results.values())


@pytest.fixture(scope="module", params=["standard", "noleap"])
def tropical(request, tmp_path_factory):
    fields, planted = tropics(np.random.default_rng(0), days(request.param))
    folder = tmp_path_factory.mktemp("tropics")
    return {name: as_field(data, name, folder) for name, data in fields.items()}, planted


def daily_agreement(results, planted):
    series = (results[label].daily.rename(day="time") for label in ("RMM1", "RMM2"))
    return [correlation(x, planted[label]) for x, label in zip(series, results, strict=True)]


def test_rmm_recovers_the_eastward_wave(tropical):
    fields, planted = tropical
    results = rmm.madden_julian(fields, BASE)
    assert min(daily_agreement(results, planted)) > 0.9
    first, second = results["RMM1"].daily, results["RMM2"].daily
    assert correlation(first, second.shift(day=-10)) > 0.5
    assert first.day.values[0].dayofyr == 120
    assert results["RMM1"].time.values[0].month == 5
    assert float(first.sel(day=slice("1991", "1998")).std()) == pytest.approx(1)


def test_rmm_fails_to_recover_it_if_enso_is_left_in(tropical, monkeypatch):
    fields, planted = tropical
    monkeypatch.setattr(rmm, "_remove_enso", lambda values, *_: values)
    assert min(daily_agreement(rmm.madden_julian(fields, BASE), planted)) < 0.5


def test_monthly_fields_are_refused_by_name(tmp_path):
    fields, _ = tropics(np.random.default_rng(0), days()[:800])
    fields["z500"] = fields["u850"] + 5500
    monthly = {n: as_field(x.resample(time="MS").mean(), n, tmp_path) for n, x in fields.items()}
    for file, recipe in [
        ("z500", lambda: pacific_south_american(monthly["z500"], BASE)),
        ("z500", lambda: regimes(monthly["z500"], BASE, regime_maps(grid(10)), 0)),
        ("olr", lambda: rmm.madden_julian(monthly, BASE)),
    ]:
        with pytest.raises(InputError, match=f"{file}.nc: .* needs daily data"):
            recipe()
