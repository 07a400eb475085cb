"""What follows a shock: impulse responses, effects through other series, and shares of variance.

A response is the difference between two runs with the same noise, one of which has one SD more of
the source's shock at step 0. Where the model has curves it is averaged over the states that the
shock may meet (Koop, Pesaran and Potter 1996). Where it has none, it is the usual response of a
structural VAR (Lütkepohl 2005, chapters 2 and 9).
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import names_in, unknown
from pfgcg.data.steps import kinds_of
from pfgcg.data.transform import Transform
from pfgcg.errors import InputError
from pfgcg.inference.prediction import in_data_units
from pfgcg.inference.simulation import Run, frame_of, has_simulator, impact_of, stacked, summarised

DRIVERS = "hidden drivers"
"""The source that stands for them in a decomposition."""

_DRAWS, _PATHS, _WARM_UP = 400, 8, 10
_MOST_CELLS = 3e7  # of all sources' responses at once. A wide fit uses fewer draws


class Shocks:
    """The responses of one posterior, as (step, draw, target).

    Args:
        summary: The posterior's.
        draws: Its draws.
        steps: How many rows after the shock.
        units: "data" or "fitted".
        purpose: What they are for, to name in an error.
        most_draws: That are used.
    """

    def __init__(
        self,
        summary: xr.Dataset,
        draws: xr.Dataset | None,
        steps: int,
        units: str | None,
        purpose: str,
        most_draws: int = _DRAWS,
    ) -> None:
        self.summary, self.steps = summary, steps
        self.draws = stacked(summary, draws, steps, purpose, most_draws)
        self.transform = Transform.from_summary(summary)
        self.names = self.transform.variables
        self.is_undone = in_data_units(summary, units or "data")
        self.is_converted = _is_converted(summary, self.transform) & self.is_undone
        self.sd = self.draws["noise_precision"].values ** -0.5
        self._impact = impact_of(self.draws) * self.sd[:, None]
        self._unshocked = self._paths(None, ())

    def numbers(self, option: str, given: Any) -> list[int]:
        """The places of the series that the user names."""
        names = names_in(option, given)
        for name in names:
            if name not in self.names:
                raise InputError(unknown(option, name, self.names))
        if not names:
            raise InputError(f"{option} names no variable. Name one.")
        return list(map(self.names.index, names))

    def response(self, source: int, held: Sequence[int] = ()) -> np.ndarray:
        """In the design's units. The series that are `held` keep their unshocked paths."""
        return (self._paths(source, held) - self._unshocked).mean(axis=2)

    def reported(self, response: np.ndarray) -> np.ndarray:
        """A response in the units that were asked for."""
        transform, response = self.transform, response * self.transform.scale
        for order in (1, 2) if self.is_undone else ():
            response = np.where(transform.orders >= order, response.cumsum(axis=0), response)
        if self.is_converted.any():
            return np.where(self.is_converted, _from_usual_level(transform, response), response)
        return response

    def scales(self) -> dict[str, str]:
        """The transform that each series' responses are still in."""
        kinds: Sequence[str] = self.transform.kinds
        if self.is_undone:
            kinds = [c or "none" for c in np.where(self.is_converted, "", self.transform.curves)]
        return dict(zip(self.names, kinds, strict=True))

    def _paths(self, source: int | None, held: Sequence[int]) -> np.ndarray:
        """(step, draw, path, target). A linear model's response is the same from any state."""
        paths, warm_up = (_PATHS, _WARM_UP) if has_simulator(self.summary) else (1, 0)
        start = np.zeros((self.summary.sizes["lag"], len(self.names)))
        run, rows = Run(self.summary, self.draws, start, paths), []
        for step in range(-warm_up, self.steps + 1):
            present = run.simulate()
            if step == 0 and source is not None:
                present = present + self._impact[:, None, :, source]
            if step >= 0 and len(held):
                present = run.with_series_set(present, held, self._unshocked[step][..., held])
            rows.append(run.append(present))
        return np.array(rows[warm_up:])


def impulse_responses(shocks: Shocks, level: float, source: Any) -> pd.DataFrame:
    """Of every series to each source."""
    sources = shocks.numbers("source", shocks.names if source is None else source)
    responses = (shocks.reported(shocks.response(number)) for number in sources)
    tables = [summarised(response.transpose(1, 2, 0), level) for response in responses]
    labels = {"source": [shocks.names[number] for number in sources], "target": shocks.names}
    steps = {"step": range(shocks.steps + 1)}
    table = frame_of(np.stack(tables, axis=1), {**labels, **steps}, "response")
    return table.assign(transform=table["target"].map(shocks.scales()))


def effect(shocks: Shocks, level: float, source: Any, target: Any, through: Any) -> pd.DataFrame:
    """The target's response over the source's own at step 0.

    The direct part is what is left when the mediators are kept from responding, and the mediated
    part is the rest (Runge et al. 2015).
    """
    cause, outcome = shocks.numbers("source", [source])[0], shocks.numbers("target", [target])[0]

    def by_unit(held: Sequence[int]) -> np.ndarray:
        response = shocks.reported(shocks.response(cause, held))
        return (response[..., outcome] / response[0, :, cause]).T

    total = by_unit(())
    parts = {"total": summarised(total, level)}
    if through is not None:
        mediators = shocks.numbers("through", through)
        if {cause, outcome} & set(mediators):
            raise InputError("through must name series other than the source and the target.")
        direct = by_unit(mediators)
        parts |= {"direct": summarised(direct, level)}
        parts |= {"mediated": summarised(total - direct, level)}
        parts["mediated"][0] = parts["total"][0] - parts["direct"][0]  # the trimmed means add up
    columns = {"step": np.arange(shocks.steps + 1)}
    for name, (mean, low, high) in parts.items():
        columns |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(columns)


def variance_shares(
    summary: xr.Dataset, draws: xr.Dataset | None, steps: int, level: float, units: str | None
) -> pd.DataFrame:
    """Each shock's share of the squared responses over the first h steps, for h from 1.

    For a linear model that is its share of the h-step forecast error's variance. With curves it is
    Lanne and Nyberg's (2016) generalisation.
    """
    affordable = int(np.clip(_MOST_CELLS / (steps * summary.sizes["source"] ** 2), 40, _DRAWS))
    shocks = Shocks(summary, draws, steps - 1, units, "Variance shares", affordable)
    responses = np.array([shocks.response(source) for source in range(len(shocks.names))])
    squares, sources = [shocks.reported(own) ** 2 for own in responses], list(shocks.names)
    if "loading" in shocks.draws and shocks.draws["loading"].values.any():
        by_driver = _driver_responses(shocks, responses / shocks.sd.T[:, None, :, None])
        squares.append(np.sum([shocks.reported(own) ** 2 for own in by_driver], axis=0))
        sources.append(DRIVERS)
    variance = np.cumsum(squares, axis=1)
    shares = (variance / variance.sum(axis=0)).transpose(2, 3, 0, 1)
    bounds = np.quantile(shares, [(1 - level) / 2, (1 + level) / 2], axis=0)
    labels = {"target": shocks.names, "source": sources, "step": range(1, steps + 1)}
    return frame_of(np.array([shares.mean(axis=0), *bounds]), labels, "share")


def _driver_responses(shocks: Shocks, by_unit: np.ndarray) -> np.ndarray:
    """(driver, step, draw, target), from the responses (source, ...) to one unit of each shock.

    One SD of a driver's own shock fades by its autocorrelation, and pushes the series through the
    loadings. Each push then acts as a shock to its series.
    """
    rho, loadings = shocks.draws["driver_memory"].values, shocks.draws["loading"].values
    steps, delays = np.arange(shocks.steps + 1), np.arange(loadings.shape[-1])
    age = (steps[:, None] - delays)[..., None, None]
    path = np.where(age >= 0, np.sqrt(1 - rho**2) * rho ** age.clip(0), 0)
    pushes = np.einsum("sldk,djkl->skdj", path, loadings)
    found = [
        np.einsum("skdj,jsdi->kdi", pushes[step::-1], by_unit[:, : step + 1]) for step in steps
    ]
    return np.stack(found, axis=1)


def _is_converted(summary: xr.Dataset, transform: Transform) -> np.ndarray:
    """Whose responses are put in the file's units: all but those in a log that was asked for."""
    asked = json.loads(summary.attrs["preprocessing"]).get("transform")
    is_own_choice = np.array(kinds_of(transform.variables, asked, False, "")) == ""
    return (transform.curves == "root") | ((transform.curves == "log") & is_own_choice)


def _from_usual_level(transform: Transform, response: np.ndarray) -> np.ndarray:
    """A change in a log or a root, as the change that it makes to the series at its centre."""
    centre = transform.mean.mean(axis=0, keepdims=True)
    place = transform.baseline.after(None, 1) if transform.baseline else None
    return transform.invert(centre + response, place) - transform.invert(centre, place)
