"""The posterior as a list of links."""

import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import one_of, positive
from pfgcg.errors import InputError

TIMINGS = {"any": "link", "lagged": "edge", "instant": "instant"}  # and each one's probability
_SURE_OF_DIRECTION = 0.9


class Links(NamedTuple):
    """Links by (target, source) and by (lag, target, source). Lag 0 is the same time step."""

    probability: xr.DataArray
    by_lag: xr.DataArray
    coefficient: xr.DataArray
    mcse: np.ndarray
    undirected: np.ndarray  # symmetric; such a pair has its probability in the likelier direction


def links_of(
    summary: xr.Dataset,
    draws: xr.Dataset | None = None,
    timing: str = "any",
    min_effect: float | None = None,
) -> Links:
    """The links of one timing. A pair that is linked, but not surely one way, is undirected."""
    instant = "instant_probability" in summary
    if one_of("timing", timing, list(TIMINGS)) == "instant" and not instant:
        raise InputError("This fit has no same-time links. Fit them with model='robust'.")
    timing = timing if instant else "lagged"
    by_lag = _with_lag_0(summary, "lag_probability", "instant_probability", timing)
    coefficient = _with_lag_0(summary, "coefficient", "instant_coefficient", timing)
    probability = summary[f"{TIMINGS[timing]}_probability"].copy()
    one_way, mcse = probability.values, summary[f"{TIMINGS[timing]}_mcse"].values.astype(float)
    if min_effect is not None:
        large = _large_effects(summary, draws, timing, positive("min_effect", min_effect))
        one_way[:], pair = large.mean(axis=0), (large | large.swapaxes(1, 2)).mean(axis=0)
        effective = np.minimum(summary[f"{TIMINGS[timing]}_ess"].values, len(large))
        mcse = np.sqrt(one_way * (1 - one_way) / effective)
    elif timing == "instant":  # the two directions exclude each other, or nearly
        pair = np.minimum(one_way + one_way.T, summary["pair_probability"].values)
    else:
        pair = summary.get("pair_probability", probability).values
    undirected = (pair > 0.5) & (np.maximum(one_way, one_way.T) < _SURE_OF_DIRECTION * pair)
    undirected &= undirected.T & ~np.eye(len(pair), dtype=bool) & (timing != "lagged")
    if undirected.any():
        likelier = (one_way > one_way.T) | np.tril(one_way == one_way.T)
        one_way[undirected] = np.where(likelier, pair, np.nan)[undirected]
        if "pair_mcse" in summary and timing == "any" and min_effect is None:
            mcse = np.where(undirected, summary["pair_mcse"].values, mcse)
    return Links(probability, by_lag, coefficient, mcse, undirected)


def edge_table(
    summary: xr.Dataset,
    draws: xr.Dataset | None,
    level: float,
    timing: str = "any",
    min_effect: float | None = None,
) -> pd.DataFrame:
    """A row for each link, the most probable first, with its effect at its best lag."""
    links, names = links_of(summary, draws, timing, min_effect), summary["source"].values
    listed = ~np.isnan(links.probability.values) | ~links.undirected
    listed[np.isin(names, json.loads(summary.attrs.get("inputs", "[]")))] = False
    if timing == "instant":
        np.fill_diagonal(listed, False)
    target, source = np.nonzero(listed)
    scale, coefficient = summary["scale"].values, links.coefficient.values[:, target, source]
    strength = np.abs(coefficient) * scale[source] / scale[target]
    best = likeliest(links.by_lag.values[:, target, source], coefficient)
    lag = links.by_lag["lag"].values[best]
    low = high = np.full(len(lag), np.nan)
    if draws is not None:
        weights = draws["weight"].values[:, :, lag - 1, target, source]
        if (now := lag == 0).any():
            weights[:, :, now] = draws["instant_weight"].values[:, :, target[now], source[now]]
        low, high = np.quantile(weights, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1))
    table = pd.DataFrame(
        {
            "source": names[source],
            "target": names[target],
            "probability": links.probability.values[target, source],
            "mcse": links.mcse[target, source],
            "lag": lag,
            "effect": coefficient[best, np.arange(len(best))],
            "effect_low": low.astype(float),
            "effect_high": high.astype(float),
        }
    )
    if "instant_probability" in summary:
        table["directed"] = ~links.undirected[target, source]
        table["lagged_probability"] = summary["edge_probability"].values[target, source]
        table["instant_probability"] = summary["instant_probability"].values[target, source]
    order = np.lexsort((-strength.max(axis=0), -table["probability"].to_numpy()))
    return table.iloc[order].reset_index(drop=True)


def likeliest(by_lag: np.ndarray, coefficient: np.ndarray) -> np.ndarray:
    """The place on the first axis of each link's likeliest lag. A tie goes to the larger effect."""
    return np.where(by_lag >= by_lag.max(axis=0) - 0.01, np.abs(coefficient), -1).argmax(axis=0)


def at_false_discovery_rate(table: pd.DataFrame, rate: float) -> pd.DataFrame:
    """The longest head of a sorted table whose mean of 1 - probability is at most `rate`.

    Self-links are nearly always sure. They are counted apart, or they would pay for false links
    between variables.
    """
    doubt = (1 - table["probability"]).groupby(table["source"] == table["target"])
    return table[doubt.cumsum() <= rate * (doubt.cumcount() + 1)].reset_index(drop=True)


def _with_lag_0(data: xr.Dataset, lagged: str, instant: str, timing: str) -> xr.DataArray:
    if timing == "lagged":
        return data[lagged]
    now = data[instant].expand_dims(lag=[0], axis=-3)
    return now if timing == "instant" else xr.concat([now, data[lagged]], "lag")


def _large_effects(
    summary: xr.Dataset, draws: xr.Dataset | None, timing: str, least: float
) -> np.ndarray:
    """(draw, target, source): whether, at some lag, an SD of the source moves `least` SD."""
    if draws is None:
        raise InputError("min_effect needs the draws. Fit with keep='draws'.")
    if not summary.attrs["standardize"]:
        raise InputError("min_effect is in standard deviations. Fit with standardize=True.")
    scale, weights = summary["scale"].values, _with_lag_0(draws, "weight", "instant_weight", timing)
    large = (np.abs(weights.values) >= least * scale[:, None] / scale).any(axis=2)
    return large.reshape(-1, len(scale), len(scale))
