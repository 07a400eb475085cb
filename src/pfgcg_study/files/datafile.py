"""The file of a data set: `value(time, variable)`, and the true graph where there is one."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.atomic import replacing
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError
from pfgcg_io.recordings import Control, Controls

FORMAT_VERSION = 1


def dataset(
    values: np.ndarray,
    truth: np.ndarray | None = None,
    *,
    variables: Sequence[str] | None = None,
    time: pd.Index | np.ndarray | None = None,
    coefficient: np.ndarray | None = None,
    recording: np.ndarray | None = None,
    lagged: bool = True,
) -> xr.Dataset:
    """Label a series, its truth (target, source) and a VAR's true (lag, target, source) weights.

    `recording` numbers the recording of each row, where several lie end to end. With `lagged`
    false the true links have no lag, so a link found at any lag or within the step counts.
    """
    names = list(variables or (f"x{index}" for index in range(values.shape[1])))
    steps = np.arange(len(values)) if time is None else np.asarray(time)
    data = xr.Dataset({"value": (("time", "variable"), values)}, {"time": steps, "variable": names})
    if recording is not None:
        data = data.assign_coords(recording=("time", recording))
    if truth is not None:
        data = data.assign_coords(target=names, source=names)
        data["truth"] = ("target", "source"), truth.astype(np.int8), {"lagged": int(lagged)}
    if coefficient is not None:
        data = data.assign_coords(lag=np.arange(1, len(coefficient) + 1))
        data["true_coefficient"] = ("lag", "target", "source"), coefficient
        data["lag_truth"] = (data.true_coefficient != 0).astype(np.int8)
    return data


def dataset_of(
    recordings: Recordings, truth: np.ndarray | None = None, *, lagged: bool = True
) -> xr.Dataset:
    """Lay recordings end to end. Their times are kept if they are plain numbers or dates."""
    first, *others = recordings.times
    times = first.append(others)
    plain = isinstance(times.dtype, np.dtype) and times.dtype.kind in "fiM"
    numbers = np.repeat(np.arange(len(recordings.arrays)), list(map(len, recordings.arrays)))
    data = dataset(
        np.concatenate(recordings.arrays),
        truth,
        variables=recordings.variables,
        time=times if plain else None,
        recording=numbers if others else None,
        lagged=lagged,
    )
    if controls := recordings.controls:
        columns = {"columns": json.dumps(controls.columns)}
        data["controls"] = ("time", "control"), np.concatenate(controls.arrays), columns
    return data


def group_labels(groups: Any, recordings: Recordings) -> tuple[str, np.ndarray]:
    """The coordinate `group(time)` for the argument `groups` of `fit`. It is "" for no group."""
    from pfgcg.data.groups import row_labels

    labels = row_labels(groups, recordings, None)
    return "time", np.array([*labels.names, ""])[np.concatenate(labels.codes)]


def checksum(data: xr.Dataset) -> str:
    """Of all its arrays. The bytes of its file also depend on the libraries that wrote them."""
    total = hashlib.sha256()
    for name in sorted(map(str, data.variables)):
        array = data[name].to_numpy()
        is_text = array.dtype.kind in "OU"
        total.update(
            name.encode() + (repr(array.tolist()).encode() if is_text else array.tobytes())
        )
    return total.hexdigest()[:16]


def write_dataset(data: xr.Dataset, path: Path) -> None:
    encoding = {name: {"zlib": True} for name in data.data_vars if data[name].dtype.kind in "fi"}
    with replacing(path) as partial:
        data.assign_attrs(format_version=FORMAT_VERSION).to_netcdf(
            partial, engine="netcdf4", encoding=encoding
        )


def read_dataset(path: str | Path) -> xr.Dataset:
    try:
        data = xr.load_dataset(path, engine="netcdf4")
        version = data.attrs["format_version"]
    except (OSError, RuntimeError, KeyError, AttributeError) as error:
        raise InputError(
            f"The data set {path} is damaged ({error}). Delete it and run the study again."
        ) from error
    if version > FORMAT_VERSION:
        raise InputError(f"The data set {path} was written by a newer pfgcg. Upgrade pfgcg.")
    return data


def recordings_of(data: xr.Dataset, *, holding_out: bool = False) -> Recordings:
    """Recordings lie end to end; `recording(time)`, if present, numbers the one of each row.

    `blind_value`, if present, had its trend and seasons fitted without the held-out rows.
    """
    name = "blind_value" if holding_out and "blind_value" in data else "value"
    values = data[name].transpose("time", "variable").to_numpy().astype(float)
    labels = data["recording"].to_numpy() if "recording" in data else np.zeros(len(values), int)
    starts = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1)]
    parts = [slice(a, b) for a, b in zip(starts, [*starts[1:], len(values)], strict=True)]
    groups = None
    if "group" in data.coords:
        named = data["group"].to_numpy().astype(object)
        groups = tuple(np.where(named == "", np.array(None), named)[part] for part in parts)
    controls = None
    if "controls" in data:
        columns = tuple(Control(*own) for own in json.loads(data["controls"].attrs["columns"]))
        controls = Controls(columns, tuple(data["controls"].to_numpy()[part] for part in parts))
    return Recordings(
        arrays=tuple(values[part] for part in parts),
        variables=tuple(map(str, data["variable"].to_numpy())),
        times=tuple(data.get_index("time")[part] for part in parts),
        labels=tuple(str(labels[start]) for start in starts),
        groups=groups,
        controls=controls,
    )
