"""The links whose effects differ between groups, as a list."""

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.errors import InputError
from pfgcg.inference.levels import is_input
from pfgcg.results.intervals import interval
from pfgcg.results.shocks import shock_differences

_ENDS = ["source", "target"]


def difference_table(summary: xr.Dataset, draws: xr.Dataset | None, level: float) -> pd.DataFrame:
    """A row for each link, the likeliest difference first, with each group's effect at its lag."""
    if "difference_probability" not in summary:
        raise InputError("This fit has no groups to compare. Fit with groups (--groups).")
    names = summary["source"].values
    target, source = np.nonzero(np.repeat(~is_input(summary)[:, None], len(names), axis=1))
    # Where no lag has ever differed, the link's likeliest one is shown.
    likeliest = summary["group_lag_probability"].values.mean(axis=0)
    lag = (summary["difference_by_delay"].values + 1e-6 * likeliest).argmax(axis=0)[target, source]
    if "instant_probability" not in summary:
        lag = np.maximum(lag, 1)
    columns = {
        "source": names[source],
        "target": names[target],
        "probability": summary["difference_probability"].values[target, source],
        "mcse": summary["difference_mcse"].values[target, source].astype(float),
        "lag": lag,
    }
    if "instant_probability" in summary:
        is_open = np.zeros((len(names), len(names)), bool) | np.asarray(
            summary.get("prefit_open_direction", 0), bool
        )
        columns["directed"] = (lag > 0) | ~is_open[target, source]
        columns["kind"] = np.where(lag == 0, "same-time", "lagged")

    effects, weights = summary["group_coefficient"].values[:, lag, target, source], None
    if draws is not None:
        shared = draws["weight"].values[:, :, lag - 1, target, source]
        if (now := lag == 0).any():
            shared[:, :, now] = draws["instant_weight"].values[:, :, target[now], source[now]]
        weights = shared[:, :, None] + draws["group_weight"].values[..., lag, target, source]
    table = _with_effects(summary, columns, np.array([effects, *interval(effects, weights, level)]))
    if "shock_difference_probability" in summary:
        shocks = _with_effects(summary, *shock_differences(summary, draws, level))
        is_replaced = table.set_index(_ENDS).index.isin(shocks.set_index(_ENDS).index)
        table = table[~is_replaced | (table["probability"] > 0.5)]
        table = pd.concat([table, shocks]) if len(shocks) else table
    return table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)


def _with_effects(summary: xr.Dataset, columns: dict, effects: np.ndarray) -> pd.DataFrame:
    for group, values in zip(summary["group"].values, effects.swapaxes(0, 1), strict=True):
        columns = columns | dict(zip(effect_columns(group), values, strict=True))
    return pd.DataFrame(columns)


def effect_columns(group: str) -> tuple[str, str, str]:
    """The names of a group's effect and of its interval's ends."""
    return f"effect[{group}]", f"low[{group}]", f"high[{group}]"
