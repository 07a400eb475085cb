"""Choosing the number of lags by held-out error."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from pfgcg._util.arguments import whole_number
from pfgcg.data.design import Design
from pfgcg.data.preparation import Preparation
from pfgcg.errors import InputError
from pfgcg.inference.assembly import averages
from pfgcg.inference.prediction import held_out_errors
from pfgcg.inference.sampling import Running, sample
from pfgcg.models.knowledge import Knowledge
from pfgcg.models.settings import Settings

MOST_LAGS = 8
_SCORED_SHARE = 0.2
_LEAST_GAIN = 0.02  # of one series' error. Brief chains differ by that much by chance


@dataclass(frozen=True)
class LagChoice:
    lags: int
    errors: xr.DataArray

    def __str__(self) -> str:
        tried = self.errors.to_series()
        scores = ", ".join(f"{count}: {error:.4g}" for count, error in tried.items())
        advice = " That is the most that were tried, so try a higher max_lags."
        note = f"Chose lags={self.lags} by held-out error ({scores})."
        return note + advice * (self.lags == int(tried.index[-1]))


def lags_asked(lags: Any, max_lags: Any, lengths: Sequence[int]) -> tuple[int, list[int]]:
    """The most lags that the fit may use and, if the user lists them, the only ones."""
    if isinstance(lags, str) and lags == "auto":
        usual = int(np.clip(np.median(lengths) // 10, 2, MOST_LAGS))
        return whole_number("max_lags", usual if max_lags is None else max_lags, 1), []
    if max_lags is not None:
        raise InputError("max_lags has an effect only with lags='auto'. Leave it out.")
    lags = lags.tolist() if isinstance(lags, np.ndarray) else lags
    if isinstance(lags, list | tuple | range | set) and len(lags):
        only = sorted({whole_number("Each of lags", lag, 1) for lag in lags})
        return only[-1], only
    return whole_number("lags", lags, 1), []


def choose_lags(
    preparation: Preparation,
    design: Design,
    settings: Settings,
    knowledge: Knowledge,
    running: Running,
) -> LagChoice:
    """Choose the fewest lags whose error is within a standard error of the least.

    `design` has the most lags. Every candidate is fitted briefly on the first 80% of the training
    rows and scored on the rest, so rows that the user holds out stay unseen.
    """
    split = int(len(design.rows) * (1 - _SCORED_SHARE))
    if split < 10:
        raise InputError(
            f"Too few rows to choose lags: max_lags={design.lags} leaves {len(design.rows)}. "
            "Lower max_lags, or give lags as a number."
        )
    inner = replace(design, rows=design.rows[:split], held_out_rows=design.rows[split:])
    # Where the 80% alone cannot be prepared, as when a series is constant in them, that stands.
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        inner = preparation.within_training(_SCORED_SHARE).design(design.lags)
    sweeps = max(settings.iterations // 10, min(settings.iterations, 200))
    brief = replace(settings, iterations=sweeps, burn_in=sweeps // 2, chains=1, keep="summary")
    brief = replace(brief, until_converged=False)
    running = replace(running, checkpoint=None)
    candidates, errors = range(max(knowledge.longest_lag, 1), design.lags + 1), []
    for lags in candidates:
        trial = replace(inner, lags=lags)
        chains = sample(trial, replace(brief, lags=lags), knowledge, running, f"Trying {lags} lags")
        cells = held_out_errors(averages(chains, knowledge.variables), trial)
        errors.append(np.nanmean(cells[~np.isnan(cells).all(axis=1)], axis=1))
    means = np.mean(errors, axis=1)
    excess = np.array(errors) - errors[means.argmin()]
    least_gain = _LEAST_GAIN * means.min() / design.values.shape[1]
    close = excess.mean(axis=1) <= (excess.std(axis=1) / np.sqrt(excess.shape[1])).clip(least_gain)
    by_lags = xr.DataArray(means, {"candidate_lags": list(candidates)})
    return LagChoice(candidates[close.argmax()], by_lags)
