"""netCDF, NumPy, Stata and Parquet files, through the libraries that know them."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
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


def load_array(path: Path, name: str | None) -> np.ndarray:
    """The array of an npy file, or one of an npz file. Pickles are never loaded."""
    with foreign("a NumPy file without Python objects"):
        if not zipfile.is_zipfile(path):
            return np.load(path, mmap_mode="r")
        with np.load(path) as archive:
            return archive[choose_array(archive.files, name)]


def choose_array(names: list[str], name: str | None) -> str:
    """The array that was asked for, or the only one."""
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
