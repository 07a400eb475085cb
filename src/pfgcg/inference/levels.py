"""One series' values as the user knows them, and as the equations do."""

import json
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from pfgcg._util.arguments import names_in, unknown
from pfgcg.data.bounds import Bounds
from pfgcg.data.transform import Transform
from pfgcg.errors import InputError


class Levels:
    """A log or a root is undone, unless the series was differenced or lost a trend or a cycle.

    Then its values are changes or departures, and stay as they were fitted.

    Attributes:
        kind: What was done to the values, in words, or "".
    """

    def __init__(self, summary: xr.Dataset, variable: int) -> None:
        transform = Transform.from_summary(summary)
        self.name, self._summary, self._variable = transform.variables[variable], summary, variable
        self._centre, self._scale = transform.mean[:, variable].mean(), transform.scale[variable]
        self.kind, self._curve = "", transform.curves[variable]
        if transform.orders[variable] or transform.baseline:
            steps = [transform.kinds[variable], "less its baseline" if transform.baseline else ""]
            self.kind, self._curve = ", ".join(s for s in steps if s not in ("", "none")), ""

    def in_units(self, standard: np.ndarray) -> np.ndarray:
        """From the design's units."""
        fitted = self._centre + self._scale * standard
        if self._curve == "root":
            return fitted.clip(0) ** 2
        return np.exp(fitted) if self._curve == "log" else fitted

    def standard(self, values: np.ndarray) -> np.ndarray:
        """To the design's units."""
        fitted = {"log": np.log, "root": np.sqrt}.get(self._curve, np.asarray)(values)
        return (fitted - self._centre) / self._scale

    @property
    def deciles(self) -> np.ndarray:
        """From the least value to the greatest. Of several recordings, at their mean level."""
        if "standard_deciles" not in self._summary:
            raise InputError("This posterior does not hold the range of its series. Fit again.")
        values = self.in_units(self._summary["standard_deciles"].values[:, self._variable])
        low, high = self._bounds
        if np.isfinite(high):
            return np.array([low, *np.where(values[1:-1] > (low + high) / 2, high, low), high])
        return values.clip(low)

    @property
    def median(self) -> float:
        return float(self.deciles[5])

    def grid(self, points: int) -> np.ndarray:
        """Even steps over the range; or the values of an on/off series, or of a small count."""
        (least, *_, most), (low, high) = self.deciles, self._bounds
        if np.isfinite(low) and not np.isfinite(high) and most - least < points:
            return np.arange(round(least), round(most) + 1.0)
        return np.linspace(least, most, 2 if np.isfinite(high) else points)

    def checked(self, option: str, value: Any) -> float:
        """Refuse a level of which the fit knows nothing."""
        least, *_, most = self.deciles
        slack, is_number = 1e-6 * (most - least), isinstance(value, Real)
        if not (is_number and least - slack <= value <= most + slack):
            raise InputError(
                f"{option} must be a number within the range of {self.name!r}"
                f"{f' ({self.kind})' * bool(self.kind)}, from {least:.6g} to {most:.6g}, "
                f"not {value!r}."
            )
        return float(np.clip(value, least, most))

    @property
    def _bounds(self) -> tuple[float, float]:
        if self.kind:
            return -np.inf, np.inf
        low, high = Bounds.from_summary(self._summary)
        return low[self._variable], high[self._variable]


def numbers_of(option: str, given: Any, variables: Sequence[str]) -> list[int]:
    """The places of the series that the user names."""
    names = names_in(option, given)
    for name in names:
        if name not in variables:
            raise InputError(unknown(option, name, variables))
    if not names:
        raise InputError(f"{option} names no variable. Name one.")
    return list(map(variables.index, names))


def is_input(summary: xr.Dataset) -> np.ndarray:
    """(variable,): whether nothing may drive it."""
    return np.isin(summary["source"].values, json.loads(summary.attrs.get("inputs", "[]")))
