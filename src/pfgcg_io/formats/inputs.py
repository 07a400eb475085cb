"""Whatever the user gave, as a list of files and objects, and each of those as tables."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.formats.files import file_kind, read_file
from pfgcg_io.formats.objects import from_array, from_frame, from_xarray
from pfgcg_io.options import ReadOptions
from pfgcg_io.recordings import Recordings
from pfgcg_io.table import Table


def items_of(data: Any) -> list[tuple[str | None, Any]]:
    """The inputs that each hold one or more recordings, with the names that a dict gives them."""
    if isinstance(data, Mapping) and not _is_xarray(data):
        if data and all(_is_flat(value) for value in data.values()):
            return [(None, pd.DataFrame({key: pd.Series(value) for key, value in data.items()}))]
        items = [(str(label), item) for label, item in data.items()]
    elif isinstance(data, list | tuple | Iterator):
        entries = list(data)
        rows = all(isinstance(entry, list | tuple) and _is_flat(entry) for entry in entries)
        if entries and (rows or all(isinstance(entry, int | float) for entry in entries)):
            entries = [entries]
        elif len(entries) > 1 and all(map(_is_flat, entries)):
            raise InputError(
                "A list holds recordings, but these entries have one dimension each. If they are "
                "variables, join them with numpy.column_stack or pandas.concat(axis=1). If they "
                "are recordings of one variable, give each the shape (time, 1)."
            )
        return [(None, _normalised(entry)) for entry in _not_empty(entries)]
    else:
        return [(None, _normalised(data))]
    return [(label, _normalised(item)) for label, item in _not_empty(items)]


def _not_empty(items: list[Any]) -> list[Any]:
    if not items:
        raise InputError("No data were given: the list is empty. Give at least one recording.")
    return items


def _is_flat(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return not any(isinstance(v, Iterable) and not isinstance(v, str) for v in value[:1])
    return getattr(value, "ndim", None) == 1


def _is_xarray(item: Any) -> bool:
    return hasattr(item, "coords") and hasattr(item, "sizes")


def _normalised(item: Any) -> Any:
    if isinstance(item, str | os.PathLike):
        return Path(item).expanduser()
    if isinstance(item, pd.Series):
        return item.to_frame("x0" if item.name is None else item.name)
    if isinstance(item, pd.DataFrame | np.ndarray | Recordings) or _is_xarray(item):
        return item
    if hasattr(item, "columns") and hasattr(item, "to_numpy"):  # polars and its like
        return pd.DataFrame({name: np.asarray(item[name]) for name in item.columns})
    if isinstance(item, list | tuple) or hasattr(item, "__array__"):
        try:
            return np.asarray(item)
        except ValueError:
            raise InputError("The rows differ in length. Fill them up with NaN.") from None
    raise InputError(
        f"Data of type {type(item).__name__} cannot be read. Give a path, a DataFrame, a "
        "DataArray, an array with axes (time, variable), or a list of these."
    )


def kind_of(item: Any) -> str:
    """The kind of an input, which decides the options that apply to it."""
    if isinstance(item, Path):
        return file_kind(item)
    if isinstance(item, pd.DataFrame):
        return "frame"
    return "dataset" if hasattr(item, "data_vars") else "array"


def tables_of(item: Any, kind: str, options: ReadOptions) -> tuple[list[Table], ReadOptions]:
    """The tables in an input, and the options that are left to apply to them."""
    if isinstance(item, Path):
        return read_file(item, kind, options)
    if isinstance(item, np.ndarray) and item.dtype.names:
        item = pd.DataFrame(item)
    if isinstance(item, pd.DataFrame):
        of_numbers = all(kind.kind in "fiubmM" for kind in set(item.dtypes))
        return [replace(from_frame(item, options), by_name=of_numbers)], options
    if _is_xarray(item):
        return from_xarray(item, options)
    return list(from_array(item, options)), options
