"""Discharge at 42 gauges of the Elbe and its tributaries, around the flood of September 2024.

The flood part of CausalRivers. A link leads from a gauge to the next one downstream.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.datasets._public import downloads
from pfgcg_study.options import Options, integer, option
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

GAUGES, ROWS, SETS_OF_FIVE = 42, 3010, 2139


def connected_sets(truth: np.ndarray, size: int) -> list[list[int]]:
    """Every set of that many gauges that its own links join up, in order."""
    neighbours = [set(np.flatnonzero(row).tolist()) for row in truth | truth.T]
    sets = {frozenset([gauge]) for gauge in range(len(truth))}
    for _ in range(size - 1):
        sets = {old | {new} for old in sets for one in old for new in neighbours[one] - old}
    return sorted(map(sorted, sets))


def build(request: Request) -> xr.Dataset:
    import pandas as pd

    from pfgcg_study.files.datafile import dataset

    options = request.options
    flows = pd.read_csv(request.inputs[0], index_col=0, parse_dates=True)
    truth = np.load(request.inputs[1]) != 0  # already (target, source)
    if options["stations"] < GAUGES:
        sets = connected_sets(truth, options["stations"])
        order = np.random.default_rng(options["sample"]).permutation(len(sets))
        chosen = sets[order[request.replicate]]
        flows, truth = flows.iloc[:, chosen], truth[np.ix_(chosen, chosen)]
    # As in the published protocol, the 29 missing readings are interpolated.
    flows = flows.resample(f"{options['minutes']}min").mean().interpolate(limit_direction="both")
    data = dataset(flows.to_numpy(), truth, variables=list(flows), time=flows.index, lagged=False)
    return data.assign_attrs(
        credit="CausalRivers (Stein et al. 2025), from German state and federal water agencies",
        terms="Data licence Germany, attribution, 2.0 (dl-de/by-2-0)",
    )


def size(options: Options) -> Size:
    return Size(options["stations"], ROWS * 15 // options["minutes"])


KIND = Kind(
    label="Elbe flood",
    build=build,
    size=size,
    options={
        "stations": option(
            GAUGES, "All, or a connected set as each replicate.", type="integer", enum=[5, GAUGES]
        ),
        "sample": integer(0, "The seed that shuffles the connected sets.", minimum=0),
        "minutes": integer(15, "Readings are averaged over this step.", 15, multipleOf=15),
    },
    inputs=lambda options, _: downloads("flood", "rivers_ts_flood.csv", "summary_matrix.npy"),
    replicates=lambda options: 1 if options["stations"] == GAUGES else SETS_OF_FIVE,
)
