"""A study with all its defaults filled in, as study.json stores it."""

import itertools
import json
import re
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

from pfgcg.errors import InputError
from pfgcg_study._util.digests import as_list
from pfgcg_study.methods.command import for_command
from pfgcg_study.options import Options
from pfgcg_study.plugins import Method, load_method

FORMAT_VERSION = 2


@dataclass(frozen=True)
class DatasetEntry:
    """One cell of an entry of the config, which is all of it if it has no factor."""

    kind: str
    label: str
    replicates: int
    lags: list[int]
    method_lags: dict[str, list[int]]
    methods: list[str]
    refit: bool
    options: Options
    effects: Options | None = None  # for the report alone, so no job depends on it
    seeds: int = 1
    #: If it has factors: its level of each, and the name and the label of its entry.
    levels: dict[str, Any] = field(default_factory=dict)
    entry: str | None = None
    entry_label: str | None = None


@dataclass(frozen=True)
class MethodEntry:
    method: str
    label: str
    lags: list[int] | None
    options: Options
    select: bool = True
    replicates: int | None = None  # the most that it is fitted to

    @property
    def plugin(self) -> Method:
        is_command = self.method == "command"
        return for_command(self.options["command"]) if is_command else load_method(self.method)

    def refusal_to_choose(self, name: str) -> InputError:
        return InputError(
            f"In the config, at methods.{name}: it makes no forecast, so nothing can choose among "
            "its settings or lags. Give it `select: false`, to report each by itself."
        )


@dataclass(frozen=True)
class Study:
    study: str
    seed: int
    replicates: int
    lags: list[int]
    holdout: float
    keep_draws: bool
    datasets: dict[str, DatasetEntry]
    methods: dict[str, MethodEntry]
    climate: dict[str, Any] | None
    format_version: int = FORMAT_VERSION
    reference: str | None = None
    precision: float = 0.01
    metrics: list[str] = field(default_factory=list)
    figures: list[str] = field(default_factory=list)
    #: The first and the last replicate to run, if not all.
    replicate_range: list[int] | None = None

    def replicates_of(self, dataset: str) -> range:
        count = self.datasets[dataset].replicates
        first, last = self.replicate_range or (0, count)
        return range(count)[first : last + 1]

    def only(self, dataset: str) -> Self:
        return replace(self, datasets={dataset: self.datasets[dataset]})

    def to_json(self, indent: int | None = None) -> str:
        keys = _stated(self)
        keys["format_version"] = self.format_version
        for section in ("datasets", "methods"):
            keys[section] = {name: _stated(entry) for name, entry in keys[section].items()}
        return json.dumps(keys, indent=indent)

    @classmethod
    def from_json(cls, text: str) -> Self:
        keys = json.loads(text)
        if keys["format_version"] > FORMAT_VERSION:
            raise InputError(f"The study {keys['study']} is of a newer pfgcg. Upgrade pfgcg.")
        for section, entry in (("datasets", DatasetEntry), ("methods", MethodEntry)):
            keys[section] = {name: entry(**given) for name, given in keys[section].items()}
        return cls(**keys)


def _stated(record: Any) -> dict[str, Any]:
    """Without the fields that have their defaults, as studies were stored before those existed."""
    defaults = {
        one.name: one.default if one.default_factory is MISSING else one.default_factory()
        for one in fields(record)
    }
    return {name: value for name, value in vars(record).items() if value != defaults[name]}


class Setting(NamedTuple):
    """One point of a method's grid."""

    label: str
    slug: str
    options: Options


def settings_of(entry: MethodEntry) -> list[Setting]:
    """Every combination of the options of a method's entry."""
    method, options = entry.plugin, entry.options
    grid = {key: value for key, value in options.items() if key not in method.lists}
    named = [key for key in grid if key in method.tuned or isinstance(grid[key], list)]
    settings = []
    for values in itertools.product(*map(as_list, grid.values())):
        chosen = options | dict(zip(grid, values, strict=True))
        words = [(key, str(chosen[key]).removesuffix(".0")) for key in named]
        label = ", ".join(f"{key}={word}" for key, word in words)
        slug = "-".join(key + "_" * (len(key) > 1) + word for key, word in words)
        slug = re.sub(r"[^\w.+-]", "_", slug)
        settings.append(Setting(label or "default", slug or "default", chosen))
    return sorted(settings, key=lambda setting: setting.label)
