"""Workbooks, netCDF and other binary files give the clean numbers, or a message."""

import io
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import xarray as xr
import xlwt
from known_table import assert_same

from pfgcg import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")


def old_excel(table):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    sheet.write(0, 0, "A title")
    for i, row in enumerate([["date", *table], *table.itertuples()], 2):
        for j, cell in enumerate(row):
            style = xlwt.easyxf(num_format_str="general" if j else "yyyy-mm-dd")
            sheet.write(i, j, None if pd.isna(cell) else cell, style)
    book.save(saved)
    return saved.getvalue()


FORMS = {
    "Parquet": lambda t: t.to_parquet(),
    "old Excel": lambda t: old_excel(t),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_table(form, clean, written):
    assert_same(read(written(FORMS[form](clean))), clean)


def test_a_sheet_with_a_title_a_margin_and_a_name_like_a_formula(clean, tmp_path):
    clean = clean.rename(columns={"inf": "=1+1"})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Notes on the data"]}).to_excel(
            book, sheet_name="about", index=False
        )
        clean.to_excel(book, sheet_name="data", startrow=3, startcol=2)
        book.sheets["data"]["A1"] = "Quarterly results"
    assert_same(read(tmp_path / "book.xlsx"), clean)


def test_several_sheets_need_a_choice(clean, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        clean.to_excel(book, sheet_name="first")
        (2 * clean).to_excel(book, sheet_name="second")
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet"):
        read(tmp_path / "book.xlsx")
    assert_same(read(tmp_path / "book.xlsx", sheet="second"), 2 * clean)


def test_an_empty_workbook(tmp_path):
    openpyxl.Workbook().save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="no table"):
        read(tmp_path / "book.xlsx")


NETCDF = {
    "a variable each": lambda t: t.to_xarray(),
    "time as a variable": lambda t: t.reset_index().to_xarray(),
    "one array": lambda t: xr.DataArray(t, dims=("date", "series")),
    "time last": lambda t: xr.DataArray(t, dims=("date", "series")).T,
    "no times": lambda t: xr.DataArray(t.to_numpy(), {"roi": list(t)}, ("scan", "roi")).T,
    "with bounds": lambda t: t.to_xarray().assign(date_bnds=(("date", "nv"), np.ones((40, 2)))),
    "a model's calendar": lambda t: t.to_xarray().convert_calendar("360_day", "date", "date"),
}


@pytest.mark.parametrize("form", NETCDF)
def test_netcdf(form, clean, tmp_path):
    NETCDF[form](clean).to_netcdf(tmp_path / "data.nc")
    assert_same(read(tmp_path / "data.nc"), clean)


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version, table, tmp_path):
    table.to_stata(tmp_path / "data.dta", convert_dates={"date": "tm"}, version=version)
    assert_same(read(tmp_path / "data.dta"), table)
    assert read(tmp_path / "data.dta").times[0].equals(table.index)


def test_matlab(table, tmp_path):
    path, values = tmp_path / "data.mat", table.to_numpy()
    names = np.array(list(table), dtype=object)
    for contents in (
        {"study": {"signal": values, "labels": names, "rate": 250}},
        {"t": np.arange(240.0), **table.to_dict("list")},
    ):
        scipy.io.savemat(path, contents)
        assert_same(read(path), table)
    scipy.io.savemat(path, {"signal": values, "graph": np.eye(4)}, do_compression=True)
    with pytest.raises(InputError, match="--array signal"):
        read(path)
    np.testing.assert_array_equal(read(path, array="signal").arrays[0], values)


def matlab_in_hdf5(path, **variables):
    """Each variable is its class and its contents."""
    h5py = pytest.importorskip("h5py")

    def store(group, name, kind, contents):
        if kind == "cell":
            kinds = ["char" if isinstance(member, str) else "double" for member in contents]
            members = enumerate(zip(kinds, contents, strict=True))
            cells = [store(group, f"#refs#/{name}{k}", *member).ref for k, member in members]
            contents = np.array([cells], dtype=h5py.ref_dtype)
        elif kind == "char":
            contents = np.array([list(map(ord, contents))], np.uint16)
        group[name] = contents.T
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name]

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, (kind, contents) in variables.items():
            store(file, name, kind, contents)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    return path


def test_matlab_in_hdf5(clean, tmp_path):
    signal, names = ("double", clean.to_numpy()), ("cell", list(clean))
    assert_same(read(matlab_in_hdf5(tmp_path / "data.mat", signal=signal, names=names)), clean)


def cell(*members):
    result = np.empty(len(members), dtype=object)
    for k, member in enumerate(members):
        result[k] = member
    return result


@pytest.mark.parametrize("form", ["cell", "cell in HDF5", "array of structs"])
def test_a_cell_of_recordings_beside_a_matrix(form, table, tmp_path, follow_advice):
    path, subjects = tmp_path / "data.mat", np.split(table.to_numpy(), [70, 150])
    if form == "cell in HDF5":
        matlab_in_hdf5(path, bold=("cell", subjects), adjacency=("double", np.eye(4)))
    else:
        structs = np.rec.fromarrays([cell(*subjects), cell(31, 45, 28)], names="bold,age")
        bold = cell(*subjects) if form == "cell" else structs
        scipy.io.savemat(path, {"adjacency": np.eye(4), "people": bold})
    recordings = follow_advice(path, "--array", "several arrays")
    for found, expected in zip(recordings.arrays, subjects, strict=True):
        np.testing.assert_array_equal(found, expected)
    assert "left out 'adjacency'" in " ".join(recordings.notes)


def test_trials_with_a_row_for_each_channel(table, tmp_path):
    path, trials = tmp_path / "data.mat", np.split(table.to_numpy(), 3)
    eeg = {"trial": cell(*(trial.T for trial in trials)), "label": cell(*table), "fsample": 200}
    eeg |= {"time": cell(*[np.arange(80) / 200] * 3), "sampleinfo": np.ones((3, 2))}
    scipy.io.savemat(path, {"eeg": eeg})
    with pytest.raises(InputError, match=r"--array eeg\.trial"):
        read(path)
    with pytest.raises(InputError, match=r"--transpose.*4 variables in 3 recordings"):
        read(path, array="eeg.trial")
    recordings = read(path, array="eeg.trial", transpose=True)
    np.testing.assert_array_equal(recordings.arrays, trials)
    assert recordings.variables == tuple(table)
    assert "not plain arrays: 'eeg.time'" in " ".join(recordings.notes)


def test_a_matrix_is_not_read_in_place_of_a_cell_that_cannot_be(table, tmp_path):
    mixed = cell(table.to_numpy(), "rest", {"rate": 2})
    scipy.io.savemat(tmp_path / "data.mat", {"runs": mixed, "mask": np.eye(30)})
    with pytest.raises(InputError, match="'runs' is of MATLAB's class cell"):
        read(tmp_path / "data.mat")


def workbook(path, rows, merged=(), time_format="General"):
    """A sheet in either of Excel's formats. `merged` has (top, bottom, left, right), from 0."""
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        sheet, style = book.add_sheet("data"), xlwt.easyxf(num_format_str=time_format)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                if value is not None:
                    sheet.write(i, j, value, *[style] * (j == 0))
        for block in merged:
            sheet.merge(*block)
    else:
        book = openpyxl.Workbook()
        for i, row in enumerate(rows, 1):
            book.active.append(row)
            book.active.cell(i, 1).number_format = time_format
        for top, bottom, left, right in merged:
            book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)
    return path


@pytest.mark.parametrize("name", ["book.xlsx", "book.xls"])
@pytest.mark.parametrize("hours", [0.5, 11])
def test_elapsed_time_of_more_than_a_day(name, hours, table, tmp_path):
    rows = [[k * hours / 24, *values] for k, values in enumerate(table.to_numpy().tolist())]
    recordings = read(workbook(tmp_path / name, [["clock", *table], *rows], (), "[h]:mm:ss"))
    assert_same(recordings, table)
    assert list(recordings.times[0]) == list(pd.to_timedelta(hours * np.arange(240), unit="h"))


@pytest.mark.parametrize("name", ["book.xlsx", "book.xls"])
def test_a_heading_counts_for_the_columns_that_it_is_merged_over(name, table, tmp_path):
    head = [["year", "Coast", None, "Hills", None], [None, "rain", "wind", "rain", "snow"]]
    rows = head + [[1700 + k, *values] for k, values in enumerate(table.to_numpy().tolist())]
    merged = read(workbook(tmp_path / name, rows, [(0, 1, 0, 0), (0, 0, 1, 2)]))
    assert_same(merged, table.set_axis(["Coast rain", "Coast wind", "Hills rain", "snow"], axis=1))
    plain = read(workbook(tmp_path / name, rows))
    assert plain.variables == ("Coast rain", "wind", "Hills rain", "snow")


def test_a_matlab_table_is_not_read_as_its_handle(table, tmp_path):
    handle = "table", np.array([[0xDD000000, 2, 1, 1, 1, 1]], np.uint32)
    with pytest.raises(InputError, match=r"'T' is of MATLAB's class table.*writetable"):
        read(matlab_in_hdf5(tmp_path / "alone.mat", T=handle))
    path = matlab_in_hdf5(tmp_path / "both.mat", T=handle, x=("double", table.to_numpy()))
    with pytest.raises(InputError, match=r"--array x.*240 rows of 4 variables"):
        read(path)


@pytest.mark.parametrize(
    ("attributes", "encoding", "gap"),
    [
        ({"valid_range": [-50.0, 50.0]}, {}, 77.0),
        ({"valid_min": -50.0}, {}, -77.0),
        (
            {"valid_max": np.int16(5000)},
            {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1},
            77,
        ),
        ({}, {"dtype": "f4", "_FillValue": None}, 9.969209968386869e36),
        ({}, {"dtype": "i2", "scale_factor": 0.01, "missing_value": 32000}, -327.67),
    ],
)
def test_the_gaps_of_netcdf(attributes, encoding, gap, table, tmp_path):
    table = table.abs().round(2)
    table.iloc[[4, 9], 1] = gap
    data = table.to_xarray()
    data["b"].attrs = attributes
    data.to_netcdf(tmp_path / "data.nc", encoding={"b": encoding})
    for source in (tmp_path / "data.nc", xr.load_dataset(tmp_path / "data.nc")):
        np.testing.assert_allclose(read(source).arrays[0], table.mask(table == gap), atol=1e-6)


@pytest.mark.parametrize(("kind", "fill"), [("i8", 2 - 2**63), ("u8", 2**64 - 2)])
def test_counts_of_64_bits_that_were_never_written(kind, fill, tmp_path):
    counts = np.random.default_rng(0).poisson(9, 50).astype(kind)
    counts[[3, 20]] = fill
    xr.Dataset({"hits": ("time", counts)}).to_netcdf(tmp_path / "data.nc")
    expected = np.where(counts == fill, np.nan, counts)
    np.testing.assert_array_equal(read(tmp_path / "data.nc").arrays[0][:, 0], expected)


def test_quality_flags_are_no_series_unless_asked_for(table, tmp_path):
    data = table.to_xarray()
    data["a"].attrs["ancillary_variables"] = "a_error"
    data["a_error"] = abs(data["a"]) / 10
    data["checked"] = (data["b"] > 1).astype("i1").assign_attrs(flag_values=[0, 1])
    data.to_netcdf(tmp_path / "data.nc")
    recordings = read(tmp_path / "data.nc")
    assert_same(recordings, table)
    assert "ancillary data: 'a_error', 'checked'" in " ".join(recordings.notes)
    assert_same(read(tmp_path / "data.nc", drop="checked"), table)
    assert read(tmp_path / "data.nc", variables=["b", "checked"]).variables == ("b", "checked")


def test_a_valid_range_that_may_be_stale(table, tmp_path):
    data = table.to_xarray()
    data["a"].attrs["valid_min"] = -0.5
    assert_same(read(data), table)  # not from a file, so the attribute may be left from others
    data.to_netcdf(tmp_path / "data.nc")
    with pytest.warns(DataWarning, match="too varied for codes"):
        read(tmp_path / "data.nc")


@pytest.mark.parametrize("rows", [slice(None), slice(150, None)])
def test_formulas_without_values(rows, table, tmp_path, follow_advice):
    data = table.astype(object)
    data.iloc[rows, 3] = "=B2*2"
    data.to_excel(tmp_path / "book.xlsx")
    kept = follow_advice(tmp_path / "book.xlsx", "--drop", "formulas without values in column 'd'")
    assert_same(kept, table[["a", "b", "c"]])


@pytest.mark.parametrize(("form", "package"), [("Parquet", "pyarrow"), ("old Excel", "xlrd")])
def test_a_missing_reader_is_named(form, package, clean, written, monkeypatch):
    path = written(FORMS[form](clean))
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read(path)


def test_numpy_files(clean, tmp_path):
    unnamed = clean.set_axis(["x0", "x1", "x2", "x3"], axis=1)
    np.save(tmp_path / "one.npy", clean.to_numpy())
    np.savez(tmp_path / "two.npz", series=clean.to_numpy().T, graph=np.eye(4))
    assert_same(read(tmp_path / "one.npy"), unnamed)
    assert_same(read(tmp_path / "two.npz", array="series", transpose=True), unnamed)
    with pytest.raises(InputError, match="--array"):
        read(tmp_path / "two.npz")
    np.save(tmp_path / "pickled.npy", np.array([{}]))
    with pytest.raises(InputError, match="Python objects"):
        read(tmp_path / "pickled.npy")


def test_two_arrays_that_each_hold_the_variables():
    values = np.random.default_rng(0).standard_normal((30, 2))
    axes = {"time": pd.date_range("2001", periods=30), "variable": ["a", "b"]}
    both = xr.Dataset({"value": (list(axes), values), "raw": (list(axes), 2 * values)}, axes)
    with pytest.raises(InputError, match="Choose one, as in array='value'"):
        read(both)
    assert np.array_equal(read(both, array="value").arrays[0], values)
