"""The `units` attribute of every variable in a posterior."""

import xarray as xr

_SLOPE = "units of the fitted target for each unit of the fitted source"
_OF_TARGET = "units of the standardised target; multiply by scale for those of the fitted one"
_STANDARDISED = "units of the standardised series"
_FITTED = "units of the fitted series"

_UNITS = {
    _SLOPE: "weight instant_weight group_weight coefficient coefficient_sd instant_coefficient "
    "instant_coefficient_sd group_coefficient group_coefficient_sd subject_sd",
    _OF_TARGET: "intercept group_intercept hidden_intercept noise_scale loading season_weight "
    "basis_weight product_weight curved_weight",
    "units of the standardised target for each unit of the standardised source": "hidden_weight "
    "instant_reach",
    _STANDARDISED: "basis_centre basis_spread basis_low basis_high last_window",
    _FITTED: "mean scale recent",
    f"{_FITTED}, before any differences": "recent_levels baseline_level baseline_weight "
    "baseline_opening",
    "units of the data as given": "recent_given",
    "inverse squared units of the fitted target": "noise_precision",
    f"squared {_STANDARDISED}": "train_mse held_out_mse lag_choice_mse",
    "rows": "own_period prefit_effective_rows",
    "the first and last time on the baseline's clock, and a count of rows": "baseline_span",
}
_BY_NAME = {name: units for units, names in _UNITS.items() for name in names.split()}


def with_units(dataset: xr.Dataset) -> xr.Dataset:
    """Label each variable. The rest are probabilities, counts and ratios, whose unit is 1.

    The *fitted* series are those after any transform. Less `mean` and over `scale`, they are the
    *standardised* ones.
    """
    for name, array in dataset.data_vars.items():
        array.attrs["units"] = _BY_NAME.get(str(name), "1")
    return dataset
