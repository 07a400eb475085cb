"""The keys that change a data set of any kind, once it has been built."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.options import Options, flag, option

if TYPE_CHECKING:
    import xarray as xr

TREATMENTS = {
    "inputs": option(
        None,
        "Outside series, which no model of `pfgcg.fit` lets another drive. Baselines fit them.",
        type=["string", "array"],
    ),
    "flip_signs": flag(
        False, "Negate each series with probability one half, which leaves the true graph as it is."
    ),
}


def treated(data: xr.Dataset, options: Options, seed: int) -> xr.Dataset:
    if options.get("inputs"):
        from pfgcg.models.knowledge import Knowledge

        names = tuple(map(str, data["variable"].to_numpy()))
        outside = Knowledge.parse(names, None, None, options["inputs"]).inputs
        data = data.assign_attrs(inputs=json.dumps(outside))
    return _flipped(data, seed) if options.get("flip_signs") else data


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
