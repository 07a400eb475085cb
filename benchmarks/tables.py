"""The data on which the benchmarks measure the gated and robust models.

Public files come from PFGCG_DATA_MIRROR, or from where `make mirror` puts them.
"""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import Any

import xarray as xr

from pfgcg_study.files.datafile import recordings_of
from pfgcg_study.plugins import Request, load_kind

Fit = dict[str, Any]
"""The keywords of `pfgcg.fit` that give the data and how to read them."""


def built(kind: str, replicate: int = 0, **changes: Any) -> xr.Dataset:
    """One replicate of a study's kind of data set, with its true graph."""
    declared, mirror = load_kind(kind), Path(os.environ.get("PFGCG_DATA_MIRROR", "data/downloads"))
    options = {name: key.get("default") for name, key in declared.options.items()} | changes
    paths = declared.inputs(options, replicate)
    inputs = tuple(mirror / path.removeprefix("data/downloads/") for path in paths)
    return declared.build(Request(options, replicate, replicate, inputs))


def data_set(kind: str, lags: int, replicate: int = 0, **changes: Any) -> Fit:
    return {"data": recordings_of(built(kind, replicate, **changes)), "lags": lags}


def _us_series(*names: str) -> Any:
    from statsmodels.datasets import macrodata

    return macrodata.load_pandas().data[["year", "quarter", *names]]


def tutorial() -> Fit:
    table = _us_series("unemp", "infl", "tbilrate")[1:]
    return {"data": table, "lags": 2, "transform": {"*": "difference", "infl": "none"}}


def economy() -> Fit:
    order = ["realgdp", "unemp", "infl", "tbilrate"]
    changes = {"realgdp": "log-difference", "infl": "none", "*": "difference"}
    options = {"lags": 4, "terms": "linear", "transform": changes, "order": order}
    return {"data": _us_series(*order)[1:], **options}


def three_subjects() -> Fit:
    subjects = [data_set("netsim", 1, subject)["data"].arrays[0] for subject in range(3)]
    return {"data": subjects, "lags": 1, "bursts": "up"}


def climate_indices(lags: int) -> Fit:
    """The 13 published JRA-55 indices."""
    from pfgcg_study.climate import jobs, published
    from pfgcg_study.climate.catalog import INDICES
    from pfgcg_study.jobs import download

    mirror = Path(os.environ.get("PFGCG_DATA_MIRROR", "data/downloads")).resolve()
    os.environ["PFGCG_DATA_MIRROR"] = str(mirror)
    series = [published.download_name(label) for label in INDICES]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        with contextlib.redirect_stdout(None):
            for name in series:
                download.main(name, Path(name))
            jobs.table(series, "indices.nc", list(INDICES), ["1960-01", "2005-11"])
        indices = xr.load_dataset("indices.nc")["value"]
    return {"data": indices, "lags": lags}
