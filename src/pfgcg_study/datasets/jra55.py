"""Monthly climate indices: the published JRA-55 series, or those computed from a user's fields.

The config's `climate` block says which, and workflow/rules/climate.smk builds the table.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr


def build(request: Request) -> xr.Dataset:
    import numpy as np

    from pfgcg_study.climate.jobs import load
    from pfgcg_study.climate.timeaxis import month_numbers
    from pfgcg_study.files.datafile import dataset

    table = load(request.inputs[0])
    months = month_numbers(table["time"].values)
    # Dates outside this span, as in a model's control run, do not survive pandas and netCDF.
    dated = months[0] // 12 >= 1678 and months[-1] // 12 <= 2261
    time = (months - 1970 * 12).astype("M8[M]").astype("M8[ns]") if dated else np.asarray(months)
    data = dataset(table["value"].values, variables=list(table["variable"].values), time=time)
    return data.assign_attrs(credit=table.attrs["source"])


KIND = Kind(
    label="Climate indices",
    build=build,
    size=lambda options: Size(13, 551),
    inputs=lambda options, replicate: ["results/{study}/indices.nc"],
    replicates=1,
    refit=True,
)
