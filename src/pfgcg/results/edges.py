"""The posterior as a list of links."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import one_of, positive
from pfgcg.errors import InputError
from pfgcg.inference.levels import is_input
from pfgcg.results.intervals import interval
from pfgcg.results.shocks import with_shocks

TIMINGS = {"any": "link", "lagged": "edge", "instant": "instant"}  # and each one's probability
_SURE_OF_DIRECTION = 0.9
_CERTAIN = 0.995  # from this probability on, links are ranked by their strength
_LEAST_SEEN = 0.01  # a less likely link is drawn too seldom to tell, and its strength fades to 0


class Links(NamedTuple):
    """Links by (target, source) and by (lag, target, source). Lag 0 is the same time step."""

    probability: xr.DataArray
    by_lag: xr.DataArray
    coefficient: xr.DataArray
    mcse: np.ndarray
    undirected: np.ndarray  # symmetric; such a pair has its probability in the likelier direction
    strength: np.ndarray


def links_of(
    summary: xr.Dataset,
    draws: xr.Dataset | None = None,
    timing: str = "any",
    min_effect: float | None = None,
) -> Links:
    """The links of one timing. A same-time link that is not surely one way is undirected."""
    instant = "instant_probability" in summary
    if one_of("timing", timing, list(TIMINGS)) == "instant" and not instant:
        raise InputError("This fit has no same-time links. Fit them with model='robust'.")
    timing = timing if instant else "lagged"
    by_lag = _with_lag_0(summary, "lag_probability", "instant_probability", timing)
    coefficient = _with_lag_0(summary, "coefficient", "instant_coefficient", timing)
    probability = summary[f"{TIMINGS[timing]}_probability"].copy()
    one_way, mcse = probability.values, summary[f"{TIMINGS[timing]}_mcse"].values.astype(float)
    pair, undirected = _pairs(summary, one_way, timing)
    strength = _strength(summary, one_way, pair, undirected, timing)
    if min_effect is not None:
        large = _large_effects(summary, draws, timing, positive("min_effect", min_effect))
        one_way[:], pair = large.mean(axis=0), (large | large.swapaxes(1, 2)).mean(axis=0)
        effective = np.minimum(summary[f"{TIMINGS[timing]}_ess"].values, len(large))
        mcse = np.sqrt(one_way * (1 - one_way) / effective)
    if undirected.any():
        likelier = (one_way > one_way.T) | np.tril(one_way == one_way.T)
        one_way[undirected] = np.where(likelier, pair, np.nan)[undirected]
        if "pair_mcse" in summary and timing == "any" and min_effect is None:
            mcse = np.where(undirected, summary["pair_mcse"].values, mcse)
        by_lag, coefficient = by_lag.copy(), coefficient.copy()
        at_once = by_lag.values[0]
        at_once[undirected] = np.minimum(at_once + at_once.T, 1)[undirected]
        coefficient.values[0] = _either_way(summary, coefficient.values[0], undirected)
    return Links(probability, by_lag, coefficient, mcse, undirected, strength)


def _pairs(summary: xr.Dataset, one_way: np.ndarray, timing: str) -> tuple[np.ndarray, np.ndarray]:
    """Each pair's probability, and whether it is undirected. A lagged link has its direction."""
    if timing == "lagged":
        return one_way, np.zeros(one_way.shape, bool)
    any_way, each_way = summary["pair_probability"].values, summary["instant_probability"].values
    at_once = np.minimum(each_way + each_way.T, any_way)  # the ways exclude each other, or nearly
    pair = at_once if timing == "instant" else any_way
    in_doubt = np.maximum(one_way, one_way.T) < _SURE_OF_DIRECTION * pair
    in_doubt &= np.maximum(each_way, each_way.T) < _SURE_OF_DIRECTION * at_once
    if "prefit_open_direction" in summary:  # with groups in format 3, a pilot chose an order
        lagged = summary["edge_probability"].values * (timing == "any")
        is_lagged = np.maximum(lagged, lagged.T) >= _SURE_OF_DIRECTION * pair
        in_doubt |= (summary["prefit_open_direction"].values > 0) & ~is_lagged
    undirected = (at_once > 0.5) & in_doubt
    return pair, undirected & undirected.T & ~np.eye(len(pair), dtype=bool)


def _either_way(summary: xr.Dataset, effects: np.ndarray, undirected: np.ndarray) -> np.ndarray:
    """Same-time effects (..., target, source), with an undirected pair's two ways added up.

    In innovation SDs, a link has the same size whichever way it runs.
    """
    sd = _sds(summary) * np.asarray(summary.get("prefit_innovation_sd", 1.0))
    return effects + undirected * effects.swapaxes(-1, -2) * (sd[:, None] / sd) ** 2


def _sds(summary: xr.Dataset) -> np.ndarray:
    return summary["scale"].values * np.asarray(summary.get("basis_spread", 1.0))


def _strength(
    summary: xr.Dataset, one_way: np.ndarray, pair: np.ndarray, undirected: np.ndarray, timing: str
) -> np.ndarray:
    """The root of the summed squares of a link's standardised terms, given that it is there.

    It is NaN if the series' SDs are not known.
    """
    if not summary.attrs["standardize"] and "basis_spread" not in summary:
        return np.full(one_way.shape, np.nan)
    mean = _with_lag_0(summary, "coefficient", "instant_coefficient", timing).values
    spread = _with_lag_0(summary, "coefficient_sd", "instant_coefficient_sd", timing).values
    sd, seen = _sds(summary), np.maximum(one_way, _LEAST_SEEN)
    by_lag = (mean**2 + spread**2) * (sd / sd[:, None]) ** 2
    if undirected.any():  # the two ways can partly cancel, so it is their net size that counts
        net = _either_way(summary, mean[0], undirected)
        by_lag[0] = np.where(undirected, net * net.T / np.maximum(pair, _LEAST_SEEN) / 2, by_lag[0])
    squares = by_lag.sum(axis=0)
    if timing != "instant" and "basis_weight" in summary:
        # Only the curves' means are kept, which are diluted by the draws that lack the link.
        curves = (summary["basis_weight"].values[1:] ** 2).sum(axis=(0, 1))
        if "partner" in summary.dims:  # a product has half its weight at each of its sources
            curves = curves + 2 * (summary["product_weight"].values ** 2).sum(axis=2)
        squares += curves / summary["basis_spread"].values[:, None] ** 2 / seen
    squares = np.where(undirected, squares + squares.T, squares)
    probability = np.where(undirected, pair, one_way)
    return np.sqrt(squares / np.maximum(probability, _LEAST_SEEN))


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
    listed[is_input(summary)] = False
    if timing == "instant":
        np.fill_diagonal(listed, False)
    target, source = np.nonzero(listed)
    coefficient = links.coefficient.values[:, target, source]
    best = likeliest(links.by_lag.values[:, target, source], coefficient)
    best[links.undirected[target, source]] = 0
    lag, effect = links.by_lag["lag"].values[best], coefficient[best, np.arange(len(best))]
    weights = None
    if draws is not None:
        weights = draws["weight"].values[:, :, lag - 1, target, source]
        if (now := lag == 0).any():
            at_once = _either_way(summary, draws["instant_weight"].values, links.undirected)
            weights[:, :, now] = at_once[:, :, target[now], source[now]]
    low, high = interval(effect, weights, level)
    table = pd.DataFrame(
        {
            "source": names[source],
            "target": names[target],
            "probability": links.probability.values[target, source],
            "mcse": links.mcse[target, source],
            "lag": lag,
            "effect": effect,
            "effect_low": low,
            "effect_high": high,
        }
    )
    if "instant_probability" in summary:
        table["directed"] = ~links.undirected[target, source]
        table["lagged_probability"] = summary["edge_probability"].values[target, source]
        table["instant_probability"] = summary["instant_probability"].values[target, source]
        table["kind"] = np.where(lag == 0, "same-time", "lagged")
    strength = links.strength[target, source]
    if not np.isnan(strength).any():
        table["strength"] = strength
    for column, name in (("groups", "group"), ("subjects", "subject")):
        if f"{name}_link_probability" in summary:
            table[column] = _how_many_have(summary, name, links.undirected)[target, source]
    if "shock_probability" in summary and timing != "lagged":
        table = with_shocks(table, summary, draws, level, timing, min_effect)
    rank = np.minimum(table["probability"].to_numpy(), _CERTAIN)
    strength = np.broadcast_to(table.get("strength", 0), len(table))
    return table.iloc[np.lexsort((-np.fmax(strength, 0), -rank))].reset_index(drop=True)


def _how_many_have(summary: xr.Dataset, name: str, undirected: np.ndarray) -> np.ndarray:
    """With a probability above a half. A subject counts once, in however many groups it is."""
    has = summary[f"{name}_link_probability"].values > 0.5
    has = has | (undirected & has.swapaxes(1, 2))
    owners = summary["unit_subject" if name == "subject" else "group"].values
    return np.sum([has[owners == owner].any(axis=0) for owner in np.unique(owners)], axis=0)


def likeliest(by_lag: np.ndarray, coefficient: np.ndarray) -> np.ndarray:
    """The place on the first axis of each link's likeliest lag. A tie goes to the larger effect."""
    return np.where(by_lag >= by_lag.max(axis=0) - 0.01, np.abs(coefficient), -1).argmax(axis=0)


def at_false_discovery_rate(table: pd.DataFrame, rate: float) -> pd.DataFrame:
    """The longest head of a sorted table whose mean of 1 - probability is at most `rate`.

    Self-links and shared shocks are often sure. Each are counted apart, or they would pay for
    false links between variables.
    """
    doubt = (1 - table["probability"]).groupby(
        (table["source"] == table["target"]) + 2 * is_shock(table)
    )
    return table[doubt.cumsum() <= rate * (doubt.cumcount() + 1)].reset_index(drop=True)


def is_shock(table: pd.DataFrame) -> pd.Series:
    """Which rows of a list are of shared shocks."""
    return table.get("kind", pd.Series("", table.index)) == "shock"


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
