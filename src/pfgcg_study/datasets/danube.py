"""Daily discharge at 31 gauges of the upper Danube: each summer of 1960 to 2010 is a recording.

A link leads from a gauge to the next one downstream. Only the links come from danube.rda, as the
columns of its table of flows do not share their dates.
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

from pfgcg_study.datasets._public import downloads, graph_from
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr


def build(request: Request) -> xr.Dataset:
    import pandas as pd
    from rdata import read_rda

    from pfgcg_study.files.datafile import dataset

    with warnings.catch_warnings(action="ignore"):  # R's dates and tibbles come as plain data.
        flows = read_rda(request.inputs[0])["ComTSs"]
        links = read_rda(request.inputs[1])["danube"]["flow_edges"]
    days = pd.to_datetime(flows.pop("Date").to_numpy(float), unit="D")
    data = dataset(
        flows.to_numpy(float),
        graph_from(links, range(1, flows.shape[1] + 1)),
        variables=list(map(str, flows)),
        time=days,
        recording=days.year.to_numpy(),
        lagged=False,
    )
    return data.assign_attrs(
        credit="Bavarian Environmental Agency, as assembled by Asadi, Davison and Engelke 2015",
        terms="The links are from the R package graphicalExtremes (GPL-3). The copy of the flows "
        "states no licence",
    )


KIND = Kind(
    label="Upper Danube",
    build=build,
    size=lambda options: Size(31, 4692),
    inputs=lambda options, _: downloads("danube", "ComTSs.RData", "danube.rda"),
    replicates=1,
)
