"""The units of a posterior's variables, and the way between the design's units and the data's.

The *fitted* series are those after any transform. Less `mean` and over `scale`, they are the
*standardised* ones, which a sampler sees.
"""

import numpy as np
import xarray as xr

from pfgcg.models import MODELS
from pfgcg.models.base import PRECISION, SLOPE, STANDARDISED

_FITTED = "units of the fitted series"
_OF_EVERY_MODEL = {
    SLOPE: "weight coefficient coefficient_sd",
    PRECISION: "noise_precision",
    _FITTED: "mean scale recent course",
    STANDARDISED: "standard_deciles",
    "inverse units of the control": "control_mixing",
    f"{_FITTED}, before any differences": "recent_levels baseline_level baseline_weight "
    "baseline_opening",
    "units of the data as given": "recent_given recent_controls control_mean bound_low bound_high",
    f"squared {STANDARDISED}": "train_mse held_out_mse lag_choice_mse",
    "the first and last time on the baseline's clock, and a count of rows": "baseline_span",
}


def units_of(model: str) -> dict[str, str]:
    """By name. The rest are probabilities, counts and ratios, whose unit is 1."""
    shared = {name: units for units, names in _OF_EVERY_MODEL.items() for name in names.split()}
    return shared | dict(MODELS[model].sampler().units())


def with_units(dataset: xr.Dataset, model: str) -> xr.Dataset:
    """Label each variable."""
    units = units_of(model)
    for name, array in dataset.data_vars.items():
        array.attrs["units"] = units.get(str(name), "1")
    return dataset


def rescaled(dataset: xr.Dataset, scale: np.ndarray, model: str) -> xr.Dataset:
    """A summary or draws, for series that are multiplied by `scale`."""
    factors = {
        SLOPE: xr.Variable(("target", "source"), scale[:, None] / scale),
        PRECISION: xr.Variable("target", scale**-2.0),
    }
    changing = {name: factors[units] for name, units in units_of(model).items() if units in factors}
    return dataset.assign(
        {n: dataset[n].variable * by for n, by in changing.items() if n in dataset}
    )


def in_design_units(dataset: xr.Dataset, summary: xr.Dataset) -> xr.Dataset:
    """A summary or its draws. Until a summary has its `scale`, it is in those units."""
    if "scale" not in summary:
        return dataset
    return rescaled(dataset, 1 / summary["scale"].values, summary.attrs["model"])
