"""What a part of a model is. docs/code-map.md shows how to add one."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.models.base import Axes
from pfgcg.models.kernels.jit import Step, compact_kernel
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core

SURE = 0.9
"""The probability from which a finding is stated."""

_MOST_NAMES = 8

Arrays = Mapping[str, np.ndarray]
Call = tuple[Step, Any]
"""A compiled step, and the named tuple that it gets after the core."""


class Row(NamedTuple):
    """What is known of the row that is being simulated."""

    phase: float | None  # in the seasonal cycle
    since_fit: int | None  # how many rows it lies after the last fitted one


Stage = Callable[[np.ndarray, np.ndarray, Row], np.ndarray]
"""From the value so far (draw, path, target), the past (draw, path, lag, source) and the row, to
the value with one more part in it."""


class Part:
    """One addition to the regressions, with its prior, state, update, summary and simulation.

    A model lists its parts in the order in which they are updated. A part states its
    prior by adding to the plan as it is made. Every method is optional. Results are in the
    design's units. A part that is switched off still gives its results, as zeros, so that every
    posterior of a model has the same variables. Only those of groups come and go.

    Attributes:
        summed: The axes of each sum that `records` adds to.
        drawn: The axes of each array that `draw` adds.
        coords: Labels of the axes that it brings.
        constants: Arrays for the summary that are known before sampling, with their axes.
        acts_on_total: In predicting and simulating, it comes after the parts that only add.
    """

    acts_on_total: ClassVar[bool] = False
    summed: Mapping[str, Axes] = {}
    drawn: Mapping[str, Axes] = {}
    coords: Mapping[str, Any] = {}
    constants: Mapping[str, tuple[Axes, np.ndarray]] = {}

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def start(self, core: Core, rng: np.random.Generator) -> Arrays:
        """Return the arrays of a new chain's state, by names that no other part uses."""
        return {}

    def updates(self, core: Core, state: Arrays) -> list[Call]:
        """The steps that draw its state, given the core and the state of all parts."""
        return []

    def records(self, core: Core, state: Arrays, sums: Arrays) -> list[Call]:
        """The steps that add to its sums. What they add during burn-in is dropped."""
        return []

    def draw(self, core: Core, state: Arrays, drawn: dict[str, np.ndarray]) -> None:
        """Add to a draw that is to be stored."""

    def finish(self, summary: xr.Dataset) -> xr.Dataset:
        """Tidy the averages."""
        return summary

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        """Say in plain words what it found. `dates` names each row of the design."""
        return []

    @staticmethod
    def predict(summary: xr.Dataset, mean: np.ndarray, phase: np.ndarray | None) -> np.ndarray:
        """Return the posterior mean (row, target) of new rows, with this part in it."""
        return mean

    @staticmethod
    def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Stage | None:
        """Return its stage in simulating each row ahead. See `base.Simulating`."""
        return None


def named(names: np.ndarray) -> str:
    """Some series' names, for a finding."""
    return listed((repr(str(name)) for name in names), _MOST_NAMES)


def coefficients_of(core: Core, columns: np.ndarray) -> np.ndarray:
    """The coefficients (target, column) of a run of consecutive columns; 0 if not in use."""
    state, found = core.state, np.zeros((len(core.state.size), len(columns)))
    if len(columns):
        terms = state.terms[:, : state.size.max()] - columns[0]
        in_use = np.arange(terms.shape[1]) < state.size[:, None]
        target, place = np.nonzero(in_use & (terms >= 0) & (terms < len(columns)))
        found[target, terms[target, place]] = state.coefficients[target, place]
    return found


def record_auxiliary(
    plan: Plan,
    columns: np.ndarray,
    *,
    matters: np.ndarray | None = None,
    in_use: np.ndarray | None = None,
    coefficient: np.ndarray | None = None,
) -> list[Call]:
    """The records of a part whose only state is its regressors' coefficients.

    Args:
        plan: The fit's.
        columns: A run of consecutive columns.
        matters: (target,): counts the sweeps in which they have an effect worth reporting.
        in_use: (column, target): counts those in which each is in use.
        coefficient: (column, target): sums their coefficients.
    """
    if not len(columns):
        return []
    sums = _AuxiliarySums(
        first=int(columns[0]),
        columns=len(columns),
        least_effect=plan.hyper.least_reported_effect,
        matters=np.zeros(0) if matters is None else matters,
        in_use=np.zeros((0, 0)) if in_use is None else in_use,
        coefficient=np.zeros((0, 0)) if coefficient is None else coefficient,
    )
    return [(_add_auxiliary, sums)]


class _AuxiliarySums(NamedTuple):
    first: int  # column
    columns: int  # how many
    least_effect: float  # in innovation SDs
    matters: np.ndarray  # each of these three is empty if it is not wanted
    in_use: np.ndarray
    coefficient: np.ndarray


@compact_kernel
def effect_size(core: Core, target: int, first: int, count: int) -> float:
    """The norm of the coefficients of a run of columns, in the target's innovation SDs."""
    squares = 0.0
    for place in range(core.state.size[target]):
        if first <= core.state.terms[target, place] < first + count:
            squares += core.state.coefficients[target, place] ** 2
    return np.sqrt(squares / core.data.innovation_variance[target])


@Step
def _add_auxiliary(core: Core, sums: _AuxiliarySums) -> None:
    state = core.state
    for target in range(len(state.size)):
        if len(sums.matters):
            size = effect_size(core, target, sums.first, sums.columns)
            sums.matters[target] += size > sums.least_effect
        for place in range(state.size[target]):
            column = state.terms[target, place] - sums.first
            if 0 <= column < len(sums.in_use):
                sums.in_use[column, target] += 1
            if 0 <= column < len(sums.coefficient):
                spread = core.data.spread[target]
                sums.coefficient[column, target] += spread * state.coefficients[target, place]
