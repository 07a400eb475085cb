"""Real series, cut loose from each other, with lagged links of known weight added.

Each series is shifted round by an offset of its own, which keeps its memory, tails and gaps and
leaves none driving another. A link from j to i then adds d to the shifted series x of i:

    d[t] = sum over l of memory[l] d[t - l] + weight y[t - lag, j],    y[:, i] = x + d

`memory` is the autoregression of x, so the link enters as it would in a VAR. The weight is in SDs
of x for each SD of the source. The graph has no cycle, so no weight makes the series diverge.
"""

from __future__ import annotations

import json
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pfgcg.errors import InputError
from pfgcg_study._util.digests import as_json
from pfgcg_study.datasets import file, jra55, macro
from pfgcg_study.options import Options, choice, integer, number, positive
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

    from pfgcg.data.recordings import Recordings

_PUBLIC = {"macro": macro.KIND, "jra55": jra55.KIND}
_JITTER = 0.25  # of the even spacing of the offsets
_LEAST_SHIFT = 5  # rows between any two offsets, beyond the links' longest lag


def shifted(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Any two offsets differ by at least (1 - _JITTER) rows / variables."""
    rows, count = values.shape
    slots = rng.permutation(count) + rng.uniform(0, _JITTER, count) + rng.uniform(0, count)
    offsets = (slots * rows / count).astype(int)
    return np.column_stack([np.roll(x, by) for x, by in zip(values.T, offsets, strict=True)])


def random_links(rng: np.random.Generator, count: int, options: Options) -> np.ndarray:
    """Signs (lag, target, source), of links that only run from a series to a later one."""
    pairs = rng.permutation(np.argwhere(np.tri(count, k=-1)))
    lags, signs = rng.integers(options["order"], size=len(pairs)), rng.choice([-1, 1], len(pairs))
    chosen = slice(max(round(options["links"] * count), 1))
    links = np.zeros((options["order"], count, count))
    links[lags[chosen], *pairs[chosen].T] = signs[chosen]
    return links


def with_links(parts: list[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Add the links to centred recordings, in place. Returns the VAR's weights in their units."""
    from scipy.signal import lfilter

    order, count, _ = weights.shape
    coefficient = np.zeros_like(weights)
    for target in range(count):  # whose sources are then complete
        spread = np.nanstd(np.concatenate(parts), axis=0)
        links = weights[:, target] * spread[target] / spread
        memory = _autoregression([part[:, target] for part in parts], order)
        for part in parts:
            push, known = np.zeros(len(part)), np.nan_to_num(part)
            for lag in range(1, order + 1):
                push[lag:] += known[:-lag] @ links[lag - 1]
            part[:, target] += lfilter([1], [1, *-memory], push)
        coefficient[:, target] = links
        coefficient[:, target, target] = memory
    return coefficient


def _autoregression(parts: list[np.ndarray], order: int) -> np.ndarray:
    """By the Yule-Walker equations, whose solution is always stable."""
    from scipy.linalg import solve_toeplitz

    series = np.nan_to_num(np.concatenate([np.append(part, np.zeros(order)) for part in parts]))
    products = [series[lag:] @ series[: len(series) - lag] for lag in range(order + 1)]
    return solve_toeplitz(products[:-1], products[1:])


def build(request: Request) -> xr.Dataset:
    from pfgcg_study.files.datafile import dataset_of

    options, rng = request.options, np.random.default_rng(request.seed)
    recordings = _read(options, request.inputs)
    count = len(recordings.variables)
    for_shifts, for_links = rng.spawn(2)
    turn = for_links.permutation(count)  # the order in which series may drive each other
    weights = options["weight"] * random_links(for_links, count, options)
    means = [np.nanmean(array, axis=0) for array in recordings.arrays]
    centred = (array - mean for array, mean in zip(recordings.arrays, means, strict=True))
    parts = [shifted(array, for_shifts)[:, turn] for array in centred]
    back = np.argsort(turn)
    coefficient = with_links(parts, weights)[:, back][:, :, back]
    arrays = tuple(part[:, back] + mean for part, mean in zip(parts, means, strict=True))
    data = dataset_of(replace(recordings, arrays=arrays), np.asarray(coefficient.any(axis=0)))
    return data.assign_coords(lag=np.arange(1, len(coefficient) + 1)).assign(
        true_coefficient=(("lag", "target", "source"), coefficient)
    )


def _read(options: Options, paths: tuple[Path, ...]) -> Recordings:
    sources: Any = list(paths)
    if options["series"]:
        public = _PUBLIC[options["series"]].build(Request({}, 0, 0, paths))
        sources = public["value"].to_pandas()
    recordings = file.read_prepared(sources, options)[1]
    count, rows = len(recordings.variables), min(map(len, recordings.arrays))
    needed = int(np.ceil(count * (options["order"] + _LEAST_SHIFT) / (1 - _JITTER)))
    if rows < needed:
        raise InputError(
            f"A recording of {rows} rows is too short to shift {count} series well apart, which "
            f"takes {needed}. Choose fewer with `variables`."
        )
    if round(options["links"] * count) > count * (count - 1) // 2 or count < 2:
        raise InputError(
            f"{count} series have room for links={(count - 1) / 2:g} at most, without a cycle."
        )
    return recordings


def inputs(options: Options, replicate: int) -> list[str]:
    if options["series"]:
        return _PUBLIC[options["series"]].inputs({}, 0)
    return file.inputs(options | {"truth": None}, replicate)


def size(options: Options) -> Size:
    if bool(options["path"]) == bool(options["series"]):
        raise InputError("Give it either the `path` of your own series, or public `series`.")
    if options["series"]:  # whose files may have yet to be made
        return _PUBLIC[options["series"]].size({})
    return _measure(as_json(options | {"weight": 0}))


@cache
def _measure(options_json: str) -> Size:
    """Read the files, so that a bad one also stops the study before any job."""
    options = json.loads(options_json)
    with warnings.catch_warnings(action="ignore"):  # The job's log has them.
        recordings = _read(options, tuple(map(Path, inputs(options, 0))))
    return Size(len(recordings.variables), sum(map(len, recordings.arrays)))


KIND = Kind(
    label="Planted links",
    build=build,
    size=size,
    options={
        "path": file.KIND.options["path"] | {"default": None},
        "series": choice(None, "Public series, in place of a `path`.", list(_PUBLIC)),
        "weight": number(
            0.2, "How many SDs a target moves for one SD of its source, either way.", minimum=0
        ),
        "links": positive(0.5, "Links to plant, for each series."),
        "order": integer(1, "Each link acts at one lag, drawn from 1 to this."),
        **file.READING,
        **file.PREPARING,
    },
    inputs=inputs,
    check=size,
)
