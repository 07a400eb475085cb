"""Files to tables. The kind of a file is told by its first bytes, not by its name."""

import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np

from pfgcg._util.arguments import listed, unknown
from pfgcg.data.reading.delimited import open_text
from pfgcg.data.reading.layout import Source, build_table
from pfgcg.data.reading.objects import from_array, from_xarray
from pfgcg.data.reading.options import ReadOptions, spelled
from pfgcg.data.reading.table import Table
from pfgcg.data.reading.workbook import open_sheet
from pfgcg.errors import InputError

_SIGNATURES = {b"\x93NUMPY": "array", b"\x89HDF": "dataset", b"CDF\x01": "dataset"}
_SIGNATURES |= {b"CDF\x02": "dataset", b"CDF\x05": "dataset"}
_FOREIGN = {b"\xd0\xcf\x11\xe0": "an old Excel (xls)", b"PAR1": "a Parquet", b"MATLAB": "a MATLAB"}


@contextmanager
def naming(origin: object) -> Iterator[None]:
    """Put the file's name before each complaint about it."""
    try:
        yield
    except InputError as error:
        if not origin:
            raise
        raise InputError(f"{origin}: {error}") from None
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, ParseError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{origin} cannot be read: {reason}. Check the path and file.") from None


def file_kind(path: Path) -> str:
    """'text', 'workbook', 'dataset', 'array' or 'archive'."""
    if path.is_dir():
        raise InputError("This is a folder. Name the files in it, one for each recording.")
    if path.exists() and not path.is_file():
        raise InputError("This is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as stream:
        start = stream.read(8)
    for signature, name in _FOREIGN.items():
        if start.startswith(signature):
            raise InputError(f"This is {name} file. Save it as CSV, xlsx, netCDF or npy.")
    if start.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "workbook"
        if all(member.endswith(".npy") for member in members):
            return "archive"
        raise InputError("This zip archive is not xlsx or npz. Unpack it, or save it as CSV.")
    return next((kind for mark, kind in _SIGNATURES.items() if start.startswith(mark)), "text")


@contextmanager
def open_rows(path: Path, kind: str, options: ReadOptions, notes: list[str]) -> Iterator[Source]:
    """The rows of a text file or a workbook."""
    if kind == "workbook":
        with open_sheet(path, options, notes) as rows:
            yield Source(rows)
    else:
        with open_text(path, options, notes) as text:
            yield Source(text, text.separator, text.comment_above)


def read_file(path: Path, kind: str, options: ReadOptions) -> tuple[list[Table], ReadOptions]:
    """The tables in a file, and the options that are left to apply to them."""
    if kind == "dataset":
        import xarray as xr

        try:
            dataset = xr.load_dataset(path, engine="netcdf4", decode_timedelta=False)
        except ValueError:  # units such as "months since", which serve as plain numbers
            dataset = xr.load_dataset(path, engine="netcdf4", decode_times=False)
        return from_xarray(dataset, options)
    if kind in ("array", "archive"):
        return list(from_array(load_array(path, options.array), options)), options
    notes: list[str] = []
    with open_rows(path, kind, options, notes) as source:
        return [build_table(source, options, notes)], options


def load_array(path: Path, name: str | None) -> np.ndarray:
    """The array of an npy file, or one of an npz file. Pickled objects are never loaded."""
    try:
        if not zipfile.is_zipfile(path):
            return np.load(path, mmap_mode="r")
        with np.load(path) as archive:
            if name is None and len(archive.files) > 1:
                raise InputError(
                    f"It holds several arrays: {listed(map(repr, archive.files))}. "
                    f"Choose one, as in {spelled('array', archive.files[0])}."
                )
            if name is not None and name not in archive.files:
                raise InputError(unknown("array", name, archive.files))
            return archive[name or archive.files[0]]
    except InputError:
        raise
    except ValueError as error:
        raise InputError(
            f"It is cut short or holds Python objects ({error}). Save an array of numbers."
        ) from None
