"""Simulated fMRI of networks with cycles. A replicate is one recording of ten minutes.

The replicates take the three networks in turn.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from pfgcg_study.datasets._public import downloads, graph_from
from pfgcg_study.options import Options
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

NETWORKS = ("Network1_amp", "Network4_amp", "Network7_cont")


def inputs(options: Options, replicate: int) -> list[str]:
    recording, network = divmod(replicate, len(NETWORKS))
    series = f"sim-{recording + 1:02}.{NETWORKS[network]}.continuous.txt"
    return downloads("feedback", series, f"{NETWORKS[network]}.ground.truth.graph.txt")


def build(request: Request) -> xr.Dataset:
    import pandas as pd

    from pfgcg_study.files.datafile import dataset

    table = pd.read_csv(request.inputs[0], sep="\t")
    truth = graph_from(re.findall(r"(\w+) --> (\w+)", request.inputs[1].read_text()), list(table))
    return dataset(table.to_numpy(), truth, variables=list(table), lagged=False).assign_attrs(
        credit="Sanchez-Romero, Ramsey, Zhang, Glymour, Huang and Glymour 2019", terms="CC0"
    )


KIND = Kind(
    label="fMRI with feedback",
    build=build,
    size=lambda options: Size(10, 500),
    inputs=inputs,
    replicates=10 * len(NETWORKS),
)
