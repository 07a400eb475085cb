"""The posterior as a list of links."""

import numpy as np
import pandas as pd
import xarray as xr


def edge_table(summary: xr.Dataset, draws: xr.Dataset | None, level: float) -> pd.DataFrame:
    """A row for each (source, target), the most probable first, with its effect at its best lag."""
    names, coefficient = summary["source"].values, summary["coefficient"].values
    target, source = np.indices(coefficient.shape[1:]).reshape(2, -1)
    scale = summary["scale"].values
    strength = np.abs(coefficient[:, target, source]) * scale[source] / scale[target]
    by_lag = summary["lag_probability"].values[:, target, source]
    lag = np.where(by_lag >= by_lag.max(axis=0) - 0.01, strength, -1).argmax(axis=0)
    low = high = np.full(len(lag), np.nan)
    if draws is not None:
        weights = draws["weight"].values[:, :, lag, target, source]
        low, high = np.quantile(weights, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1))
    table = pd.DataFrame(
        {
            "source": names[source],
            "target": names[target],
            "probability": summary["edge_probability"].values.ravel(),
            "mcse": summary["edge_mcse"].values.ravel().astype(float),
            "lag": lag + 1,
            "effect": coefficient[lag, target, source],
            "effect_low": low.astype(float),
            "effect_high": high.astype(float),
        }
    )
    order = np.lexsort((-strength.max(axis=0), -table["probability"].to_numpy()))
    return table.iloc[order].reset_index(drop=True)


def at_false_discovery_rate(table: pd.DataFrame, rate: float) -> pd.DataFrame:
    """The longest head of a sorted table whose mean of 1 - probability is at most `rate`.

    Self-links are nearly always sure. They are counted apart, or they would pay for false links
    between variables.
    """
    doubt = (1 - table["probability"]).groupby(table["source"] == table["target"])
    return table[doubt.cumsum() <= rate * (doubt.cumcount() + 1)].reset_index(drop=True)
