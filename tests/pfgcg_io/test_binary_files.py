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
            cells = [store(group, f"#refs#/{text}", "char", text).ref for text in contents]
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
