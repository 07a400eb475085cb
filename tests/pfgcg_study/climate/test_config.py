import pytest

from pfgcg.errors import InputError
from pfgcg_study.climate.config import find_files
from pfgcg_study.config.load import load_study


def study(**climate):
    return load_study({"climate": climate, "datasets": {"jra55": {}}, "methods": {"var_f": {}}})


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name in ("a.nc", "b[1].nc", "a.nc.5b7b6.idx"):
        (tmp_path / "in" / name).touch()


def test_paths_and_patterns_name_each_file_once():
    assert [path.name for path in find_files("sst", ["in/b[1].nc", "**/*"])] == ["b[1].nc", "a.nc"]


@pytest.mark.parametrize(
    ("climate", "message"),
    [
        ({"fields": {"z500": "in/a.nc"}}, r"IOD needs sst.*\[AO, NAO\+, .*SAM\]"),
        ({"indices": ["MEI"], "fields": {"sst": "in/a.nc"}}, r"`mei_fields` to \[sst\]"),
        ({"indices": ["AO"], "fields": {"z500": "in/*.grib"}}, r"z500 matches 'in/\*.grib'"),
        ({"indices": ["AO"], "fields": {"z500": "in"}}, r"Write 'in/\*'"),
        ({"fields": {"z50": "in/a.nc"}}, "z50.*z500"),
        ({"fields": {"z500": {"file": "in/a.nc"}}}, "file.*files"),
        ({"indices": ["NAO"]}, "NAO"),
        ({"base_period": [1981, 2010]}, "cannot change the published series"),
        ({"base_period": [1981, 1981]}, "too short"),
        ({"analysis_period": [2005, 1960]}, "ends before it starts"),
        ({"analysis_period": ["1960-13", 2005]}, "'1960-13' is not a date"),
        ({"anomaly_months": ["1998-04"]}, "needs `temperature` or `sst`"),
        ({"anomaly_months": ["1998"]}, "not a month"),
        ({"mei_fields": ["slp"]}, "must include sst"),
    ],
)
def test_refusals(climate, message):
    with pytest.raises(InputError, match=message):
        study(**climate)
