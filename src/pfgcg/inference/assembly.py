"""From finished chains to labelled arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pfgcg.data.design import Design
from pfgcg.inference.chains import Chain
from pfgcg.inference.diagnostics import diagnose

_BY_VARIABLE = ("target", "source", "partner")
_WEIGHT_BITS = 15  # of a draw's 23, as the rest are Monte Carlo noise that cannot be compressed


def averages(chains: Sequence[Chain], variables: Sequence[str]) -> xr.Dataset:
    """The means over all sweeps after burn-in, in standardised units."""
    sampler, settings = chains[0].sampler, chains[0].settings
    sweeps = len(chains) * (settings.iterations - settings.burn_in)
    means: dict[str, Any] = {
        name: sum(chain.totals[name] for chain in chains) / sweeps for name in sampler.summed
    }
    by_lag = means["lag_probability"]
    # An unbiased estimate can stray past the bounds that the lags' own probabilities set.
    bounds = by_lag.max(axis=0), np.minimum(by_lag.sum(axis=0), 1)
    means["edge_probability"] = means["edge_probability"].clip(*bounds)
    arrays = dict(sampler.constants)
    for name, axes in sampler.summed.items():
        if (plain := name.removesuffix("_square")) == name:
            arrays[name] = axes, means[name]
        else:
            arrays[f"{plain}_sd"] = axes, np.sqrt(np.maximum(means[name] - means[plain] ** 2, 0))
    coords = {**sampler.coords, **{axis: list(variables) for axis in _BY_VARIABLE}}
    coords["lag"] = np.arange(1, settings.lags + 1)
    used = {axis for axes, _ in arrays.values() for axis in axes}
    return xr.Dataset(arrays, {axis: coords[axis] for axis in coords if axis in used})


def with_diagnostics(summary: xr.Dataset, chains: Sequence[Chain]) -> xr.Dataset:
    """Add each link probability's Monte Carlo error, ESS and R-hat."""
    settings = chains[0].settings
    sweeps = len(chains) * (settings.iterations - settings.burn_in)
    added = {}
    for level in ("edge", "lag"):
        name = f"{level}_probability"
        found = diagnose([chain.batches[name] for chain in chains], sweeps)
        for measure, values in found._asdict().items():
            added[f"{level}_{measure}"] = summary[name].dims, values.astype(np.float32)
    return summary.assign(added)


def in_data_units(summary: xr.Dataset, design: Design, labels: Sequence[str]) -> xr.Dataset:
    """Rescale the coefficients, and add what predictions need to know of the data."""
    ratio = design.scale[:, None] / design.scale
    scaled = {n: summary[n] * ratio for n in ("coefficient", "coefficient_sd") if n in summary}
    return summary.assign(
        **scaled,
        mean=(("recording", "variable"), design.mean),
        scale=("variable", design.scale),
    ).assign_coords(variable=summary["source"].values, recording=list(labels))


def draws_of(chains: Sequence[Chain], summary: xr.Dataset) -> xr.Dataset | None:
    """The stored draws, in the data's units. The chains give theirs up, to spare memory."""
    sampler, settings = chains[0].sampler, chains[0].settings
    if not settings.draws:
        return None
    draws = {name: np.stack([chain.draws.pop(name) for chain in chains]) for name in sampler.drawn}
    scale = summary["scale"].values
    ratio = scale[:, None] / scale
    if ratio.max() < 1e30:
        draws["weight"] *= ratio.astype(np.float32)
        _round_in_place(draws["weight"])
    else:
        draws["weight"] = draws["weight"] * ratio
    draws["noise_precision"] = draws["noise_precision"] / scale**2
    arrays = {name: (("chain", "draw", *axes), draws[name]) for name, axes in sampler.drawn.items()}
    coords = {**sampler.coords, **{axis: summary[axis].values for axis in summary.indexes}}
    coords |= {"chain": np.arange(len(chains)), "draw": np.arange(settings.draws)}
    used = {axis for axes, _ in arrays.values() for axis in axes}
    return xr.Dataset(arrays, {axis: coords[axis] for axis in coords if axis in used})


def trace_of(chains: Sequence[Chain]) -> xr.Dataset:
    """What was recorded at every sweep, burn-in included."""
    table = np.array([chain.trace for chain in chains], np.float32)
    names = chains[0].sampler.traced
    return xr.Dataset(
        {name: (("chain", "sweep"), table[..., column]) for column, name in enumerate(names)},
        {"chain": np.arange(len(chains)), "sweep": np.arange(1, table.shape[1] + 1)},
    )


def _round_in_place(values: np.ndarray) -> None:
    if values.dtype == np.float32:
        bits, dropped = values.view(np.uint32), 23 - _WEIGHT_BITS
        bits += 1 << (dropped - 1)
        bits &= (2**32 - 1) ^ (2**dropped - 1)
