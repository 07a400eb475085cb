"""What a part of a model is. docs/code-map.md shows how to add one."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.models.base import Axes
from pfgcg.models.equations import Equations
from pfgcg.models.kernels.jit import Step, compact_kernel
from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.state import Core
from pfgcg.models.selection import Pilots

SURE = 0.9
"""The probability from which a finding is stated."""

_MOST_NAMES = 8

Arrays = Mapping[str, np.ndarray]
Call = tuple[Step, Any]
"""A compiled step, and the named tuple that it gets after the core."""


class Part:
    """One addition to the regressions, with its screen, prior, update, summary and forward step.

    A model lists its parts in the order in which they are screened and updated. A part states its
    prior by adding to the plan as it is made. Every method is optional. Results are in the
    design's units. A part that is switched off still gives its results, as zeros, so that every
    posterior of a model has the same variables. Only those of groups, controls and the calendar's
    cycles come and go.

    Attributes:
        after: The names of parts that, in a model which has them, must come before it.
        just_after: The name of one from which no other part may separate it.
        stored: The axes of what its screens find and the file keeps, as `prefit_<name>`.
        units: Of its variables, other than probabilities, counts and ratios.
        summed: The axes of each sum that `records` adds to.
        drawn: The axes of each array that `draw` adds.
        averaged: Those of them that `forward` reads and that are not summed. Predictions get their
            means.
        coords: Labels of the axes that it brings.
        constants: Arrays for the summary that are known before sampling, with their axes.
    """

    after: ClassVar[tuple[str, ...]] = ()
    just_after: ClassVar[str] = ""
    stored: ClassVar[Mapping[str, Axes]] = {}
    units: ClassVar[Mapping[str, str]] = {}
    averaged: tuple[str, ...] = ()
    summed: Mapping[str, Axes] = {}
    drawn: Mapping[str, Axes] = {}
    coords: Mapping[str, Any] = {}
    constants: Mapping[str, tuple[Axes, np.ndarray]] = {}

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        """Add what a quick look at the data shows. Pilots call this too, on their own data."""
        return prefit

    @staticmethod
    def select(prefit: Prefit, pilots: Pilots) -> Prefit:
        """After all screens, add what only pilot chains can decide."""
        return prefit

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
    def complete_mean(summary: xr.Dataset, mean: dict[str, np.ndarray]) -> None:
        """Do to the draw of posterior means what `draw` does to the core's share of a draw."""

    @staticmethod
    def forward(equations: Equations) -> None:
        """Add its share of a new row, for predictions, forecasts and responses alike."""


def check_order(parts: Sequence[type[Part]]) -> None:
    """Refuse a list in which a part is out of its place."""
    names = [part.__name__ for part in parts]
    for place, part in enumerate(parts):
        for name in set(part.after) & set(names[place:]):
            raise TypeError(f"{part.__name__} must come after {name} in PARTS.")
        if part.just_after in names and names.index(part.just_after) != place - 1:
            raise TypeError(f"{part.__name__} must come just after {part.just_after} in PARTS.")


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
