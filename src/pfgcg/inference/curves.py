"""The function through which one series acts on another, as the model has fitted it.

The source is held at one value at every lag, and all other series at their centres. The response
is the target's own equation there, less the same with the source at its median. So it is the direct
effect, summed over the lags, before any of it is passed on or fed back.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.data.transform import Transform
from pfgcg.errors import InputError
from pfgcg.inference.forward import Forward, some_draws
from pfgcg.inference.levels import Levels, is_input, numbers_of
from pfgcg.inference.paths import summarised
from pfgcg.inference.placing import last_number
from pfgcg.models.equations import Rows

_DRAWS, _POINTS = 1000, 41


def curve(
    summary: xr.Dataset, draws: xr.Dataset | None, source: Any, target: Any, level: float
) -> pd.DataFrame:
    """From the least to the greatest value of the source."""
    transform = Transform.from_summary(summary)
    names = transform.variables
    (cause,), (outcome,) = (
        numbers_of("source", [source], names),
        numbers_of("target", [target], names),
    )
    if is_input(summary)[outcome]:
        raise InputError(f"{names[outcome]!r} is an input, which nothing drives. Name another.")
    equations = Forward(summary, some_draws(summary, draws, "Curves", _DRAWS)).system(-1).equations
    causes, outcomes = Levels(summary, cause), Levels(summary, outcome)
    values = causes.grid(_POINTS)
    held = causes.standard(np.append(values, causes.median))

    rows = Rows(np.array([last_number(summary) or 0]), np.array([-1]))
    past = np.zeros((len(equations.impact), 1, equations.memory, len(names)))
    # The impact is the inverse of I - B, for the links B within the step.
    at_once = float(cause == outcome) - np.linalg.inv(equations.impact)[:, outcome, cause]
    means = np.zeros((len(past), len(held)))
    for point, value in enumerate(held):
        past[..., cause] = value
        total = sum(term(past, rows) for term in equations.terms)
        means[:, point] = np.asarray(total)[:, 0, outcome] + at_once * value
    response = outcomes.in_units(means[:, :-1] - means[:, -1:]) - outcomes.in_units(np.zeros(1))
    mean, low, high = summarised(response, level)
    return pd.DataFrame({"value": values, "response": mean, "low": low, "high": high})
