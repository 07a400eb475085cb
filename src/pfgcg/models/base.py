"""What a model must provide to share the chains, checkpoints, diagnostics and posterior file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Protocol

from pfgcg._util.arguments import flag, names_in, one_of, whole_number

if TYPE_CHECKING:
    import numpy as np
    import xarray as xr

    from pfgcg.models.equations import Equations

# A link's entry in the (target, source) matrix of prior knowledge.
FREE, FORBIDDEN, REQUIRED = 0, -1, 1

Axes = tuple[str, ...]

# The units of a posterior's variables. The first two are rescaled from the design's to the data's.
SLOPE = "units of the fitted target for each unit of the fitted source"
PRECISION = "inverse squared units of the fitted target"
OF_TARGET = "units of the standardised target; multiply by scale for those of the fitted one"
STANDARDISED = "units of the standardised series"
STANDARD_SLOPE = "units of the standardised target for each unit of the standardised source"


@dataclass(frozen=True)
class Option:
    """One option of a model. `fit`, the command and a study's config all derive theirs from it."""

    # bool; int, at least `least` or one of `choices`; str, one of them; or tuple, any of them
    kind: type
    default: Any
    help: str
    choices: tuple[str, ...] = ()
    least: int = 1

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in its plain form, or refuse it."""
        if self.kind is tuple:
            chosen = [one_of(f"name in {name}:", v, self.choices) for v in names_in(name, value)]
            return tuple(choice for choice in self.choices if choice in chosen)
        if self.kind is str or (self.choices and isinstance(value, str)):
            return one_of(name, value, self.choices)
        return flag(name, value) if self.kind is bool else whole_number(name, value, self.least)


@dataclass(frozen=True)
class Model:
    """All that the rest of the package knows of a model. Declaring one imports no numba."""

    help: str
    sampler_path: str  # "module:class". The module lies in the folder of its kernels.
    options: Mapping[str, Option]
    iterations: int
    burn_in_share: float
    runs_until_converged: bool = False  # by default; `iterations` is then the first stage
    compiled_with: tuple[Mapping[str, Any], ...] = ({},)  # options that use all kernels
    check: Callable[[Mapping[str, Any]], None] = lambda options: None  # refuses those that clash
    lag_rules: bool = False  # takes rules for single lags
    conditionals: bool = False  # can keep each draw's conditional link probabilities
    inputs: bool = False  # has links within the step, and so takes inputs and rules for lag 0
    groups: bool = False  # lets groups of rows depart from the shared effects
    controls: bool = False  # adjusts for columns that are no part of the graph
    # Of what the checks look for, the kinds that it models with these settings. See `checks/`.
    allows_for: Callable[[Any], frozenset[str]] = lambda settings: frozenset()
    undoes_every_transform: bool = False  # in predictions, unless the user says otherwise
    chooses_powers: Callable[[Any], bool] = lambda settings: False  # wants logs of skewed series

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: option.default for name, option in self.options.items()}

    def sampler(self) -> type[Sampler]:
        """Import the sampler's class, and with it the kernels."""
        module, name = self.sampler_path.split(":")
        return getattr(import_module(module), name)


class Sampler(Protocol):
    """One model bound to one design. Chains share it across threads, so it never changes.

    It works in the design's units. It may also have the members of the protocols below.
    """

    coords: Mapping[str, Any]
    """Labels of the axes other than lag, target and source."""

    traced: tuple[str, ...]
    """Columns of the per-sweep trace, starting with train_mse, held_out_mse and links."""

    summed: Mapping[str, Axes]
    """What is averaged over all sweeps after burn-in.

    It includes edge_probability (target, source), and lag_probability, coefficient and
    coefficient_square (lag, target, source). Each `<name>_square` becomes a `<name>_sd`.
    """

    drawn: Mapping[str, Axes]
    """What is kept of each draw. It includes graph, weight and noise_precision."""

    averaged: tuple[str, ...]
    """Those of `drawn` whose means the summary has too, taken at the end of each batch."""

    constants: Mapping[str, tuple[Axes, np.ndarray]]
    """Arrays that `equations` needs besides the averages."""

    def __init__(
        self,
        design: Any,
        settings: Any,
        *knowledge: np.ndarray,
        on_sweeps: Callable[[int], None] = ...,
    ) -> None:
        """Take the rules that `Knowledge.arrays` gives. Tell `on_sweeps` of any pilot's sweeps."""

    def start(self, seed: np.random.SeedSequence) -> Any:
        """Return a dispersed state: a NamedTuple of arrays holding all that a checkpoint needs."""

    def advance(
        self, state: Any, first_sweep: int, trace: np.ndarray, sums: Mapping[str, np.ndarray]
    ) -> None:
        """Run one sweep for each row of `trace`, without the GIL, adding each to `sums`.

        The result must not depend on how a run is cut into calls.
        """

    def draw(self, state: Any) -> Mapping[str, np.ndarray]:
        """Return the state's value of everything in `drawn`, in the type to be stored."""

    def cautions(self, summary: xr.Dataset, trace: xr.Dataset) -> list[str]:
        """Return model-specific reasons to doubt a finished fit (trace: after burn-in only)."""

    @classmethod
    def units(cls) -> Mapping[str, str]:
        """Of its variables, other than probabilities, counts and ratios."""

    @classmethod
    def mean_draw(cls, summary: xr.Dataset) -> Mapping[str, np.ndarray]:
        """The posterior means, in the form of a draw."""

    @classmethod
    def equations(
        cls, summary: xr.Dataset, draws: Mapping[str, np.ndarray], is_placed: bool
    ) -> Equations:
        """How these draws, which lie along one first axis, make a new row."""

    @staticmethod
    def bytes_needed(rows: int, variables: int, settings: Any) -> int:
        """Estimate the memory of the sampler and all its chains, stored draws aside."""


def empty_sums(
    summed: Mapping[str, Axes], coords: Mapping[str, Any], lags: int, variables: int
) -> dict[str, np.ndarray]:
    """Zeros for each of a sampler's sums, given its `summed` and `coords`."""
    import numpy as np

    sizes = {"lag": lags, "target": variables, "source": variables}
    sizes |= {axis: len(labels) for axis, labels in coords.items()}
    return {name: np.zeros([sizes[axis] for axis in axes]) for name, axes in summed.items()}


class Finishing(Protocol):
    """A sampler that tidies its averages."""

    def finish(self, summary: xr.Dataset, states: list[Any]) -> xr.Dataset:
        """Called in the design's units, with the chains' states, before the averages are read."""


class Counting(Protocol):
    """A sampler that counts its work, so that its budget need not be in seconds."""

    def work_done(self, state: Any) -> float:
        """Roughly how many multiplications the chain has taken. It must depend on no clock."""


class Explaining(Protocol):
    """A sampler that finds more than links."""

    def findings(self, summary: xr.Dataset, times: Any) -> list[str]:
        """Say in plain words what else was found. `times` labels each row of the design."""
