"""Simulated gene expression from the DREAM3 challenge. A replicate is one of its five networks.

Each trajectory of 21 points is a recording: it relaxes from a random start to the steady state.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.datasets._public import downloads, graph_from
from pfgcg_study.options import Options, option
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

NETWORKS = ("Ecoli1", "Ecoli2", "Yeast1", "Yeast2", "Yeast3")
POINTS = 21
ROWS = {50: 23 * POINTS, 100: 46 * POINTS}


def inputs(options: Options, replicate: int) -> list[str]:
    name = NETWORKS[replicate]
    if options["genes"] == 50:
        return downloads("dream3", f"Size50{name}.pt", f"InSilicoSize50-{name}.tsv")
    return downloads("dream3", f"{name.lower()}.tsv", f"{name.lower()}_gt.txt")


def build(request: Request) -> xr.Dataset:
    from pfgcg_study.files.datafile import dataset

    (series, graph), genes = request.inputs, request.options["genes"]
    if genes == 50:  # A pickled tensor, which ends in its values. The pickle itself is not read.
        values = np.frombuffer(series.read_bytes()[-4 * genes * ROWS[genes] :], "<f4")
    else:
        values = np.loadtxt(series, skiprows=1)[:, 1:]
    names = [f"G{number}" for number in range(1, genes + 1)]
    listed = np.loadtxt(graph, dtype=str)  # source, target, and a sign or 1 or 0
    data = dataset(
        values.reshape(ROWS[genes], genes).astype(float),
        graph_from(listed[listed[:, 2] != "0", :2], names),
        variables=names,
        recording=np.arange(ROWS[genes]) // POINTS,
        lagged=False,
    )
    return data.assign_attrs(
        credit="DREAM3 in-silico network challenge (Marbach et al.; Prill et al. 2010)",
        terms="The copies are from MIT-licensed repositories. The challenge's own terms were not "
        "verified",
    )


KIND = Kind(
    label="DREAM3",
    build=build,
    size=lambda options: Size(options["genes"], ROWS[options["genes"]]),
    options={"genes": option(100, "The networks' size.", type="integer", enum=list(ROWS))},
    inputs=inputs,
    replicates=len(NETWORKS),
)
