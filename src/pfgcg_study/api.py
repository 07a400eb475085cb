"""All that a study's own methods, simulators, metrics and figures need to import."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from pfgcg_study.datasets._simulator import simulator
from pfgcg_study.options import choice, flag, integer, number, positive, text
from pfgcg_study.plugins import Cost, Kind, Method, Metric, Plot, Request, Scores, Size
from pfgcg_study.problem import CannotFit, Estimate, Links, Problem

if TYPE_CHECKING:
    import xarray as xr

__all__ = [
    "CannotFit",
    "Cost",
    "Estimate",
    "Kind",
    "Links",
    "Method",
    "Metric",
    "Plot",
    "Problem",
    "Request",
    "Scores",
    "Size",
    "choice",
    "dataset",
    "flag",
    "integer",
    "number",
    "positive",
    "simulator",
    "text",
]


def dataset(*arrays: Any, **labels: Any) -> xr.Dataset:
    """As `pfgcg_study.datafile.dataset`, which imports too much for the planning of a study."""
    from pfgcg_study.files import datafile

    return datafile.dataset(*arrays, **labels)
