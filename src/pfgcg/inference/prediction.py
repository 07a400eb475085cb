"""One-step predictions and, for the linear model, forecasts."""

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.data.design import Design, in_chunks, windows
from pfgcg.models import MODELS

RECENT_WINDOWS = 10
"""A posterior keeps this many lags' worth of the last rows, to forecast from across gaps."""

_PATHS = 4000


def predict_rows(
    model: str, summary: xr.Dataset, values: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """The posterior mean of each row given its past. Everything is in standardised units."""
    predict, lags = MODELS[model].sampler().predict, summary.sizes["lag"]
    chunks = in_chunks(rows, lags * values.shape[1])
    parts = [predict(summary, windows(values, chunk, lags)) for chunk in chunks]
    return np.concatenate([np.empty((0, values.shape[1])), *parts])


def held_out_errors(model: str, summary: xr.Dataset, design: Design) -> np.ndarray:
    """Squared errors (held-out row, target), NaN where the target is a gap."""
    predicted = predict_rows(model, summary, design.filled, design.held_out_rows)
    return (design.values[design.held_out_rows] - predicted) ** 2


def simulate_ahead(
    draws: xr.Dataset, recent: np.ndarray, steps: int, level: float, seed: int
) -> pd.DataFrame:
    """Run each draw's VAR on from the centred rows `recent`, with fresh noise.

    A gap among those rows is simulated too. Paths come in pairs of opposite noise, so that the
    noise cancels from their mean.
    """
    lags, variables = draws.sizes["lag"], draws.sizes["target"]
    weight = draws["weight"].values.reshape(-1, lags, variables, variables).astype(float)
    slopes = weight.transpose(0, 1, 3, 2).reshape(len(weight), -1, variables)
    spread = draws["noise_precision"].values.reshape(-1, 1, variables) ** -0.5
    shape = len(weight), -(-_PATHS // (2 * len(weight))), variables
    past = np.tile(np.nan_to_num(recent[lags - 1 :: -1]).ravel(), (shape[0], 2 * shape[1], 1))
    rng, tail, summaries = np.random.default_rng(seed), (1 - level) / 2, []
    for observed in [*recent[lags:], *np.full((steps, variables), np.nan)]:
        noise = spread * rng.standard_normal(shape)
        simulated = past @ slopes + np.concatenate([noise, -noise], axis=1)
        present = np.where(np.isnan(observed), simulated, observed)
        past = np.concatenate([present, past[..., :-variables]], axis=2)
        interval = np.quantile(present, [tail, 1 - tail], axis=(0, 1))
        summaries.append(np.column_stack([present.mean(axis=(0, 1)), *interval]))
    labels = [range(1, steps + 1), draws["target"].values]
    index = pd.MultiIndex.from_product(labels, names=["step", "variable"])
    return pd.DataFrame(np.concatenate(summaries[-steps:]), index, ["forecast", "low", "high"])
