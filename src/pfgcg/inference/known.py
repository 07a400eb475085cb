"""What is known of new rows besides their past: their dates, a shared course, and the controls."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.calendar import Calendar, clock, harmonics
from pfgcg.data.controls import ControlTerms
from pfgcg.data.course import Course
from pfgcg.errors import InputError
from pfgcg_io.recordings import Control
from pfgcg_io.table import shown

_SEASONAL_TERMS = 6


def days_at(summary: xr.Dataset, times: pd.Index | None) -> np.ndarray | None:
    """The rows' dates, if the fit's cycles need them."""
    if "cycle_weight" not in summary:
        return None
    if not hasattr(times, "month"):
        raise InputError(
            "The fit found cycles in the calendar, and these rows have no dates to place them in "
            "those. Give them with their dates."
        )
    return clock(times, "days")


def course_at(
    summary: xr.Dataset, times: pd.Index | None, groups: np.ndarray, calendar: Calendar | None
) -> tuple[np.ndarray, np.ndarray]:
    """The shared course (row, any) of the series and of the controls, from a recording's start.

    At a time that the fit has not seen it is its seasonal cycle, if any, and else 0.
    """
    course, variables = Course.from_summary(summary), summary.sizes["source"]
    if course is None:
        width = summary.sizes.get("control", 0)
        return np.zeros((len(groups), variables)), np.zeros((len(groups), width))
    level, usual = course.at(times, groups), np.zeros(1)
    if unknown := int(np.isnan(level).all(axis=1).sum()):
        warn_of_data(
            f"The fitted recordings share a course, which is not known at {unknown:,} of these "
            "rows. It is taken at its usual level there, and intervals leave its swings out."
        )
        if calendar and calendar.unit == course.unit and hasattr(times, "month"):
            fitted, new = (
                harmonics(phase, min(_SEASONAL_TERMS, round(calendar.period) - 1)).T
                for phase in (course.places / calendar.length, calendar.phase(times))
            )
            is_known = ~np.isnan(course.level[-1]).all(axis=1)
            seen = np.nan_to_num(course.level[-1, is_known])
            usual = new @ np.linalg.lstsq(fitted[is_known], seen)[0]
    level = np.where(np.isnan(level), usual, level)
    return level[:, :variables], level[:, variables:]


def controls_ahead(terms: ControlTerms, given: Mapping[str, Any], steps: int) -> np.ndarray:
    """(step, column), with NaN where the user has not given their future."""
    future = np.full((steps, len(terms.columns)), np.nan)
    for name in given.keys() & set(terms.names):
        places = terms.places_of(name)
        if terms.columns[places[0]].label is None:
            future[:, places[0]] = numbers_ahead(name, given[name], steps)
            continue
        labels = np.asarray(given[name], object)
        if labels.shape not in ((), (steps,)):
            raise InputError(
                f"The future of {name!r} must be one label, or {steps} of them, one for each "
                f"step. It has {labels.size}."
            )
        future[:, places] = 0
        for step, label in enumerate(np.broadcast_to(labels, steps)):
            future[step, terms.place_of(Control(name, shown(label).strip()))] = 1
    if absent := [name for name in terms.names if name not in given]:
        warn_of_data(
            f"The future of {quoted(absent)} is not given, so it is held at its mean, and the "
            "intervals leave its swings out. To give it, use inputs={name: values} "
            "(--future NAME VALUES)."
        )
    return future


def numbers_ahead(name: str, given: Any, steps: int) -> np.ndarray:
    """The future of an input or a control: one number, or one for each step."""
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The future of {name!r} must be numbers: {error}.") from error
    if values.shape not in ((), (steps,)) or not np.isfinite(values).all():
        raise InputError(
            f"The future of {name!r} must be one number, or {steps} of them, one for each step, "
            f"with no gap. It has {np.isfinite(values).sum()}."
        )
    return values
