"""One group's posterior, in the form of a fit without groups. It needs no kernel."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pfgcg._util.arguments import unknown
from pfgcg.errors import InputError


def of_group(
    summary: xr.Dataset, draws: xr.Dataset | None, group: Any
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The summary and the draws with the group's links, effects and noise. None leaves them be."""
    if group is None:
        return summary, draws
    number = number_of_group(summary, group)
    return _summary_of(summary, number), None if draws is None else _draws_of(
        summary, draws, number
    )


def number_of_group(summary: xr.Dataset, group: Any) -> int:
    """Its place among the groups, or -1 for None."""
    if group is None:
        return -1
    if "group" not in summary.dims:
        raise InputError("This fit has no groups. Leave out group, or fit with groups.")
    names = summary["group"].values.tolist()
    if str(group) not in names:
        raise InputError(unknown("group", str(group), names))
    return names.index(str(group))


def _summary_of(summary: xr.Dataset, number: int) -> xr.Dataset:
    def own(name: str) -> np.ndarray:
        return summary[f"group_{name}"].values[number]

    new = {"edge_probability": own("edge_probability")}
    new["intercept"] = summary["intercept"].values + own("intercept")
    for lagged, at_once, name in (
        ("lag_probability", "instant_probability", "lag_probability"),
        ("coefficient", "instant_coefficient", "coefficient"),
        ("coefficient_sd", "instant_coefficient_sd", "coefficient_sd"),
    ):
        new[at_once], new[lagged] = own(name)[0], own(name)[1:]
    link = new["link_probability"] = own("link_probability")
    for name in ("shock_probability", "shock_correlation", "shock_sd"):
        if f"group_{name}" in summary:
            new[name] = own(name)
    either = 1 - (1 - link) * (1 - link.T) * (1 - new.get("shock_probability", 0))
    new["pair_probability"] = np.where(np.eye(len(link)), link, either)
    if "group_link_mcse" in summary:
        for level in ("edge", "instant", "link", "pair"):
            new[f"{level}_mcse"], new[f"{level}_ess"] = own("link_mcse"), own("link_ess")

    # These two are of the standardised series, whether or not the effects have been rescaled.
    scale = summary["scale"].values if "scale" in summary else np.ones(len(link))
    slopes = own("coefficient") * scale / scale[:, None]
    new["basis_weight"] = summary["basis_weight"].values.copy()
    new["basis_weight"][0] = slopes[1:] * summary["basis_spread"].values
    new["instant_reach"] = np.linalg.inv(np.eye(len(link)) - slopes[0])
    changed = {name: summary[name].copy(data=v) for name, v in new.items() if name in summary}
    return summary.assign(changed)


def _draws_of(summary: xr.Dataset, draws: xr.Dataset, number: int) -> xr.Dataset:
    departure = draws["group_weight"].values[:, :, number]
    if "group_shock_sd" in draws:
        variance = (draws["group_shock_sd"].values[:, :, number] / draws["shock_sd"].values) ** 2
    else:  # format 3
        is_own = summary["unit_group"].values == summary["group"].values[number]
        variance = summary["prefit_unit_variance"].values[:, is_own].mean(axis=1)
    changes: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "weight": lambda shared: shared + departure[:, :, 1:],
        "instant_weight": lambda shared: shared + departure[:, :, 0],
        "intercept": lambda shared: shared + draws["group_intercept"].values[:, :, number],
        "noise_precision": lambda shared: shared / variance,
        "noise_scale": lambda shared: shared * np.sqrt(variance),
        "shock_sd": lambda shared: shared * np.sqrt(variance),
    }
    if "group_shock_correlation" in draws:
        changes["shock_correlation"] = lambda _: draws["group_shock_correlation"].values[
            :, :, number
        ]
    return draws.assign(
        {k: draws[k].copy(data=f(draws[k].values)) for k, f in changes.items() if k in draws}
    )
