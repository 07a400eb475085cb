"""NetSim: simulated fMRI of 5 to 50 regions (Smith et al. 2011). A replicate is a subject.

Simulation 3 is as packaged by Khanna and Tan (sakhanna/SRU_for_GCI), and the others by
Marcinkevics and Vogt (i6092467/GVAR). Each region also drives itself.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.datasets._public import downloads
from pfgcg_study.options import Options, option
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr

REGIONS = {1: 5, 2: 10, 3: 15, 4: 50}
ROWS = 200


def inputs(options: Options, subject: int) -> list[str]:
    files = {3: [f"sim3_subject_{subject}.npz"], 4: ["fmri_sim4.npy", "fmri_sim4_struct.csv"]}
    number = options["simulation"]
    return downloads("netsim", *files.get(number, [f"sim{number}.mat"]))


def read_subject(*paths: Path, subject: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    if paths[0].suffix == ".npz":
        with np.load(paths[0]) as file:
            return file["X_np"].T.astype(float), file["Gref"] != 0
    if paths[0].suffix == ".mat":
        from scipy.io import loadmat

        file = loadmat(paths[0])  # `net` is (subject, source, target)
        return file["ts"][subject * ROWS :][:ROWS].astype(float), file["net"][subject].T != 0
    values = np.load(paths[0])[subject, :, :, 0].T.astype(float)
    truth = np.eye(values.shape[1], dtype=bool)
    truth[~truth] = np.loadtxt(paths[1]) != 0
    return values, truth


def build(request: Request) -> xr.Dataset:
    from pfgcg_study.files.datafile import dataset

    number = request.options["simulation"]
    values, truth = read_subject(*request.inputs, subject=request.replicate)
    return dataset(values, truth, lagged=False).assign_attrs(
        credit=f"Smith et al. 2011, NetSim simulation {number}",
        terms="The copy is from an MIT-licensed repository"
        if number == 3
        else "The copy states no licence",
    )


KIND = Kind(
    label="NetSim",
    build=build,
    size=lambda options: Size(REGIONS[options["simulation"]], ROWS),
    options={
        "simulation": option(
            3, "Which one: of 5, 10, 15 or 50 regions.", type="integer", enum=list(REGIONS)
        )
    },
    inputs=inputs,
    replicates=50,
)
