"""Files of format version 1, made from generated data, must keep their meaning."""

from pathlib import Path

import xarray as xr

from pfgcg_study.climate import jobs

STORED = Path(__file__).parent / "stored"


def test_a_stored_field_gives_the_stored_index(tmp_path):
    jobs.index([str(STORED / "field-v1.nc")], str(tmp_path / "i.nc"), "IOD", [2000, 2002], False)
    xr.testing.assert_allclose(jobs.load(tmp_path / "i.nc"), jobs.load(STORED / "index-v1.nc"))


def test_a_stored_index_gives_the_stored_table(tmp_path):
    jobs.table([str(STORED / "index-v1.nc")], str(tmp_path / "t.nc"), ["IOD"], [2000, 2002])
    xr.testing.assert_allclose(jobs.load(tmp_path / "t.nc"), jobs.load(STORED / "table-v1.nc"))
