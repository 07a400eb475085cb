"""A study with all its defaults filled in, as study.json stores it."""

import itertools
import json
import re
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self

from pfgcg_study._util.digests import as_list
from pfgcg_study.options import Options
from pfgcg_study.plugins import load_method

FORMAT_VERSION = 1


@dataclass(frozen=True)
class DatasetEntry:
    kind: str
    label: str
    replicates: int
    lags: list[int]
    method_lags: dict[str, list[int]]
    methods: list[str]
    refit: bool
    options: Options
    effects: Options | None = None  # for the report alone, so no job depends on it


@dataclass(frozen=True)
class MethodEntry:
    method: str
    label: str
    lags: list[int] | None
    options: Options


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

    def to_json(self, indent: int | None = None) -> str:
        keys = asdict(self)
        for entry in keys["datasets"].values():
            if entry["effects"] is None:  # so that a study without them is stored as it always was
                del entry["effects"]
        return json.dumps(keys, indent=indent)

    @classmethod
    def from_json(cls, text: str) -> Self:
        keys = json.loads(text)
        for section, entry in (("datasets", DatasetEntry), ("methods", MethodEntry)):
            keys[section] = {name: entry(**given) for name, given in keys[section].items()}
        return cls(**keys)


class Setting(NamedTuple):
    """One point of a method's grid."""

    label: str
    slug: str
    options: Options


def settings_of(entry: MethodEntry) -> list[Setting]:
    """Every combination of the options of a method's entry."""
    method, options = load_method(entry.method), entry.options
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
