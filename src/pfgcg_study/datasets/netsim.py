"""NetSim simulation 3: simulated fMRI of 15 regions (Smith et al. 2011). A replicate is a subject.

The files are those packaged by Khanna and Tan (sakhanna/SRU_for_GCI, MIT licence).
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr


def read_subject(path: str | Path) -> tuple[np.ndarray, np.ndarray]:
    """Return the series (time, variable) and the true graph (target, source)."""
    with np.load(path) as subject:
        return subject["X_np"].T.astype(float), subject["Gref"] != 0


def build(request: Request) -> xr.Dataset:
    from pfgcg_study.files.datafile import dataset

    credit = "Smith et al. 2011, NetSim simulation 3, as packaged by Khanna and Tan"
    return dataset(*read_subject(request.inputs[0])).assign_attrs(credit=credit)


KIND = Kind(
    label="NetSim",
    build=build,
    size=lambda options: Size(15, 200),
    inputs=lambda options, subject: [f"data/downloads/netsim/sim3_subject_{subject}.npz"],
    replicates=50,
)
