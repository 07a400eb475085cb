"""A user's own files, through the same reader as `pfgcg fit`, with a true graph if one is known."""

from __future__ import annotations

import json
import warnings
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pfgcg.data.reading.options import DECLARED
from pfgcg_study._util.digests import as_json, as_list
from pfgcg_study.datasets._treatments import TREATMENTS, treated
from pfgcg_study.options import REQUIRED, Options, flag, one_or_more, option, text
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

    from pfgcg.data.recordings import Recordings

_PLACEHOLDER = "{replicate}"
READING = {
    name: option(None, purpose.replace("`none`", "false"), type=types if types[1:] else types[0])
    for name, (_, types, purpose) in DECLARED.items()
}
PREPARING = {
    "detrend": flag(False, "Remove a straight line from each series."),
    "difference": flag(False, "Take differences."),
    "transform": option(
        None,
        "A kind such as `log-difference` for all series, or one for each by name.",
        type=["string", "object"],
    ),
    "deseasonalize": option(
        None, "Remove a cycle of this many rows, or by the dates.", type=["boolean", "integer"]
    ),
}


def inputs(options: Options, replicate: int) -> list[str]:
    """The recordings' files, then the true graph's."""
    named = as_list(options["path"]) + [options["truth"]] * bool(options["truth"])
    return [str(Path(name.replace(_PLACEHOLDER, str(replicate))).expanduser()) for name in named]


def read_prepared(data: Any, options: Options) -> tuple[Recordings, Recordings]:
    """The recordings as they were read, and after the steps that the options ask for."""
    from pfgcg.checks.series import check_recordings
    from pfgcg.data.controls import check_controls
    from pfgcg.data.groups import read_with_groups
    from pfgcg.data.preprocess import preprocess

    reading = {key: options[key] for key in READING} | {"controls": options.get("controls")}
    raw = read_with_groups(data, options.get("groups"), **reading)
    if raw.controls:
        check_controls(raw.controls, options)
    recordings = preprocess(raw, **{key: options[key] for key in PREPARING})
    check_recordings(recordings)
    return raw, recordings


def build(request: Request) -> xr.Dataset:
    from pfgcg.data.preprocess import preprocess
    from pfgcg.data.reading.graph import read_graph
    from pfgcg_study.files.datafile import dataset_of, group_labels

    options, paths = request.options, list(request.inputs)
    graph = paths.pop() if options["truth"] else None
    raw, recordings = read_prepared(paths, options)
    truth = read_graph(graph, recordings.variables) if graph else None
    data = dataset_of(recordings, truth).assign_attrs(notes="\n".join(recordings.notes))
    if options.get("groups"):
        data = data.assign_coords(group=group_labels(options["groups"], raw))
    if options.get("holdout") and (options["detrend"] or options["deseasonalize"]):
        steps = {key: options[key] for key in PREPARING}
        blind = dataset_of(preprocess(raw, options["holdout"], **steps))
        data["blind_value"] = blind["value"].variable
    return data


def size(options: Options) -> Size:
    return _measure(as_json(options))


def replicates(options: Options) -> int | None:
    return None if any(_PLACEHOLDER in path for path in as_list(options["path"])) else 1


@cache
def _measure(options_json: str) -> Size:
    """Build the first replicate, so that a bad file also stops the study before any job."""
    options = json.loads(options_json)
    with warnings.catch_warnings(action="ignore"):  # The job's log has them.
        data = build(Request(options, 0, 0, tuple(map(Path, inputs(options, 0)))))
    treated(data, options, seed=0)  # refuses an unknown name
    return Size(data.sizes["variable"], data.sizes["time"])


KIND = Kind(
    label="Your own files",
    build=build,
    size=size,
    options={
        "path": one_or_more(
            text(
                REQUIRED,
                "A file, or a list of those that share one graph. A pattern such as `sites/*.csv` "
                "gives a fit for each file, unless it is in a list. `{replicate}` counts from 0.",
            )
        ),
        "truth": text(None, "A file with the true graph."),
        **READING,
        **PREPARING,
        "groups": TREATMENTS["groups"],  # read with the files, which may hold the labels
        "controls": option(
            None,
            "For `gated` and `robust`: columns of numbers or labels to adjust for. They are no "
            "series, and other methods do without them.",
            type=["string", "array"],
        ),
    },
    inputs=inputs,
    check=size,
    replicates=replicates,
    refit=True,
    needs_holdout=True,
)
