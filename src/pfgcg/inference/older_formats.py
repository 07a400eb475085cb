"""What posteriors from before format 4 need, so that they predict and forecast as they did."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from pfgcg.errors import InputError

_TREND_STEP = 0.3  # of an innovation SD: a trend that follows the last few rows


def is_older(summary: xr.Dataset) -> bool:
    """Whether it is of format 1, 2 or 3."""
    return bool(summary.attrs.get("format_version", np.inf) < 4)


def for_equations(summary: xr.Dataset, is_for_predictions: bool) -> xr.Dataset:
    """Their predictions extended curves, and had no undated cycle. They lack the trend's size."""
    if not is_older(summary):
        return summary
    if is_for_predictions:
        far = np.full(summary.sizes["source"], np.inf)
        return summary.assign(
            basis_low=("source", -far), basis_high=("source", far), own_period=np.nan
        )
    if "drift_probability" not in summary:
        return summary
    moves = (summary["drift_probability"] > 0.5) | (summary["shift_probability"] > 0.5).any("row")
    size = moves * summary["basis_spread"].values
    step = _TREND_STEP * size * summary.get("prefit_innovation_sd", 1.0)
    return summary.assign(trend_sd=size, trend_step_sd=step)


def completed(mean: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
    """In place of drivers, trends and longer own lags, `robust` held one more regression."""
    if "hidden_weight" not in mean:
        return mean
    before_impact = np.eye(len(mean["intercept"])) - mean["instant_weight"]
    return {
        **mean,
        "weight": mean["weight"] + before_impact @ mean["hidden_weight"],
        "intercept": mean["intercept"] + before_impact @ mean["hidden_intercept"],
    }


def check_draws(summary: xr.Dataset, draws: xr.Dataset, purpose: str) -> None:
    """Refuse draws that lack the curves which the summary has."""
    if "basis_weight" in summary and "curved_term" not in draws:
        raise InputError(f"{purpose} need draws of every term, which format 1 lacks. Fit again.")
