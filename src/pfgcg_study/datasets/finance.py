"""Simulated daily returns of 25 portfolios: three hidden factors, and planted lagged links.

A replicate is one of three networks.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.datasets._public import downloads, graph_from
from pfgcg_study.options import Options
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

NETWORKS = ("random-rels_20_1A", "random-rels_40_1_3", "manyinputs")


def inputs(options: Options, replicate: int) -> list[str]:
    name = NETWORKS[replicate]
    return downloads("finance", f"{name}_returns30007000_header.csv", f"{name}.csv")


def build(request: Request) -> xr.Dataset:
    import pandas as pd

    from pfgcg_study.files.datafile import dataset

    returns = pd.read_csv(request.inputs[0])
    # Source, target and lag. Some files end their lines with a bare carriage return.
    listed = np.loadtxt(request.inputs[1].read_text().splitlines(), delimiter=",", dtype=int)
    truth = graph_from(listed[:, :2], range(returns.shape[1]))
    return dataset(returns.to_numpy(), truth, variables=list(returns)).assign_attrs(
        credit="Kleinberg 2013, as prepared by Nauta, Bucur and Seifert 2019",
        terms="The copies are from a GPL-3 repository. Kleinberg's own terms were not verified",
    )


KIND = Kind(
    label="Finance",
    build=build,
    size=lambda options: Size(25, 4000),
    inputs=inputs,
    replicates=len(NETWORKS),
)
