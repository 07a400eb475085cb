"""What a method, a kind of data set, a metric and a figure must declare, and how they are found.

A method is a module `methods/<id>.py` that defines `METHOD`; a kind of data set is a module
`datasets/<kind>.py` that defines `KIND`. Either can also be a file in the study's own folder, which
the config names by its path. Every cluster job imports them as it parses the workflow, so they
import anything heavier than NumPy inside their functions.
"""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from pfgcg.errors import InputError
from pfgcg_study._util.own_code import import_own, is_own
from pfgcg_study.options import Options, Schema
from pfgcg_study.problem import CannotFit as CannotFit
from pfgcg_study.problem import Estimate, Problem

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

Plugin = TypeVar("Plugin")


class Size(NamedTuple):
    variables: int
    rows: int
    lags: int = 1


class Cost(NamedTuple):
    """What one fit is expected to take, beyond starting Python."""

    seconds: float
    memory_mb: float = 0.0
    draws_mb: float = 0.0  # disk space of the stored draws
    threads: int = 1  # how many it can use without changing its result


def regression_cost(size: Size, options: Options) -> Cost:
    """The cost of a least-squares fit on all lags of all variables."""
    columns = size.variables * size.lags
    cells = (size.rows + columns) * columns
    return Cost(seconds=0.5 + 1e-9 * cells * columns, memory_mb=100 + 40e-6 * cells)


@dataclass(frozen=True)
class Method:
    label: str
    citation: str
    fit: Callable[[Problem, Options], Estimate | xr.DataTree]
    options: dict[str, Schema] = field(default_factory=dict)
    #: The options that always name a setting. Others do only if the config lists values for them.
    tuned: tuple[str, ...] = ()
    #: Patterns of files that it uses without importing, in src/ or a study's folder. "!" excludes.
    sources: tuple[str, ...] = ()
    cost: Callable[[Size, Options], Cost] = regression_cost
    #: Raises InputError for options that are wrong together.
    check: Callable[[Options], object] = lambda options: None
    #: The pip extra that it needs, and a module which shows that the extra is installed.
    extra: tuple[str, str] | None = None
    #: Modules that are loaded before the clock starts, so that `seconds` is the fit alone.
    imports: tuple[str, ...] = ()
    #: The model whose kernels are compiled before it runs.
    model: str | None = None
    #: If not, it is fitted once and that fit stands at every lag.
    uses_lags: bool = True
    #: Whether it can be fitted again with no rows held out.
    refits: bool = False
    #: The options for which a list is one value, and not a grid.
    lists: tuple[str, ...] = ()
    #: If not, nothing can choose among its settings, which is then said before any job.
    forecasts: bool = True
    #: The versions of what it uses outside Python, for the record of each fit.
    versions: Callable[[Options], Mapping[str, str]] = lambda options: {}


@dataclass(frozen=True)
class Request:
    """Which data set to build."""

    options: Options
    replicate: int
    seed: int
    inputs: tuple[Path, ...] = ()


@dataclass(frozen=True)
class Kind:
    label: str
    build: Callable[[Request], xr.Dataset]
    #: Roughly how large it will be, for the resources of its fits.
    size: Callable[[Options], Size]
    options: dict[str, Schema] = field(default_factory=dict)
    #: The files that a replicate is built from. "{study}" stands for the study's name.
    inputs: Callable[[Options, int], list[str]] = lambda options, replicate: []
    sources: tuple[str, ...] = ()
    check: Callable[[Options], object] = lambda options: None
    #: How many replicates exist, perhaps depending on the options. None if as many as asked for.
    replicates: int | Callable[[Options], int | None] | None = None
    #: The default of the data set's `refit` key.
    refit: bool = False
    #: Whether `build` finds the study's `holdout` among its options.
    needs_holdout: bool = False


@dataclass(frozen=True)
class Metric:
    """A score of one's own. Its column is named after its file."""

    label: str
    #: From a fit's file, with `kept(target, source)` added, and its data set. None if it has none.
    score: Callable[[xr.Dataset, xr.Dataset], float | None]
    higher_is_better: bool = True
    #: If not, it also scores the fits to data with no true graph.
    needs_truth: bool = True


class Scores(NamedTuple):
    """What a figure of one's own is drawn from. Each table has a column for each factor."""

    #: The rows of metrics.csv that the report compares: one for each replicate and method.
    fits: pd.DataFrame
    #: For each data set, method and `score`: its `value`, Monte Carlo `error` and `replicates`.
    means: pd.DataFrame
    #: links.csv.
    links: pd.DataFrame
    #: For each method, its `label`, `color` and `marker`, as keywords for matplotlib.
    styles: Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Plot:
    """A figure of one's own. If `draw` returns a DataFrame, it is a table."""

    title: str
    draw: Callable[[Scores], Figure | pd.DataFrame]
    caption: str = ""


def names(package: str) -> list[str]:
    """The plug-ins in "methods" or "datasets"."""
    modules = pkgutil.iter_modules(import_module(f"pfgcg_study.{package}").__path__)
    return sorted(module.name for module in modules if not module.name.startswith("_"))


def load_method(name: str) -> Method:
    return _load("methods", name, Method)


def load_kind(name: str) -> Kind:
    return _load("datasets", name, Kind)


def load_metric(path: str) -> Metric:
    return _load("metrics", path, Metric)


def load_plot(path: str) -> Plot:
    return _load("figures", path, Plot)


def _load(package: str, name: str, declared: type[Plugin]) -> Plugin:
    module = import_own(name) if is_own(name) else import_module(f"pfgcg_study.{package}.{name}")
    variable = declared.__name__.upper()
    plugin = getattr(module, variable, None)
    if not isinstance(plugin, declared):
        raise InputError(
            f"{name} must set {variable} to a pfgcg_study.api.{declared.__name__}. "
            "`pfgcg init` writes an example."
        )
    return plugin
