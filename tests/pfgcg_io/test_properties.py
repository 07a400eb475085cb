"""What must hold for all inputs: clean tables pass quietly, and no bytes break the reader."""

import gzip
import io
import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pfgcg import DataWarning, InputError, read
from pfgcg.checks.series import check_recordings
from pfgcg_io.text import delimited
from pfgcg_io.text.columns import Columns


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


LAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape).round(rng.integers(1, 17)),
    "large": lambda rng, shape: rng.normal(2000, 100, shape).round(),
    "tiny": lambda rng, shape: 1e-9 * rng.normal(size=shape),
    "counts": lambda rng, shape: 1.0 * rng.poisson(rng.choice([1, 5, 50]), shape),
    "ratings": lambda rng, shape: 1.0 * rng.integers(1, 8, shape),
    "rain": lambda rng, shape: (rng.exponential(5, shape) * (rng.random(shape) < 0.5)).round(1),
    "clipped": lambda rng, shape: rng.normal(90, 8, shape).clip(max=100).round(1),
}


@seeded(150)
@given(
    seed=st.integers(0, 10**6),
    law=st.sampled_from(sorted(LAWS)),
    width=st.sampled_from([1, 2, 3, 4, 12, 13]),
    step=st.sampled_from([None, "YS", "QS", "ME", "W", "B", "D", "h"]),
    separator=st.sampled_from(",;\t "),
    gaps=st.sampled_from([0, 0.05]),
)
def test_a_clean_table_is_read_as_it_is(seed, law, width, step, separator, gaps, written):
    rng = np.random.default_rng(seed)
    shape = int(rng.integers(100, 200)), width
    table = pd.DataFrame(LAWS[law](rng, shape)).add_prefix("v").mask(rng.random(shape) < gaps)
    if step:
        table.index = pd.date_range("1850", periods=len(table), freq=step, name="date")
    path = written(table.to_csv(sep=separator, index=bool(step), na_rep="NA"))
    with warnings.catch_warnings(action="error"):
        recordings = read(path)
        check_recordings(recordings)
    assert recordings.variables == tuple(table)
    np.testing.assert_array_equal(recordings.arrays[0], table)
    assert len(recordings.notes) == 3
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(read(table).arrays[0], table)


def outcome(path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = read(path)
        except InputError as error:
            return str(error)
    told = [str(warning.message) for warning in caught], found.notes
    return told, found.arrays[0].round(9).tobytes(), found.times[0].astype(str).tolist()


@pytest.mark.parametrize("separator", ", ;")
@pytest.mark.parametrize("dates", [None, "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y"])
def test_large_files_are_read_in_chunks_to_the_same_result(separator, dates, written, monkeypatch):
    days = pd.date_range("2000", periods=600, name="date")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(600, 2)).round(3), days, ["a", "b"])
    form = {"sep": separator, "decimal": "," if separator == ";" else ".", "na_rep": "NA"}
    lines = table.mask(table > 2).to_csv(index=bool(dates), date_format=dates, **form).splitlines()
    row = lines[500].split(separator)
    changes = [row, [], ["#" + row[0], *row[1:]], row[:-1], [*row, "7"], [*row[:-1], "oops"]]
    changes += [[""] * len(row), ["2001-13-01", *row[1:]], [*row[:-1], "n.a."]]
    taken, plain = [], Columns.add_plain
    monkeypatch.setattr(Columns, "add_plain", lambda *a: taken.append(plain(*a)) or taken[-1])
    for cells in changes:
        footer = separator.join(["Total", *row[1:]])
        path = written("\n".join([*lines[:500], separator.join(cells), *lines[501:], footer]))
        monkeypatch.setattr(delimited, "_CHUNK_CHARACTERS", 1500)
        in_chunks = outcome(path)
        monkeypatch.setattr(delimited.TextFile, "rest_in_chunks", lambda self: ())
        assert in_chunks == outcome(path)
        monkeypatch.setattr(delimited.TextFile, "rest_in_chunks", IN_CHUNKS)
    assert any(taken)


IN_CHUNKS = delimited.TextFile.rest_in_chunks


def assert_read_or_refused(path, **options):
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", DataWarning)
        try:
            recordings = read(path, **options)
        except InputError as error:
            assert str(path) in str(error)
            return
    for array, times in zip(recordings.arrays, recordings.times, strict=True):
        assert array.shape == (len(times), len(recordings.variables))
        assert array.size and not np.isinf(array).any()


CELLS = ["1", "2.5", "-3,5", "", "NA", "a", "date", "year", "2001-01-01", "1/2/2003", "12:30", '"']
CELLS += ["1990", "1991", "Jan", "hour", "5 p", "1e400", "Total", "#", "subject", "-999", "Q1"]


@seeded(300)
@given(
    rows=st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), max_size=8),
    separator=st.sampled_from(",;\t "),
    transpose=st.booleans(),
)
def test_any_text_is_read_or_refused_plainly(rows, separator, transpose, written):
    assert_read_or_refused(written("\n".join(map(separator.join, rows))), transpose=transpose)


COLUMNS = {
    "year": lambda rows: 1998 + rows // 4,
    "short year": lambda rows: (98 + rows // 4) % 100,
    "cycle": lambda rows: rows % 4 + 1,
    "hours": lambda rows: rows % 4 / 2,
    "blocks": lambda rows: rows // 8,
    "labels": lambda rows: np.array(["N", "S", ""])[rows // 9],
    "periods": lambda rows: [
        f"{1998 + k // 5}{['', ' Q1', ' Q2', '-03', 'w4'][k % 5]}" for k in rows
    ],
    "dates": lambda rows: [f"2021-10-31 0{k // 6}:00" for k in rows],
    "clock": lambda rows: [f"{6 * (k % 4)}:00" for k in rows],
    "values": lambda rows: np.sin(rows).round(2),
    "holes": lambda rows: np.where(rows % 3, np.nan, rows),
}
NAMES = ["a", "b", "year", "day", "hour", "time", "id", "index", "value", "name", "t", "doy", ""]


@seeded(200)
@given(
    columns=st.lists(
        st.tuples(st.sampled_from(NAMES), st.sampled_from(sorted(COLUMNS))), min_size=1, max_size=5
    ),
    options=st.sampled_from(
        [{}, {}, {"groups": "a"}, {"missing": [1, "b=2"]}, {"time": "year,day"}]
    ),
)
def test_any_mix_of_columns_is_read_or_refused_plainly(columns, options, written):
    names, kinds = zip(*columns, strict=True)
    table = pd.DataFrame({j: COLUMNS[kind](np.arange(24)) for j, kind in enumerate(kinds)})
    assert_read_or_refused(written(table.to_csv(header=list(names), index=False)), **options)


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


WRITERS = {
    "csv": lambda t: t.to_csv().encode(),
    "grid": lambda t: t.T.iloc[:, :12].set_axis(range(1990, 1994)).to_csv(header=False).encode(),
    "across": lambda t: t.T.to_csv().encode(),
    "gzip": lambda t: saved(lambda stream: t.to_csv(stream, compression="gzip")),
    "npz": lambda t: saved(lambda stream: np.savez(stream, t)),
    "xlsx": lambda t: saved(t.to_excel),
    "Stata": lambda t: saved(t.to_stata),
    "Parquet": lambda t: t.to_parquet(),
    "netCDF": lambda t: bytes(t.to_xarray().to_netcdf(engine="scipy")),
}


@pytest.mark.parametrize("form", WRITERS)
def test_damaged_files_are_read_or_refused_plainly(form, table, written):
    rng, whole = np.random.default_rng(0), WRITERS[form](table[:20])
    for _ in range(30):
        content = bytearray(whole[: rng.integers(len(whole)) if rng.random() < 0.2 else None])
        for place in rng.integers(len(whole), size=rng.integers(1, 6)):
            content[place : place + 1] = rng.bytes(1)
        assert_read_or_refused(written(bytes(content)))


def test_a_matlab_file_that_crashes_its_reader(written):
    content = bytearray(saved(lambda stream: scipy.io.savemat(stream, {"x": np.ones((9, 2))})))
    content[176] = 0  # the type of the numbers
    with pytest.raises(InputError, match="MATLAB file, but cannot be read"):
        read(written(bytes(content)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: gzip.compress(b"0,0\n" * 250_000) * 60, "100 times its size"),
        (lambda: "1," * 210_000, "too many to be variables"),
        (lambda: ("1.5," * 400 + "2\n") * 60 + "1,2\n" * 10**5, "Line 61 has 2 cells"),
        (lambda: "t,variable,value\n" + "".join(f"{k},v{k},1\n" for k in range(2000)), "no times"),
    ],
)
def test_a_small_file_cannot_fill_the_memory(content, message, written):
    with pytest.raises(InputError, match=message):
        read(written(content()))
