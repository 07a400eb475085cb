"""Arrays, DataFrames and xarray objects to tables."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.formats import cf
from pfgcg_io.messages import listed, unknown, warn_of_data
from pfgcg_io.numbers import choose_decimal, is_number, to_numbers
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.series.labels import would_merge
from pfgcg_io.table import Column, Table, counted, default_names, is_named, shown, split_names

if TYPE_CHECKING:
    import xarray as xr

Labelled = TypeVar("Labelled", "xr.DataArray", "xr.Dataset")


def from_array(array: np.ndarray, options: ReadOptions) -> Iterator[Table]:
    """Axes are (time,), (time, variable) or (recording, time, variable)."""
    if array.dtype.names:
        yield from_frame(pd.DataFrame(array), options)
        return
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.result_type(array.dtype, np.float64)), np.nan)
    array = np.asarray(array)
    if not 1 <= array.ndim <= 3 or array.size == 0:
        raise InputError(
            f"An array of shape {array.shape} cannot be read. Give one with the axes "
            "(time, variable) or (recording, time, variable)."
        )
    for block in array if array.ndim == 3 else [array.reshape(len(array), -1)]:
        columns = block if options.transpose else block.T
        yield Table(default_names(len(columns)), list(columns), only_series=True)


def from_frame(frame: pd.DataFrame, options: ReadOptions) -> Table:
    """The index becomes the first columns, unless it only counts rows from 0."""
    if options.transpose:
        frame = frame.T.infer_objects()
    index = frame.index
    counts_rows = index.name is None and index.equals(pd.RangeIndex(len(index)))
    levels = [] if counts_rows else [index.get_level_values(k) for k in range(index.nlevels)]
    names = [_name(level.name) for level in levels] + [_name(name) for name in frame.columns]
    columns = [_column(level) for level in levels]
    if all(isinstance(kind, np.dtype) and kind.kind == "f" for kind in set(frame.dtypes)):
        columns += list(frame.to_numpy().T)
    else:
        columns += [_column(series) for _, series in frame.items()]
    text = ([str(cell) for cell in column[:200]] for column in columns if column.dtype == object)
    decimal = options.decimal or choose_decimal(text, None)
    controls, categorical = split_names(options.controls, names), list[int]()
    for j, kind in enumerate(frame.dtypes, len(levels)):
        column = columns[j]
        if names[j] in controls and isinstance(kind, pd.CategoricalDtype):
            categorical.append(j)
        elif column.dtype == object and is_number(str(next(iter(column), ""))):
            numbers, bad = to_numbers(np.asarray(column), decimal, options.missing)
            is_label = names[j] in options.labelling and would_merge(np.asarray(column), numbers)
            columns[j] = column if bad or is_label else numbers
    categories = tuple(names[j] for j in categorical)
    return Table(names, columns, axes=len(levels), decimal=decimal, categorical=categories)


def from_xarray(
    data: "xr.DataArray | xr.Dataset", options: ReadOptions
) -> tuple[list[Table], ReadOptions]:
    """A table for each recording, and the options that are left to apply to them."""
    import xarray as xr

    notes: list[str] = []
    if isinstance(data, xr.Dataset):
        arrays = {name: _with_gaps(array, notes) for name, array in data.data_vars.items()}
        data = _stack(data.assign(arrays), options, notes)
    else:
        data = _with_gaps(data, notes)
    data = _index_by_time(data, options)
    time = _time_axis(data, options)
    # A long table in netCDF has its recording column along the time dimension.
    along = [str(name) for name, coord in data.coords.items() if coord.dims == (time,)]
    markers = [name for name in along if name != time and _marks_recordings(name, options)]
    if markers:
        options = replace(options, recording=False)
    data = data.squeeze(
        [d for d in data.dims if data.sizes[d] == 1 and d != time and data.ndim > 2]
    )
    others = [dim for dim in data.dims if dim != time]
    recording = _recording_axes(others, options)
    across = [dim for dim in others if dim not in recording]
    if len(across) > 1:
        named = [dim for dim in across if dim == "arrays" or vocabulary.names_variable(str(dim))]
        if len(named) == 2 and "arrays" in named:
            choices = [str(name) for name in data["arrays"].values]
            raise InputError(
                f"The arrays {listed(map(repr, choices))} each hold several variables. Choose one, "
                f"as in {spelled('array', choices[0])}."
            )
        spare = next(dim for dim in across if dim not in named[-1:])
        raise InputError(
            f"Besides time, the data have the dimensions {listed(map(repr, across))}, and only one "
            f"can hold the variables. If another holds recordings, name it, as in "
            f"{spelled('recording', str(spare))}. Reduce a gridded field to a few series first."
        )
    if not across:
        names = [_name(data.name) or "x0"]
    elif across[0] in data.coords:
        names = [_name(name) for name in data[across[0]].values]
    else:
        names = default_names(data.sizes[across[0]])
    data = data.transpose(*recording, *across, time)
    if recording:
        notes.append(f"Recordings are told apart by the dimension {listed(map(repr, recording))}.")
    clock = (str(time),) if time in data.indexes and options.time is not False else ()
    labels = [name for name in along if name in options.for_the_fit]
    axes = {name: _column(data[name].to_index()) for name in (*clock, *markers, *labels)}
    tables = []
    for where in np.ndindex(data.shape[: len(recording)]):
        label = "/".join(_name(data[d].values[k]) for d, k in zip(recording, where, strict=True))
        columns = [*axes.values(), *np.atleast_2d(data.values[where])]
        table = Table([*axes, *names], columns, axes=len(axes), only_series=True)
        tables.append(replace(table, label=label or None, notes=list(notes)))
    return tables, replace(options, time=clock or None, recording=tuple(markers) or False)


def _with_gaps(data: "xr.DataArray", notes: list[str]) -> "xr.DataArray":
    """Blank what netCDF's conventions count as gaps. An array that was computed has no encoding."""
    if data.dtype.kind not in "fiu" or "dtype" not in data.encoding:
        return data
    valid, ignored = cf.valid_range(data, lambda: data.values)
    notes += ignored
    is_gap = cf.is_outside(data.values, valid)
    if not is_gap.any():
        return data
    found = f"Took {counted(int(is_gap.sum()), 'value')} of {data.name!r} as missing"
    notes.append(f"{found}, being outside its valid range or never written.")
    if is_gap.mean() > 0.05 and len(np.unique(data.values[is_gap])) > 10:
        warn_of_data(
            f"{found}, being outside its valid range. They are too varied for codes. If the range "
            "was meant for other units, remove valid_range, valid_min and valid_max."
        )
    return data.where(~is_gap)


def _is_spare_year(name: str, dataset: "xr.Dataset") -> bool:
    """A year that is not the time itself goes into the table, to be joined or left out there."""
    if vocabulary.calendar_part(name) != "year":
        return False
    dated = hasattr(dataset.indexes.get(dataset[name].dims[0]), "month")
    return dated or len(np.unique(dataset[name])) < dataset[name].size


def _marks_recordings(name: str, options: ReadOptions) -> bool:
    if options.recording is None:
        return vocabulary.names_recording(name)
    return name in (options.recording or ())


def _index_by_time(data: Labelled, options: ReadOptions) -> Labelled:
    """Make a time coordinate the index of a dimension that only counts rows."""
    for name, coord in data.coords.items():
        wanted = name in options.time if options.time else vocabulary.names_time(str(name))
        if wanted and coord.ndim == 1 and name not in data.dims:
            own = data.indexes.get(coord.dims[0])
            if options.time or own is None or own.equals(pd.RangeIndex(len(own))):
                return data.swap_dims({coord.dims[0]: name})
    return data


def _name(name: object) -> str:
    if isinstance(name, tuple):
        return " ".join(filter(None, map(_name, name)))
    if isinstance(name, bytes):
        return name.decode(errors="replace").strip()
    return "" if name is None else shown(name).strip()


def _column(values: pd.Series | pd.Index) -> Column:
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = pd.Index(np.asarray(values))
    if values.dtype.kind in "mM" or isinstance(values.dtype, pd.PeriodDtype):
        return pd.Index(values)
    if type(values).__name__ == "CFTimeIndex":
        return values
    if values.dtype.kind in "fiub":
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.asarray(values, dtype=None if values.dtype.kind == "c" else object)


def _time_axis(data: "xr.DataArray | xr.Dataset", options: ReadOptions) -> Hashable:
    dims = list(data.sizes)
    if options.time:
        if len(options.time) > 1 or options.time[0] not in dims:
            raise InputError(f"time: {unknown('dimension', options.time[0], list(map(str, dims)))}")
        return options.time[0]
    dated = [d for d in dims if d in data.indexes and hasattr(data.indexes[d], "month")]
    named = [d for d in dims if vocabulary.names_time(str(d))]
    counters = [d for d in dims if vocabulary.names_counter(str(d))]
    if found := dated + named + counters:
        if options.transpose:
            raise InputError(f"transpose has no effect, since {found[0]!r} is the time dimension.")
        return found[0]
    rest = [d for d in dims if not vocabulary.names_variable(str(d))]
    rest = [d for d in rest if not vocabulary.names_recording(str(d))]
    rest = [d for d in rest if d not in data.indexes or data.indexes[d].dtype.kind in "fium"]
    if len(rest) == 1 or (len(rest) == 2 == len(dims)):
        return rest[-1 if options.transpose else 0]
    raise InputError(
        f"None of the dimensions ({listed(map(repr, dims))}) is clearly time. "
        f"Name it with {spelled('time', ...)}."
    )


def _recording_axes(others: list[Hashable], options: ReadOptions) -> list[Hashable]:
    if options.recording is None:
        return [d for d in others if vocabulary.names_recording(str(d)) or d == "number"]
    for name in options.recording or ():
        if name not in others:
            raise InputError(f"recording: {unknown('dimension', name, list(map(str, others)))}")
    return list(options.recording or ())


def _stack(dataset: "xr.Dataset", options: ReadOptions, notes: list[str]) -> "xr.DataArray":
    """The one array that holds all variables, or the series side by side."""
    if options.array is not None:
        if options.array not in dataset.data_vars:
            raise InputError(unknown("array", options.array, list(map(str, dataset.data_vars))))
        return dataset[options.array]
    labels = [
        name
        for name, array in dataset.data_vars.items()
        if array.ndim == 1
        and (
            name in (*(options.time or ()), *options.for_the_fit)
            or (vocabulary.names_time(str(name)) and not _is_spare_year(str(name), dataset))
            or _marks_recordings(str(name), options)
        )
    ]
    dataset = _index_by_time(dataset.set_coords(labels), options)
    if "edge_probability" in dataset:
        raise InputError("This is a posterior, not data. Open it with pfgcg.load or pfgcg summary.")
    time = _time_axis(dataset, options)
    bounds = {variable.attrs.get("bounds") for variable in dataset.variables.values()}
    series = [
        str(name)
        for name, array in dataset.data_vars.items()
        if time in array.dims
        and array.dtype.kind in "fiub"
        and name not in bounds
        and not str(name).endswith(("_bnds", "_bounds"))
    ]
    if unused := [name for name in dataset.data_vars if name not in series]:
        notes.append(f"Left out, as they are not series: {listed(map(repr, unused))}.")
    if not series:
        raise InputError(f"No array of numbers runs along {time!r}. Name the time with time.")
    flags = cf.describing_others(dataset).intersection(series)
    flags = {name for name in flags if not is_named(options, [name])}
    if 0 < len(flags) < len(series):
        notes.append(
            f"Left out as flags or ancillary data: {listed(map(repr, sorted(flags)))}. They mask "
            f"no values. To fit one, list it in {spelled('variables', ...)}."
        )
        series = [name for name in series if name not in flags]
    wanted = [name for name in series if name in (options.variables or series)] or series
    shapes = {frozenset(dataset[name].squeeze().dims) for name in wanted}
    if len(shapes) > 1:
        raise InputError(
            f"The arrays {listed(map(repr, wanted))} have different dimensions. Choose one with "
            f"{spelled('array', ...)}, or several alike with {spelled('variables', ...)}."
        )
    if len(series) == 1 and len(shapes.pop()) > 1:
        return dataset[series[0]]
    return dataset[wanted].squeeze(drop=True).to_dataarray("arrays")
