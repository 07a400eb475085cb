"""What follows a shock: impulse responses, effects through other series, and shares of variance.

A response is the difference between two runs with the same noise, one of which has one SD more of
the source's shock at step 0. Where the model has curves it is averaged over the states that the
shock may meet (Koop, Pesaran and Potter 1996). Where it has none, it is the usual response of a
structural VAR (Lütkepohl 2005, chapters 2 and 9).

A shock that others share moves its own series alone, unless the user's order says who follows.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.data.steps import kinds_of
from pfgcg.data.transform import Transform
from pfgcg.errors import InputError
from pfgcg.inference.forward import Forward, some_draws, symmetric_root
from pfgcg.inference.levels import Levels, numbers_of
from pfgcg.inference.paths import Paths, frame_of, summarised
from pfgcg.inference.placing import last_number
from pfgcg.inference.prediction import in_data_units
from pfgcg.models.equations import Hidden, Rows

SHARED = "shared shocks"
"""The source that stands for them in a decomposition."""

_DRAWS, _PATHS, _WARM_UP = 400, 8, 10
_MOST_CELLS = 3e7  # of all sources' responses at once. A wide fit uses fewer draws


class _Start(NamedTuple):
    source: int
    value: float  # in the design's units
    size: float  # of its shock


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
        self._forward = Forward(summary, some_draws(summary, draws, purpose, most_draws))
        self.system = self._forward.system(-1)
        self.transform = Transform.from_summary(summary)
        self.names = self.transform.variables
        self.is_undone = in_data_units(summary, units or "data")
        self.is_converted = _is_converted(summary, self.transform) & self.is_undone
        self._start: _Start | None = None
        self._unshocked = self._paths(None, ())

    def start_at(self, source: int, value: Any) -> float:
        """From now on a source stands at this level up to step 0, where its shock is small.

        Returns that shock, in the units of `reported`.
        """
        levels = Levels(self.summary, source)
        least, *_, most = levels.standard(levels.deciles)
        middle, size = levels.standard(np.array(levels.checked("at", value))), (most - least) / 100
        low = float(np.clip(middle - size / 2, least, most - size))
        self._start = _Start(source, low, size)
        self._unshocked = self._paths(None, ())
        if self.is_converted[source] and not levels.kind:
            return float(np.ptp(levels.in_units(np.array([low, low + size]))))
        return float(self.reported(np.full((1, 1, len(self.names)), size))[0, 0, source])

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
        equations, start = self.system.equations, self.system.start
        count, warm_up = (1, 0) if equations.is_linear else (_PATHS, _WARM_UP)
        past = np.zeros((len(start.mean), equations.memory, len(self.names)))
        paths = Paths(self._forward, past, start, count, self.summary.attrs["seed"])
        rows, number = [], last_number(self.summary) or 0
        for step in range(-warm_up, self.steps + 1):
            present = paths.simulate(Rows(np.array([number + step]), np.array([-1])))
            if step <= 0 and self._start:
                series, value, size = self._start
                value += size * (step == 0 and source is not None)
                present = paths.with_series_set(present, [series], np.array(value))
            elif step == 0 and source is not None:
                present = present + (equations.impact @ self.system.shocks[:, :, [source]]).mT
            if step >= 0 and len(held):
                present = paths.with_series_set(present, held, self._unshocked[step][..., held])
            rows.append(paths.append(present))
        return np.array(rows[warm_up:])


def impulse_responses(shocks: Shocks, level: float, source: Any) -> pd.DataFrame:
    """Of every series to each source."""
    sources = numbers_of("source", shocks.names if source is None else source, shocks.names)
    responses = (shocks.reported(shocks.response(number)) for number in sources)
    tables = [summarised(response.transpose(1, 2, 0), level) for response in responses]
    labels = {"source": [shocks.names[number] for number in sources], "target": shocks.names}
    steps = {"step": range(shocks.steps + 1)}
    table = frame_of(np.stack(tables, axis=1), {**labels, **steps}, "response")
    return table.assign(transform=table["target"].map(shocks.scales()))


def effect(
    shocks: Shocks, level: float, source: Any, target: Any, through: Any, at: Any = None
) -> pd.DataFrame:
    """The target's response over the source's own at step 0.

    The direct part is what is left when the mediators are kept from responding, and the mediated
    part is the rest (Runge et al. 2015).
    """
    (cause,) = numbers_of("source", [source], shocks.names)
    (outcome,) = numbers_of("target", [target], shocks.names)
    size = None if at is None else shocks.start_at(cause, at)

    def by_unit(held: Sequence[int]) -> np.ndarray:
        response = shocks.reported(shocks.response(cause, held))
        return (response[..., outcome] / (size or response[0, :, cause])).T

    total = by_unit(())
    parts = {"total": summarised(total, level)}
    if through is not None:
        mediators = numbers_of("through", through, shocks.names)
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
    equations, squares = shocks.system.equations, {}
    by_unit = np.einsum("ksdi,dkj->jsdi", responses, np.linalg.inv(shocks.system.shocks))
    if (
        equations.shock_order is None
        and (summary.get("shock_probability", np.zeros(1)) > 0.5).any()
    ):
        own, shared = _own_and_shared(equations.correlation)
        responses = responses * np.sqrt(own).T[:, None, :, None]
        pushes = equations.shock_sd[:, :, None] * symmetric_root(shared)
        squares[SHARED] = _squares(
            shocks, np.einsum("djk,jsdi->ksdi", pushes, by_unit, optimize=True)
        )
    for hidden in equations.hidden:
        if hidden.source:
            found = _squares(shocks, _hidden_responses(hidden, by_unit))
            squares[hidden.source] = squares.get(hidden.source, 0) + found
    sources = [*shocks.names, *squares]
    variance = np.cumsum(
        [*(shocks.reported(own) ** 2 for own in responses), *squares.values()], axis=1
    )
    shares = (variance / variance.sum(axis=0)).transpose(2, 3, 0, 1)
    bounds = np.quantile(shares, [(1 - level) / 2, (1 + level) / 2], axis=0)
    labels = {"target": shocks.names, "source": sources, "step": range(1, steps + 1)}
    return frame_of(np.array([shares.mean(axis=0), *bounds]), labels, "share")


def _squares(shocks: Shocks, responses: np.ndarray) -> np.ndarray:
    return np.sum([shocks.reported(own) ** 2 for own in responses], axis=0)


def _own_and_shared(correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The share of each shock's variance that is its own, and the covariance of the rest.

    With the precision P, it is 1 / sum over j of |P[i, j]|, which for a lone pair is 1 - |r|. What
    is left is then always a covariance, by diagonal dominance.
    """
    identity = np.eye(correlation.shape[1])
    own = 1 / np.abs(np.linalg.inv(correlation + 1e-6 * identity)).sum(axis=2)
    return own, correlation - own[:, None] * identity


def _hidden_responses(hidden: Hidden, by_unit: np.ndarray) -> np.ndarray:
    """(shock, step, draw, target), from the responses (source, ...) to one unit of each series'.

    A hidden state's shock pushes the series through the loadings, and each push acts as a shock.
    """
    state, pushes, found = hidden.step, list[np.ndarray](), []
    for step in range(by_unit.shape[1]):
        pushes.insert(0, hidden.loading @ state)
        found.append(np.einsum("sdjk,jsdi->kdi", pushes, by_unit[:, : step + 1]))
        state = hidden.transition @ state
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
