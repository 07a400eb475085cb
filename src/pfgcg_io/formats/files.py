"""Files to tables. The kind of a file is told by its first bytes, not by its name."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from pfgcg_io.errors import InputError
from pfgcg_io.formats.binary import foreign, load_array, load_dataset, load_frame
from pfgcg_io.formats.matlab_contents import is_matlab, load_recordings
from pfgcg_io.formats.objects import from_array, from_frame, from_xarray
from pfgcg_io.formats.workbook import sheet_rows
from pfgcg_io.messages import quoted
from pfgcg_io.options import ReadOptions
from pfgcg_io.table import Table
from pfgcg_io.text.delimited import open_text
from pfgcg_io.text.encoding import check_unpacked, members
from pfgcg_io.text.tabulate import Source, build_table

_SIGNATURES = {
    "array": rb"\x93NUMPY",
    "dataset": rb"\x89HDF|CDF[\x01\x02\x05]",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "archive": rb"MATLAB \d\.\d MAT",
    "frame": rb"PAR1[\x00-\x1f]|<stata_dta>|[\x66-\x73][\x01\x02]\x01",
}
_DAMAGED = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@contextmanager
def naming(origin: object) -> Iterator[None]:
    """Put the file's name before each complaint about it."""
    try:
        yield
    except InputError as error:
        if not origin:
            raise
        error.args = (f"{origin}: {error}",)
        raise error from None
    except _DAMAGED as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{origin} cannot be read: {reason}. Check the path and file.") from None


def file_kind(path: Path) -> str:
    """'text', 'workbook', 'dataset', 'frame', 'array' or 'archive'."""
    if path.is_dir():
        raise InputError("This is a folder. Name the files in it, one for each recording.")
    if path.exists() and not path.is_file():
        raise InputError("This is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as stream:
        start = stream.read(16)
    if start.startswith(b"PK\x03\x04"):
        return _zip_kind(path)
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, start)), "text")


def _zip_kind(path: Path) -> str:
    with foreign("a zip archive"), zipfile.ZipFile(path) as archive:
        check_unpacked(path, sum(member.file_size for member in archive.infolist()))
        names = members(archive)
        if "xl/workbook.xml" in names:
            return "workbook"
        if names and all(name.endswith(".npy") for name in names):
            return "archive"
        if len(names) == 1 and archive.testzip() is None:
            return "text"
    raise InputError(f"This zip archive holds {quoted(names)}. Unpack it, and name the table.")


@contextmanager
def open_rows(path: Path, kind: str, options: ReadOptions, notes: list[str]) -> Iterator[Source]:
    """The rows of a text file or a workbook."""
    if kind == "workbook":
        with foreign("an Excel file"):
            rows = sheet_rows(path, options, notes)
        yield Source(rows)
    else:
        with open_text(path, options, notes) as text:
            yield Source(text, text)


def read_file(path: Path, kind: str, options: ReadOptions) -> tuple[list[Table], ReadOptions]:
    """The tables in a file, and the options that are left to apply to them."""
    notes: list[str] = []
    if kind == "dataset":
        return from_xarray(load_dataset(path), options)
    if kind == "frame":
        return [from_frame(load_frame(path), options)], options
    if kind == "archive" and is_matlab(path):
        tables: list[Table] = []
        for found in load_recordings(path, options, notes):
            is_array = isinstance(found, np.ndarray)
            tables += from_array(found, options) if is_array else [from_frame(found, options)]
        tables[0].notes += notes
        return tables, options
    if kind in ("array", "archive"):
        return list(from_array(load_array(path, options.array), options)), options
    with open_rows(path, kind, options, notes) as source:
        return [build_table(source, options, notes)], options
