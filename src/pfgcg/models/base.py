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

# A link's entry in the (target, source) matrix of prior knowledge.
FREE, FORBIDDEN, REQUIRED = 0, -1, 1

Axes = tuple[str, ...]


@dataclass(frozen=True)
class Option:
    """One option of a model. `fit`, the command and a study's config all derive theirs from it."""

    kind: type  # bool; int, at least `least`; str, one of `choices`; or tuple, any of `choices`
    default: Any
    help: str
    choices: tuple[str, ...] = ()
    least: int = 1

    def check(self, name: str, value: Any) -> Any:
        """Return `value` in its plain form, or refuse it."""
        if self.kind is tuple:
            chosen = [one_of(f"name in {name}:", v, self.choices) for v in names_in(name, value)]
            return tuple(choice for choice in self.choices if choice in chosen)
        if self.kind is str:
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
    robust: bool = False  # models what the check of residuals looks for, and is told the phase
    straightens: Callable[[Any], bool] = lambda settings: False  # wants logs of skewed series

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

    constants: Mapping[str, tuple[Axes, np.ndarray]]
    """Arrays that `predict` needs besides the averages."""

    def __init__(self, design: Any, settings: Any, *knowledge: np.ndarray) -> None:
        """Take the rules that `Knowledge.arrays` gives."""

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

    @staticmethod
    def predict(summary: xr.Dataset, past: np.ndarray) -> np.ndarray:
        """Map standardised `past` (row, lag, source) to the posterior mean (row, target).

        A robust model also gets `phase` (row,) as a keyword, if the data have a seasonal cycle.
        """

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


class Simulating(Protocol):
    """A sampler whose model is more than the linear VAR of its draws' weights and noise."""

    @staticmethod
    def simulator(
        summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator
    ) -> Callable[[np.ndarray], np.ndarray]:
        """Return a step from (draw, path, lag, source) to the next (draw, path, target), noise in.

        All is in the design's units, and `draws` has chains and draws along one first axis, `draw`.
        The step is called once for each row ahead, and may keep a state. The random numbers that
        it takes must not depend on the values, since impulse responses compare two runs of a seed.
        A robust model's step also gets, as keywords where they are known, the row's `phase`, and
        `since_fit`: how many rows it lies after the last fitted one.
        """
