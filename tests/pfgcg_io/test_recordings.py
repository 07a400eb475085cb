"""Many recordings, objects in memory, reading options, and a user's known graph."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pfgcg import DataWarning, InputError, read
from pfgcg_io.formats.graph import read_graph

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")


@pytest.fixture
def parts(simulate):
    return {"NA": simulate(30, 1), "EU": simulate(45, 2), "AS": simulate(20, 3)}


def long(parts, name="subject"):
    return pd.concat(parts, names=[name]).reset_index()


def counted(parts):
    return {key: part.reset_index(drop=True).rename_axis("t") for key, part in parts.items()}


FORMS = {
    "list": lambda p: list(p.values()),
    "dict": lambda p: p,
    "columns in another order": lambda p: [p["NA"], p["EU"].iloc[:, ::-1], p["AS"]],
    "already read": lambda p: [read(part) for part in p.values()],
    "two-level index": lambda p: pd.concat(p),
    "time as the outer level": lambda p: pd.concat(p, names=["country"]).swaplevel(),
    "numbered levels": lambda p: pd.concat(
        [part.reset_index(drop=True) for part in p.values()], keys=range(3)
    ),
    "long": long,
    "long without time": lambda p: long(p).drop(columns="date"),
    "long by time": lambda p: long(p).sort_values("date", kind="stable"),
    "long by counter": lambda p: long(counted(p)).sort_values("t", kind="stable"),
    "a row for each value": lambda p: long(p).melt(["subject", "date"]),
    "long xarray": lambda p: long(p).to_xarray(),
}


@pytest.mark.parametrize("form", FORMS)
def test_recordings_stay_apart(form, parts):
    recordings = read(FORMS[form](parts))
    assert recordings.variables == tuple("abcd")
    for array, part in zip(recordings.arrays, parts.values(), strict=True):
        np.testing.assert_array_equal(array, part)
    assert "3 recordings of 20 to 45 rows" in recordings.notes[0]


def test_files_are_labelled_by_name(parts, tmp_path):
    for name, part in parts.items():
        part.to_csv(tmp_path / f"{name}.csv")
    long(parts).to_csv(tmp_path / "long.csv")
    assert read([tmp_path / f"{name}.csv" for name in parts]).labels == tuple(parts)
    assert read(tmp_path / "long.csv").labels == tuple(parts)


@pytest.mark.parametrize("labels", [["x", "y", "z"], [7, 8, 9]])
def test_an_unusual_recording_column_is_suggested(labels, parts):
    data = long(dict(zip(labels, parts.values(), strict=True)), "site")
    with pytest.raises(InputError, match="--recording site"):
        read(data)
    assert read(data, recording="site").labels == tuple(map(str, labels))


def test_subjects_and_trials_combine(parts):
    data = pd.concat([long(parts).assign(trial=k) for k in (1, 2)], ignore_index=True)
    assert read(data).labels == ("NA/1", "EU/1", "AS/1", "NA/2", "EU/2", "AS/2")


def test_ensemble_members(simulate):
    members = xr.concat([simulate(30, k).to_xarray() for k in range(3)], "member")
    for data in (members, members.to_dataarray(), members.to_dataarray().transpose(..., "member")):
        np.testing.assert_array_equal(read(data).arrays[2], simulate(30, 2))
    with pytest.raises(InputError, match="--recording model"):
        read(members.rename(member="model"))
    assert len(read(members.rename(member="model"), recording="model").arrays) == 3


def test_recordings_must_agree(parts):
    with pytest.raises(InputError, match="only one has 'd'"):
        read([parts["NA"], parts["EU"].drop(columns="d")])
    with pytest.raises(InputError, match=r"1 month.*1 day"):
        read([parts["NA"], parts["EU"].set_axis(pd.date_range("2000", periods=45))])


def test_arrays_and_their_like(table):
    values = table.to_numpy()
    for data in (values, values.tolist(), table.to_dict("list"), table.to_records(index=False)):
        np.testing.assert_array_equal(read(data).arrays[0], values)
    assert len(read(np.stack([values, values])).arrays) == 2
    assert np.isnan(read(np.ma.masked_less(values, 0)).arrays[0]).sum() == (values < 0).sum()
    assert (
        np.isnan(read(table.astype("Float64").mask(table < 0)).arrays[0]).sum()
        == (values < 0).sum()
    )


def test_the_users_data_are_not_changed(table):
    values = table.to_numpy().copy()
    values[3, 1] = -999
    assert np.isnan(read(values, missing=-999).arrays[0][3, 1])
    assert values[3, 1] == -999


@pytest.mark.parametrize("code", [-999, -99.9, 9999, 1e20, 9.969209968386869e36])
@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_sentinel_is_warned_of_until_declared(code, kind, table):
    table.iloc[5, 2] = code
    with pytest.warns(DataWarning, match=r"'c' looks like a code.*--missing"):
        read(table.astype(kind))
    assert np.isnan(read(table.astype(kind), missing=code).arrays[0]).sum() == 1


def test_a_sentinel_among_large_values(table):
    table *= 1e4
    table.iloc[5, 2] = -999
    read(table)
    table.iloc[[50, 90], 2] = -999
    with pytest.warns(DataWarning, match="-999 in 'c'"):
        read(table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timee": "date"}, "Did you mean 'time'"),
        ({"drop": "aa"}, "Did you mean 'a'"),
        ({"drop": "a", "variables": "a"}, "twice"),
        ({"drop": list("abcd")}, "No column"),
        ({"sheet": "one"}, "only to Excel"),
        ({"step": "often"}, "not a step"),
        ({"step": -1}, "above 0"),
        ({"transpose": "no"}, "True or False"),
        ({"date_format": "%Y"}, "no effect"),
    ],
)
def test_a_bad_option(options, message, table):
    with pytest.raises(InputError, match=message):
        read(table, **options)


@pytest.mark.parametrize(
    "data",
    [
        None,
        3,
        [],
        {},
        np.ones((2,) * 4),
        np.ones((0, 3)),
        np.ones((9, 2)) * 1j,
        [[1, 2], [3]],
        pd.DataFrame(),
        [np.ones(9), np.ones(9)],
        np.array([["a", "b"]]),
        xr.DataArray(1.0),
    ],
)
def test_what_is_no_table_is_refused(data):
    with pytest.raises(InputError):
        read(data)


@pytest.mark.parametrize(
    "text",
    [
        "source,target\na,b\nc,c\n",
        "\ufeffThe graph\nTo;From;weight\nb;a;0,5\nc;c;1\na;c;0\n",
        "0 0 0\n1 0 0\n0 0 1\n",
        "c,a,b\n1,0,0\n0,0,0\n0,1,0\n",
        ",c,a,b\nb,0,-0.3,0\na,0,0,0\nc,1,0,0\n",
        "C,A,B\n1,0,0\n0,0,0\n0,1,0\n",
        "b,a,c,name,note\n0,0,0,a,none\n0,1,0,b,\n0,0,1,c,\n0,1,1,Total,\n",
        ",0,1,2\n0,False,False,False\n1,True,False,False\n2,False,False,True\n",
    ],
)
def test_a_known_graph_points_from_source_to_target(text, tmp_path):
    (tmp_path / "graph.csv").write_text(text, encoding="utf-8")
    assert np.argwhere(read_graph(tmp_path / "graph.csv", "abc")).tolist() == [[1, 0], [2, 2]]


def test_a_known_graph_in_binary_files(tmp_path):
    graph = xr.DataArray([[0, 0], [1, 0]], {"target": ["a", "b"], "source": ["a", "b"]})
    np.save(tmp_path / "graph.npy", graph.values)
    graph.T[::-1].to_netcdf(tmp_path / "graph.nc")
    for name in ("graph.npy", "graph.nc"):
        np.testing.assert_array_equal(read_graph(tmp_path / name, "ab"), graph)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target\na,bb\n", "Did you mean 'b'"),
        ("0,1\n1,0\n", "3 by 3"),
        ("source,target\na,\n", "lacks one end"),
    ],
)
def test_a_graph_of_other_variables_is_refused(text, message, tmp_path):
    (tmp_path / "graph.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_graph(tmp_path / "graph.csv", "abc")
