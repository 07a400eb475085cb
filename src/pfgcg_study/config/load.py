"""From a config as written to the study that it describes: checked, with all defaults filled in."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pfgcg._util.arguments import unknown, whole_number
from pfgcg.errors import InputError
from pfgcg.models import MODELS
from pfgcg_study._util.digests import as_list
from pfgcg_study._util.own_code import is_own
from pfgcg_study.config import factors, schema
from pfgcg_study.config.study import DatasetEntry, MethodEntry, Study, settings_of
from pfgcg_study.config.validation import read_yaml, refusal, validated
from pfgcg_study.datasets._treatments import TREATMENTS
from pfgcg_study.files.columns import RESERVED
from pfgcg_study.methods import command
from pfgcg_study.methods._handling import HANDLING, environment_file, split_options
from pfgcg_study.options import Schema
from pfgcg_study.plugins import Kind, load_kind, load_method, load_metric, load_plot, names


def load_study(
    config: Mapping[str, Any],
    files: Sequence[str | Path] = (),
    default: Path | None = None,
    check_extras: bool = True,
) -> Study:
    """Resolve `config`, which was read from `files`.

    The last file names the study. Data sets or methods come from the file `default` only if the
    config has none of its own. Extras need no check if Snakemake deploys the jobs' software.
    """
    for file in files:
        read_yaml(Path(file))
    given = dict(config)
    if given.get("climate") is not None:
        given.setdefault("datasets", {"jra55": {"lags": [6]}})
    for section in ("datasets", "methods"):
        if section not in given and default is not None:
            given[section] = read_yaml(default).get(section)
    if "methods" in config and "datasets" not in config and given.get("datasets"):
        # The default's data sets may name its methods, which this study has replaced.
        given["datasets"] = {name: _for_all_methods(one) for name, one in given["datasets"].items()}
    if given.get("study") is None:
        given["study"] = _name_from(files)

    study = validated(given, schema.study_schema(climate=given.get("climate") is not None))
    for section in ("datasets", "methods"):
        if not study[section]:
            raise refusal((section,), "it is empty. Name at least one.")
    study["lags"] = sorted(as_list(study["lags"]))
    study["methods"] = {
        name: _method(name, entry, check_extras) for name, entry in study["methods"].items()
    }
    study["methods"] = _told_apart(study["methods"])
    study["datasets"] = _cells(study, seeds=study.pop("seeds"))
    _refuse_choices(study["datasets"], study["methods"], study["holdout"])
    if (reference := study["reference"]) and reference not in study["methods"]:
        raise refusal(("reference",), unknown("method", reference, list(study["methods"])))
    study |= {key: _own_files(key, study[key]) for key in ("metrics", "figures")}
    if study["replicate_range"] is not None:
        study |= _within_range(str(study["replicate_range"]), study["datasets"], study["methods"])
    if study["climate"] is not None:
        with _blaming("climate"):
            import_module("pfgcg_study.climate.config").check(study["climate"])
    return Study(**study)


def _for_all_methods(entry: dict[str, Any] | None) -> dict[str, Any]:
    return {key: value for key, value in (entry or {}).items() if key != "methods"}


def _name_from(files: Sequence[str | Path]) -> str:
    stem = Path(files[-1]).stem if files else "config"
    return "default" if stem == "config" else "_".join(stem.split())


def _method(name: str, entry: dict[str, Any] | None, check_extras: bool) -> MethodEntry:
    entry, where = entry or {}, ("methods", name)
    which = entry.get("method") or ("command" if "command" in entry else name)
    if not _is_known("methods", which):
        hint = " For one of your own, give the path of its .py file as `method`, or a `command`."
        raise refusal(where, unknown("method", which, names("methods")) + hint)
    with _blaming(*where):
        is_command = which == "command"
        method = (
            command.for_command(str(entry.get("command"))) if is_command else load_method(which)
        )
        _check_own(which, method.options, schema.METHOD_KEYS)
    if check_extras and method.extra and find_spec(method.extra[1]) is None:
        raise refusal(
            where,
            f"{which} needs {method.extra[1]}, which is not installed. From the project's folder, "
            f"run: pip install -e '.[{method.extra[0]}]'. Without a clone, install pfgcg again "
            "with that extra.",
        )
    keys = validated(entry, schema.method_schema(method), where)
    options = {option: keys[option] for option in method.options}
    # These are left out unless given, so that a job that does without them keeps its digest.
    options |= {key: keys[key] for key in HANDLING if keys[key] is not None}
    resolved = MethodEntry(
        method=which,
        label=keys["label"] or (name if is_command else method.label),
        lags=keys["lags"] and sorted(as_list(keys["lags"])),
        options=options,
        select="select" in method.options or keys["select"],
        replicates=None if "replicates" in method.options else keys["replicates"],
    )
    with _blaming(*where):
        _check_settings(resolved, is_deployed=not check_extras)
    return resolved


def _check_settings(entry: MethodEntry, *, is_deployed: bool) -> None:
    method, settings = entry.plugin, settings_of(entry)
    if len({setting.slug for setting in settings}) < len(settings):
        raise InputError("Two settings differ only in signs that a file's name cannot hold.")
    for setting in settings:
        own, handling = split_options(method, setting.options)
        method.check(own)
        if handling.get("deseasonalize", True) is not True:
            whole_number("deseasonalize, unless true or false,", handling["deseasonalize"], 2)
    if (file := environment_file(handling)) and not file.is_file():
        raise InputError(f"There is no file {handling['conda']}. Paths count from {Path.cwd()}.")
    if "conda" in handling and own.get("container"):
        raise InputError("Give it a `conda` environment or a `container`, and not both.")
    if entry.method == "command" and not is_deployed and "conda" not in handling:
        command.check_installed(own)


def _cells(study: dict[str, Any], seeds: int) -> dict[str, DatasetEntry]:
    """The data sets by name, with each entry that has factors replaced by its cells."""
    entries = {name: _dataset(name, entry, study) for name, entry in study["datasets"].items()}
    labels = _told_apart({name: next(iter(cells.values())) for name, cells in entries.items()})
    found: dict[str, DatasetEntry] = {}
    for name, cells in entries.items():
        for suffix, cell in cells.items():
            if name + suffix in found:
                raise refusal(("datasets", name), f"two data sets would be called {name + suffix}.")
            label = labels[name].label
            cell = replace(cell, label=label, seeds=cell.seeds or seeds)
            if cell.levels:
                whole = ", ".join(filter(None, [label, factors.described(cell.levels)]))
                cell = replace(cell, label=whole, entry=name, entry_label=label)
            found[name + suffix] = cell
    return found


def _dataset(
    name: str, entry: dict[str, Any] | None, study: dict[str, Any]
) -> dict[str, DatasetEntry]:
    """Its cells, by the ends of their names. They all have the entry's label."""
    entry, where = entry or {}, ("datasets", name)
    which = entry.get("kind") or ("file" if "path" in entry and name != "planted" else name)
    if not _is_known("datasets", which):
        hint = " To name a data set freely, give it a `kind`." * ("kind" not in entry)
        raise refusal(where, unknown("kind of data set", which, names("datasets")) + hint)
    with _blaming(*where):
        kind = load_kind(which)
        _check_own(which, kind.options, schema.DATASET_KEYS)
    keys = validated(entry, schema.dataset_schema(which), where)
    options = {option: keys[option] for option in kind.options}
    options |= {key: keys[key] for key in TREATMENTS if keys[key] and key not in kind.options}
    seeds, halves = (key not in kind.options and keys[key] for key in ("seeds", "halves"))

    methods = as_list(keys["methods"] or list(study["methods"]))
    for method in set(methods) - study["methods"].keys():
        raise refusal((*where, "methods"), unknown("method", method, list(study["methods"])))
    _refuse_idle_keys(keys, [study["methods"][method] for method in methods], study, where)
    own_lags = keys["lags"] and sorted(as_list(keys["lags"]))
    lags = {
        method: own_lags or study["methods"][method].lags or study["lags"] for method in methods
    }
    has_length = "length" in options and not isinstance(options["length"], list)
    sized = f"{kind.label}, T={options['length']}" if has_length else kind.label
    with _blaming(*where):
        cells = list(factors.cells(options, TREATMENTS | kind.options, halves=halves))
    return {
        cell.suffix: DatasetEntry(
            kind=which,
            label=keys["label"] or (name if which == "file" else sized),
            replicates=_replicates(kind, cell, keys["replicates"], study["replicates"], where),
            lags=sorted({lag for some in lags.values() for lag in some}),
            method_lags=lags,
            methods=methods,
            refit=(kind.refit and study["holdout"] > 0) if keys["refit"] is None else keys["refit"],
            options=cell.options,
            effects=keys["effects"],
            seeds=seeds,
            levels=cell.levels,
        )
        for cell in cells
    }


def _replicates(
    kind: Kind, cell: factors.Cell, asked: int | None, usual: int, where: tuple[str, ...]
) -> int:
    """Check a cell, and return how many replicates it has."""
    try:
        kind.check(cell.options)
    except InputError as error:
        which = factors.described(cell.levels)
        raise refusal(where, f"with {which}: {error}" if which else str(error)) from error
    most = kind.replicates(cell.options) if callable(kind.replicates) else kind.replicates
    replicates = asked or (1 if most == 1 else usual)
    if most is not None and replicates > most:
        raise refusal((*where, "replicates"), f"{replicates} are asked for, but it has {most}.")
    return replicates


def _own_files(key: str, given: str | list[str] | None) -> list[str]:
    """Each file's name becomes that of a column or a figure."""
    files, taken = as_list(given or []), set(RESERVED if key == "metrics" else ())
    for file in files:
        with _blaming(key):
            (load_metric if key == "metrics" else load_plot)(file)
        if (stem := Path(file).stem) in taken or not re.fullmatch(schema.NAME, stem):
            raise refusal(
                (key,), f"the name {stem!r} is taken, or is no plain word. Rename {file}."
            )
        taken.add(stem)
    return files


def _within_range(
    given: str, datasets: dict[str, DatasetEntry], methods: dict[str, MethodEntry]
) -> dict[str, Any]:
    first, last = int(given.partition("-")[0]), int(given.rpartition("-")[2])
    most = max(
        min(entry.replicates, methods[method].replicates or entry.replicates)
        for entry in datasets.values()
        for method in entry.methods
    )
    if not first <= last < most:
        raise refusal(
            ("replicate_range",),
            f"{given} is not within the study's replicates, 0-{most - 1}. Set `replicates` to the "
            "number of all machines together.",
        )
    reached = {name: entry for name, entry in datasets.items() if entry.replicates > first}
    return {"replicate_range": [first, last], "datasets": reached}


def _refuse_idle_keys(
    keys: Mapping[str, Any],
    methods: list[MethodEntry],
    study: Mapping[str, Any],
    where: tuple[str, ...],
) -> None:
    """Refuse a data set's key that none of its methods would act on."""
    if any(is_own(entry.method) for entry in methods):  # it may read the knowledge and the groups
        keys = {"effects": keys["effects"]}
    links = [*(keys.get("forbid") or ()), *(keys.get("require") or ())]
    has_lag_0 = any(link[2:] == [0] for link in links)
    for key, able in {
        "groups": ("gated", "robust"),
        "controls": ("gated", "robust"),
        "same_time_order": ("robust",),
        "forbid": ("robust",) if has_lag_0 else tuple(MODELS),
        "require": ("robust",) if has_lag_0 else tuple(MODELS),
        "effects": tuple(MODELS),
    }.items():
        if keys.get(key) and not any(entry.method in able for entry in methods):
            wanted = " or ".join(able)
            raise refusal((*where, key), f"none of its methods uses it. Add {wanted}, or drop it.")
    if keys["effects"] and not study["keep_draws"]:
        raise refusal((*where, "effects"), "they need the draws. Set keep_draws to true.")
    effects = keys["effects"]
    if effects and (idle := effects["at"].keys() - {source for source, *_ in effects["of"]}):
        problem = f"no effect under `of` has the source {min(idle)!r}. Add one, or drop it."
        raise refusal((*where, "effects", "at"), problem)


def _is_known(package: str, which: object) -> bool:
    return which in names(package) or (isinstance(which, str) and is_own(which))


def _check_own(which: str, options: Mapping[str, Schema], common: Mapping[str, Schema]) -> None:
    """Refuse the options of a study's own file that a config could not set."""
    for name, key in options.items() if is_own(which) else ():
        if name in common:
            raise InputError(f"{which} has an option {name!r}, as every entry does. Rename it.")
        if not (isinstance(key, dict) and "type" in key):
            raise InputError(
                f"The option {name!r} of {which} is {key!r}. Declare it with a function of "
                "pfgcg_study.options, as in number(0.5, 'What it means.')."
            )


def _told_apart(entries: dict[str, Any]) -> dict[str, Any]:
    """A label that two entries share gets their names."""
    labels = [entry.label for entry in entries.values()]
    return {
        name: replace(entry, label=entry.label + f" ({name})" * (labels.count(entry.label) > 1))
        for name, entry in entries.items()
    }


def _refuse_choices(
    datasets: dict[str, DatasetEntry], methods: dict[str, MethodEntry], holdout: float
) -> None:
    """Refuse a choice among fits that no held-out error can make."""
    for name, method in methods.items():
        orders = [entry.method_lags.get(name, ()) for entry in datasets.values()]
        several_lags = method.plugin.uses_lags and max(map(len, orders)) > 1
        if not (method.select and any(orders) and (several_lags or settings_of(method)[1:])):
            continue
        if not method.plugin.forecasts:
            raise method.refusal_to_choose(name)
        if not holdout:
            raise refusal(
                ("holdout",),
                f"with 0, no held-out error can choose among the lags or settings of {name}. Hold "
                "some rows out, give it one of each, or give it `select: false`.",
            )


@contextmanager
def _blaming(*where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise refusal(where, str(error)) from error
