"""From finished chains to labelled arrays."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.data.bounds import Bounds
from pfgcg.data.calendar import calendar_of, days_a_row
from pfgcg.data.design import Design
from pfgcg.data.preparation import Preparation
from pfgcg.data.time_axis import to_text
from pfgcg.inference.chains import Chain
from pfgcg.inference.diagnostics import EFFECTS, LEVELS, coefficient_rhat, diagnose, spread_rhat
from pfgcg.inference.units import rescaled, units_of
from pfgcg.models.base import SLOPE

_RECENT_WINDOWS, _RECENT_ROWS = 10, 200
_BY_VARIABLE = ("target", "source", "partner")
_SURE = 0.9
_DECILE_ROWS = 20_000
_WEIGHT_BITS = 15  # of a draw's 23, as the rest are Monte Carlo noise that cannot be compressed


def averages(chains: Sequence[Chain], variables: Sequence[str]) -> xr.Dataset:
    """The means over all sweeps after burn-in, in standardised units."""
    summary, sampler = _plain_averages(chains, variables), chains[0].sampler
    summary, states = (
        summary.assign_attrs(chains[0].settings.as_attributes()),
        [c.state for c in chains],
    )
    return sampler.finish(summary, states) if hasattr(sampler, "finish") else summary


def _plain_averages(chains: Sequence[Chain], variables: Sequence[str]) -> xr.Dataset:
    sampler, settings = chains[0].sampler, chains[0].settings
    sweeps = len(chains) * (settings.iterations - settings.burn_in)
    means: dict[str, Any] = {
        name: sum(chain.totals[name] for chain in chains) / sweeps for name in chains[0].totals
    }
    by_lag = means["lag_probability"]
    # An unbiased estimate can stray past the bounds that the lags' own probabilities set.
    bounds = by_lag.max(axis=0), np.minimum(by_lag.sum(axis=0), 1)
    means["edge_probability"] = means["edge_probability"].clip(*bounds)
    arrays = dict(sampler.constants)
    arrays |= {name: (sampler.drawn[name], means[name]) for name in sampler.averaged}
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
    """Add each probability's error, ESS and R-hat, the effects' R-hat, and the chains' range."""
    settings = chains[0].settings
    sweeps = settings.iterations - settings.burn_in
    added = {}
    for level in LEVELS:
        if (name := f"{level}_probability") in chains[0].batches:
            found = diagnose([chain.batches[name] for chain in chains], len(chains) * sweeps)
            for measure, values in found._asdict().items():
                added[f"{level}_{measure}"] = summary[name].dims, values
    for name, probability in EFFECTS.items():
        if name in summary:
            halves = [chain.halves[name] for chain in chains]
            squares = [chain.halves[f"{name}_square"] for chain in chains]
            rhat = coefficient_rhat(halves, summary[f"{name}_sd"].values ** 2)
            # The spread of an effect that is often 0 follows its probability, which is judged.
            folded = np.where(summary[probability].values > _SURE, spread_rhat(halves, squares), 1)
            added[f"{name}_rhat"] = summary[name].dims, np.maximum(rhat, folded)
    name = "link_probability" if "link_probability" in summary else "edge_probability"
    by_chain = np.clip([chain.totals[name] / sweeps for chain in chains], 0, 1)
    added["chain_low"] = summary[name].dims, by_chain.min(axis=0)
    added["chain_high"] = summary[name].dims, by_chain.max(axis=0)
    return summary.assign({k: (axes, v.astype(np.float32)) for k, (axes, v) in added.items()})


def diagnosed(chains: Sequence[Chain]) -> xr.Dataset:
    """All that the verdict needs, of chains as they stand at their end."""
    unnamed = list(map(str, range(len(chains[0].totals["edge_probability"]))))
    return with_diagnostics(_plain_averages(chains, unnamed), chains)


def recent_rows(lags: int) -> slice:
    """The last rows that a posterior keeps: enough to filter hidden states, and to cross gaps."""
    return slice(-max(_RECENT_WINDOWS * lags, _RECENT_ROWS), None)


def with_data(summary: xr.Dataset, design: Design, preparation: Preparation) -> xr.Dataset:
    """Put the effects in the data's units, and add what predictions need to know of the data."""
    given, treated = preparation.given, preparation.treated
    transform = replace(preparation.transform, mean=design.mean, scale=design.scale)
    summary = transform.stored_in(rescaled(summary, design.scale, summary.attrs["model"]))
    last, axes = recent_rows(design.lags), ("recent_row", "variable")
    summary["recent"] = axes, treated.arrays[-1][last].copy()
    if transform.changes_units and len(given.arrays) == 1:
        summary["recent_levels"] = axes, transform.fitted_levels(given, last)
        summary["recent_given"] = axes, given.arrays[0][last].copy()
    if design.control_terms and given.controls:
        summary = design.control_terms.stored_in(summary)
        summary["recent_controls"] = (
            ("recent_row", "control"),
            given.controls.arrays[-1][last].copy(),
        )
    if design.course:
        summary = design.course.stored_in(summary)
    summary = Bounds.of(given).stored_in(summary)
    summary["standard_deciles"] = ("decile", "variable"), _deciles(design)
    summary.attrs["recent_times"] = to_text(given.times[-1][last])
    summary.attrs["rows_after_fit"] = len(design.values) - 1 - design.rows[-1]
    summary.attrs["fitted_months"] = json.dumps(_fitted_months(design, preparation))
    summary.attrs |= {"standardize": int(preparation.standardize), "holdout": preparation.holdout}
    summary.attrs |= {"rows": len(design.rows), "data_hash": design.fingerprint()}
    if calendar := calendar_of(given.times):
        summary.attrs["calendar"] = json.dumps(calendar._asdict())
        summary.attrs["last_phase"] = calendar.phase(given.times[-1][-1:])[0]
    return summary.assign_coords(variable=summary["source"].values, recording=list(given.labels))


def _deciles(design: Design) -> np.ndarray:
    """Of the fitted rows, between the least and the greatest value in their windows."""
    some = design.values[design.rows[:: -(-len(design.rows) // _DECILE_ROWS) | 1]]
    inner = pd.DataFrame(some).quantile(np.arange(1, 10) / 10).fillna(0.0)
    is_used = np.zeros((len(design.values), 1), bool)
    for lag in range(design.lags + 1):
        is_used[design.rows - lag] = True
    least = np.fmin.reduce(design.values, where=is_used, initial=np.nan)
    most = np.fmax.reduce(design.values, where=is_used, initial=np.nan)
    return np.vstack([least, inner, most])


def _fitted_months(design: Design, preparation: Preparation) -> list[int]:
    """Those of the fitted rows, if years of data leave some months out. Else none."""
    times = preparation.given.times
    if not all(hasattr(index, "month") for index in times) or len(times[0]) < 2:
        return []
    years, months = (
        np.concatenate([getattr(index, field) for index in times])[design.rows]
        for field in ("year", "month")
    )
    could_have_all = preparation.masks is not None or days_a_row(times[0]) < 32
    fitted = np.unique(months).tolist()
    return fitted if could_have_all and np.ptp(years) > 1 and len(fitted) < 12 else []


def draws_of(chains: Sequence[Chain], summary: xr.Dataset) -> xr.Dataset | None:
    """The stored draws, in the data's units. The chains give theirs up, to spare memory."""
    sampler, settings = chains[0].sampler, chains[0].settings
    if not settings.draws:
        return None
    draws = {name: np.stack([chain.draws.pop(name) for chain in chains]) for name in sampler.drawn}
    scale = summary["scale"].values
    ratio = scale[:, None] / scale
    for name in draws.keys() & {
        name for name, units in units_of(settings.model).items() if units == SLOPE
    }:
        if ratio.max() < 1e30:
            draws[name] *= ratio.astype(np.float32)
            _round_in_place(draws[name])
        else:
            draws[name] = draws[name] * ratio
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
