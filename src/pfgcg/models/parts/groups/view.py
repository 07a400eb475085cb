"""One group's posterior, in the form of a fit without groups. It needs no kernel."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pfgcg._util.arguments import unknown
from pfgcg.data.design import Design
from pfgcg.errors import InputError


def of_group(
    summary: xr.Dataset, draws: xr.Dataset | None, group: Any
) -> tuple[xr.Dataset, xr.Dataset | None]:
    """The summary and the draws with the group's links, effects and noise. None leaves them be."""
    if group is None:
        return summary, draws
    if "group" not in summary.dims:
        raise InputError("This fit has no groups. Leave out group, or fit with groups.")
    names = summary["group"].values.tolist()
    if str(group) not in names:
        raise InputError(unknown("group", str(group), names))
    number = names.index(str(group))
    return _summary_of(summary, number), None if draws is None else _draws_of(
        summary, draws, number
    )


def by_group(
    predict: Callable[..., np.ndarray],
    summary: xr.Dataset,
    design: Design,
    rows: np.ndarray,
    past: np.ndarray,
    phase: np.ndarray | None,
) -> np.ndarray:
    """A model's `predict` of some rows of the design, each with the effects of its own group."""
    if design.grouping is None:
        return predict(summary, past) if phase is None else predict(summary, past, phase=phase)
    group, mean = design.grouping.group_of(rows), np.zeros((len(rows), past.shape[2]))
    for number in np.unique(group):
        own = group == number
        mean[own] = predict(
            _summary_of(summary, number), past[own], None if phase is None else phase[own]
        )
    return mean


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
    either = np.maximum(link, link.T) + np.minimum(link, link.T) * (1 - np.maximum(link, link.T))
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
    is_own = summary["unit_group"].values == summary["group"].values[number]
    variance = summary["prefit_unit_variance"].values[:, is_own].mean(axis=1)
    changes: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "weight": lambda shared: shared + departure[:, :, 1:],
        "instant_weight": lambda shared: shared + departure[:, :, 0],
        "intercept": lambda shared: shared + draws["group_intercept"].values[:, :, number],
        "noise_precision": lambda shared: shared / variance,
        "noise_scale": lambda shared: shared * np.sqrt(variance),
    }
    return draws.assign(
        {k: draws[k].copy(data=f(draws[k].values)) for k, f in changes.items() if k in draws}
    )
