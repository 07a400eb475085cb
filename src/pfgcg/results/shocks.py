"""Shared shocks as rows of the lists of links and of differences. Their effect is a correlation."""

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.results.intervals import interval


def with_shocks(
    links: pd.DataFrame,
    summary: xr.Dataset,
    draws: xr.Dataset | None,
    level: float,
    timing: str,
    min_effect: float | None,
) -> pd.DataFrame:
    """Add a row for each likely shared shock or, among links within the step, each possible one.

    It takes the place of its pair's less likely link, unless that is likely too. So a source and
    a target are seldom listed twice.
    """
    probability, mcse = summary["shock_probability"].values, summary["shock_mcse"].values
    is_listed = probability > (0.5 if timing == "any" else 0)
    if min_effect is not None and draws is not None:
        is_large = draws["shock_graph"] * (np.abs(draws["shock_correlation"]) >= min_effect)
        probability = is_large.mean(["chain", "draw"]).values
    link = summary["link_probability"].values * (timing == "any")
    doubt = link.round(1)  # so that the seed does not choose between two unlikely links
    is_slot = (doubt < doubt.T) | np.tril(doubt == doubt.T)
    target, source = np.nonzero(is_listed & is_slot)
    names, effect = summary["source"].values, summary["shock_correlation"].values[target, source]
    drawn = None if draws is None else draws["shock_correlation"].values[..., target, source]
    low, high = interval(effect, drawn, level)
    columns = {
        "source": names[source],
        "target": names[target],
        "probability": probability[target, source],
        "mcse": mcse[target, source].astype(float),
        "lag": 0,
        "effect": effect,
        "effect_low": low,
        "effect_high": high,
        "directed": False,
        "lagged_probability": summary["edge_probability"].values[target, source],
        "instant_probability": 0.0,
        "kind": "shock",
        "strength": np.abs(effect),
    }
    if "group_shock_probability" in summary:
        has = summary["group_shock_probability"].values[:, target, source] > 0.5
        by_unit = has[pd.Index(summary["group"].values).get_indexer(summary["unit_group"].values)]
        by_subject = pd.DataFrame(by_unit).groupby(summary["unit_subject"].values).any()
        columns |= {"groups": has.sum(axis=0), "subjects": by_subject.sum().to_numpy(int)}
    replaced = is_listed & (is_slot | (timing == "instant")) & (link < 0.5)
    places = (pd.Index(names).get_indexer(links[end]) for end in ("target", "source"))
    kept = links[~replaced[tuple(places)]]
    return pd.concat([kept, pd.DataFrame(columns)[list(links)]]) if len(target) else kept


def shock_differences(
    summary: xr.Dataset, draws: xr.Dataset | None, level: float
) -> tuple[dict, np.ndarray]:
    """The columns for each pair whose shock probably differs, and (effect, low, high) by group."""
    probability, names = summary["shock_difference_probability"].values, summary["source"].values
    target, source = np.nonzero(np.tril(probability > 0.5))
    effects = summary["group_shock_correlation"].values[:, target, source]
    drawn = None if draws is None else draws["group_shock_correlation"].values[..., target, source]
    columns = {
        "source": names[source],
        "target": names[target],
        "probability": probability[target, source],
        "mcse": summary["shock_difference_mcse"].values[target, source].astype(float),
        "lag": 0,
        "directed": False,
        "kind": "shock",
    }
    return columns, np.array([effects, *interval(effects, drawn, level)])
