"""Plain words for what the robust model found besides links."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.ndimage import uniform_filter1d

from pfgcg._util.arguments import listed

_SURE, _MOST_NAMES, _MOST_DATES = 0.9, 8, 3
_NEAR = 21  # rows, within which a shift's date must be known
_SLOW = 0.5  # a driver's autocorrelation


def findings(summary: xr.Dataset, times: Any) -> list[str]:
    """One sentence for each finding. `times` labels the design's rows."""
    names, when = summary["target"].values, pd.Index(times)[summary["row"].values]
    if isinstance(when, pd.DatetimeIndex) and when.is_normalized:
        when = when.strftime("%Y-%m-%d")
    dates = [f"row {time}" for time in when] if pd.api.types.is_integer_dtype(when) else when
    found = _drivers(summary) + _shifts(summary["shift_probability"].values, names, dates)
    period = summary["own_period"].item()
    cycle = "A seasonal cycle" if np.isnan(period) else f"A cycle of {period:.3g} rows"
    for part, words in [
        ("season", f"{cycle} runs through"),
        ("drift", "The level drifts slowly in"),
        ("volatility", "The noise has calm and rough spells in"),
    ]:
        if (sure := summary[f"{part}_probability"].values > _SURE).any():
            found.append(f"{words} {_listed(names[sure])}.")
    outliers = summary["outlier_probability"].values > _SURE
    if len(rows := np.flatnonzero(outliers.any(axis=0))):
        worst = rows[np.argsort(-outliers[:, rows].sum(axis=0), kind="stable")[:_MOST_DATES]]
        such = ", such as" * (len(rows) > len(worst))
        found.append(
            f"Outliers in {_listed(names[outliers.any(axis=1)])} were given little weight in "
            f"{len(rows)} row{'s' * (len(rows) > 1)}{such or ':'} "
            f"{', '.join(str(dates[row]) for row in np.sort(worst))}."
        )
    return found


def _drivers(summary: xr.Dataset) -> list[str]:
    found = []
    for _, driver in summary[
        ["driver_probability", "driver_memory", "loading_probability"]
    ].groupby("driver"):
        moved = driver["target"].values[driver["loading_probability"].values[0] > 0.5]
        if driver["driver_probability"].item() > 0.5 and len(moved):
            memory = driver["driver_memory"].item()
            kind = "changes slowly" if memory > _SLOW else "acts as a common shock"
            found.append(
                f"A hidden driver moves {_listed(moved)}. It {kind} (autocorrelation {memory:.2f})."
            )
    return found


def _shifts(chances: np.ndarray, names: np.ndarray, dates: Any) -> list[str]:
    near, found = _NEAR * uniform_filter1d(chances, _NEAR, mode="constant") > _SURE, []
    while (near & (chances > 0)).any():
        row = np.argmax((chances * near).sum(axis=0))
        found.append(
            (row, f"The level of {_listed(names[near[:, row]])} shifts at about {dates[row]}.")
        )
        near[:, max(row - _NEAR, 0) : row + _NEAR] = False
    return [sentence for _, sentence in sorted(found)]


def _listed(names: np.ndarray) -> str:
    return listed((repr(str(name)) for name in names), _MOST_NAMES)
