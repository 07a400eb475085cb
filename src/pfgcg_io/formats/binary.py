"""netCDF, NumPy, MATLAB, Stata and Parquet files, through the libraries that know them."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pfgcg_io.advice import Choice, Question
from pfgcg_io.errors import InputError
from pfgcg_io.formats import matlab
from pfgcg_io.messages import quoted, unknown
from pfgcg_io.options import spelled
from pfgcg_io.text.encoding import check_unpacked

if TYPE_CHECKING:
    import xarray as xr


@contextmanager
def foreign(what: str, package: str = "") -> Iterator[None]:
    """A library may raise anything on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except ImportError as error:
        package = package or error.name or "xlrd"
        raise InputError(
            f"Reading {what} needs the package {package}: pip install {package}"
        ) from None
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"It starts like {what}, but cannot be read ({reason}). It may be damaged or cut short."
        ) from None


def load_dataset(path: Path) -> "xr.Dataset":
    """A netCDF file."""
    import xarray as xr

    with foreign("a netCDF file"), path.open("rb") as stream:
        if stream.read(4) in (b"CDF\x01", b"CDF\x02"):
            from scipy.io import netcdf_file

            # The netCDF library believes a damaged header, and then takes gigabytes.
            netcdf_file(path, mmap=True).close()
        with xr.open_dataset(path, engine="netcdf4", decode_cf=False) as raw:
            check_unpacked(path, raw.nbytes // 10)  # fields with few values compress very well
        try:
            return xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
        except ValueError:  # units such as "months since", which serve as plain numbers
            return xr.load_dataset(path, engine="netcdf4", decode_times=False)


def load_frame(path: Path) -> pd.DataFrame:
    """A Parquet or Stata file."""
    with path.open("rb") as stream:
        if stream.read(4) == b"PAR1":
            with foreign("a Parquet file", "pyarrow"):
                return pd.read_parquet(path)
    with foreign("a Stata file"):
        return pd.read_stata(path, convert_categoricals=False, compression=None)


def load_array(path: Path, name: str | None, notes: list[str]) -> np.ndarray:
    """The array of an npy file, or one of an npz or MATLAB file. Pickles are never loaded."""
    with path.open("rb") as stream:
        start = stream.read(10)
    if start.startswith(b"MATLAB"):
        with foreign("a MATLAB file"):
            contents, objects = matlab.arrays_in(path)
        _check_objects(contents, objects, name, notes)
        return _matlab_table(contents, name, notes)
    with foreign("a NumPy file without Python objects"):
        if not zipfile.is_zipfile(path):
            return np.load(path, mmap_mode="r")
        with np.load(path) as archive:
            return archive[_choose(archive.files, name)]


def _choose(names: list[str], name: str | None) -> str:
    if not names:
        raise InputError("It holds no array of numbers. Save a matrix with a row for each time.")
    if name is None and len(names) > 1:
        raise InputError(
            f"It holds several arrays: {quoted(names)}. "
            f"Choose one, as in {spelled('array', names[0])}."
        )
    if name is not None and name not in names:
        raise InputError(unknown("array", name, names))
    return name or names[0]


def _check_objects(
    contents: dict[str, np.ndarray], objects: dict[str, str], name: str | None, notes: list[str]
) -> None:
    """Refuse a MATLAB file whose data may be in an object, such as a table."""
    arrays = [key for key, array in contents.items() if array.dtype.kind != "U" and array.size > 1]
    tables = [key for key, kind in objects.items() if kind.endswith("table")]
    wanted = [name] if name else tables if arrays else tables or list(objects)
    if wanted and wanted[0] in objects:
        key = wanted[0]
        remedy = "Save its numbers as a plain matrix."
        if key in tables:
            remedy = f"Save it as CSV, with write{objects[key]}({key}, 'data.csv')."
        choices = [Choice("To read an array beside it", {"array": other}) for other in arrays[:1]]
        cause = f"{key!r} is of MATLAB's class {objects[key]}, which cannot be read. {remedy}"
        raise Question(cause, choices)
    if objects:
        notes.append(f"Left out, as they are not plain arrays: {quoted(objects)}.")


def _matlab_table(
    contents: dict[str, np.ndarray], name: str | None, notes: list[str]
) -> np.ndarray:
    """The one matrix, with names if a list of them fits; or vectors of one length side by side."""
    numeric = {k: a for k, a in contents.items() if a.dtype.kind in "fiubc" and a.size > 1}
    shapes = {array.shape for array in numeric.values()}
    if name is None and len(numeric) > 1 and len(shapes) == 1 == len(next(iter(shapes))):
        return np.rec.fromarrays(list(numeric.values()), [(k, a.dtype) for k, a in numeric.items()])
    matrices = [k for k, array in numeric.items() if array.ndim > 1]
    name = _choose(matrices if name is None and matrices else list(numeric), name)
    array = numeric[name]
    if len(contents) > 1:
        notes.append(f"Read the array {name!r}.")
    for key, texts in contents.items():
        names = [text.strip() for text in texts.ravel()[:10_000] if isinstance(text, str)]
        if array.ndim == 2 and len(set(names) - {""}) == texts.size == array.shape[1] < len(array):
            notes.append(f"Took the names from {key!r}.")
            return np.rec.fromarrays(list(array.T), [(name, array.dtype) for name in names])
    return array
