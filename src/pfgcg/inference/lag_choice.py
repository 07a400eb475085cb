"""Choosing the number of lags by held-out error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pfgcg.data.design import Design
from pfgcg.errors import InputError
from pfgcg.inference.assembly import averages
from pfgcg.inference.prediction import held_out_errors
from pfgcg.inference.sampling import Running, sample
from pfgcg.models.knowledge import Knowledge
from pfgcg.models.settings import Settings

MOST_LAGS = 8
_SCORED_SHARE = 0.2


def default_max_lags(lengths: Sequence[int]) -> int:
    """Up to `MOST_LAGS`, but no more than a tenth of a typical recording."""
    return int(np.clip(np.median(lengths) // 10, 2, MOST_LAGS))


def choose_lags(
    design: Design, settings: Settings, knowledge: Knowledge, running: Running
) -> tuple[int, xr.DataArray]:
    """Return the fewest lags whose error is within a standard error of the least, and the errors.

    `design` has the most lags. Every candidate is fitted briefly on the first 80% of its fitted
    rows and scored on the rest, so rows that the user holds out stay unseen.
    """
    split = int(len(design.rows) * (1 - _SCORED_SHARE))
    if split < 10:
        raise InputError(
            f"Too few rows to choose lags: max_lags={design.lags} leaves {len(design.rows)}. "
            "Lower max_lags, or give lags as a number."
        )
    inner = replace(design, rows=design.rows[:split], held_out_rows=design.rows[split:])
    sweeps = max(settings.iterations // 10, min(settings.iterations, 200))
    brief = replace(settings, iterations=sweeps, burn_in=sweeps // 2, chains=1, keep="summary")
    running = replace(running, checkpoint=None)
    candidates, errors = range(max(knowledge.longest_lag, 1), design.lags + 1), []
    for lags in candidates:
        trial = replace(inner, lags=lags)
        chains = sample(trial, replace(brief, lags=lags), knowledge, running, f"Trying {lags} lags")
        cells = held_out_errors(settings.model, averages(chains, knowledge.variables), trial)
        errors.append(np.nanmean(cells[~np.isnan(cells).all(axis=1)], axis=1))
    means = np.mean(errors, axis=1)
    excess = np.array(errors) - errors[means.argmin()]
    close = excess.mean(axis=1) <= excess.std(axis=1) / np.sqrt(excess.shape[1])
    return candidates[close.argmax()], xr.DataArray(means, {"candidate_lags": list(candidates)})


def describe_choice(lags: int, errors: xr.DataArray) -> str:
    """The note that reports the choice."""
    tried = dict(zip(errors["candidate_lags"].values.tolist(), errors.values, strict=True))
    scores = ", ".join(f"{count}: {error:.4g}" for count, error in tried.items())
    advice = " That is the most that were tried, so try a higher max_lags." * (lags == max(tried))
    return f"Chose lags={lags} by held-out error ({scores}).{advice}"
