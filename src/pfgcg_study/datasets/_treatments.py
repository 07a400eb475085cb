"""The keys that change a data set of any kind, once it has been built."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.options import Options, flag, option

if TYPE_CHECKING:
    import xarray as xr

_LINKS = {"type": "array", "items": {"type": "array", "minItems": 2, "maxItems": 3}}

TREATMENTS = {
    "inputs": option(
        None,
        "Outside series, which no model of `pfgcg.fit` lets another drive. Baselines fit them.",
        type=["string", "array"],
    ),
    # The key `order` is taken: it is the true lag of some simulators.
    "same_time_order": option(
        None,
        "For `robust`, the `order` of `pfgcg.fit`: no series drives an earlier one in the step.",
        type="array",
    ),
    "forbid": option(
        None,
        "For `pfgcg`, `gated` and `robust`: links that cannot exist, each as [source, target] or "
        "[source, target, lag]. Lag 0 is for `robust`.",
        **_LINKS,
    ),
    "require": option(None, "Links that must exist, in the same form.", **_LINKS),
    "groups": option(
        None,
        "For `gated` and `robust`, while other methods pool them: `season`, `recording`, a "
        "column's name, a label for each recording, or dates to split at.",
        type=["string", "array", "object"],
    ),
    "flip_signs": flag(
        False, "Negate each series with probability one half, which leaves the true graph as it is."
    ),
}
HALF = "record_half"  # the option of the cells that `halves` adds: "first" or "second"


def treated(data: xr.Dataset, options: Options, seed: int) -> xr.Dataset:
    given = {key: options.get(key) for key in ("inputs", "forbid", "require")}
    given["order"] = options.get("same_time_order")
    if any(given.values()):
        data = _with_knowledge(data, given)
    if options.get("groups") and "group" not in data.coords:
        from pfgcg_study.files.datafile import group_labels, recordings_of

        data = data.assign_coords(group=group_labels(options["groups"], recordings_of(data)))
    if options.get(HALF):
        data = _half(data, options[HALF])
    return _flipped(data, seed) if options.get("flip_signs") else data


def _with_knowledge(data: xr.Dataset, given: Options) -> xr.Dataset:
    """Check the names, and store what is known where a fit will find it."""
    from pfgcg.models.knowledge import Knowledge

    names = tuple(map(str, data["variable"].to_numpy()))
    known = Knowledge.parse(names, **given)
    return data.assign_attrs({key: json.dumps(getattr(known, key)) for key in given if given[key]})


def _half(data: xr.Dataset, which: str) -> xr.Dataset:
    """Of each recording."""
    labels = data["recording"].to_numpy() if "recording" in data else np.zeros(data.sizes["time"])
    recordings = np.split(np.arange(len(labels)), np.flatnonzero(labels[1:] != labels[:-1]) + 1)
    halves = [np.array_split(rows, 2)[which == "second"] for rows in recordings]
    return data.isel(time=np.concatenate(halves))


def _flipped(data: xr.Dataset, seed: int) -> xr.Dataset:
    """Shows what a method owes to the convention of which way is up."""
    # A stream of its own, as a simulator has drawn from `seed` itself.
    sign = np.random.default_rng([seed, 1]).choice([-1, 1], data.sizes["variable"])
    flipped = data.assign(sign=("variable", sign))
    for name in ("value", "blind_value"):
        if name in data:
            flipped[name] = data[name] * flipped["sign"]
    if "true_coefficient" in data:
        flipped["true_coefficient"] = data["true_coefficient"] * np.outer(sign, sign)
    return flipped
