"""From a config as written to the study that it describes: checked, with all defaults filled in."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from pfgcg._util.arguments import unknown
from pfgcg.errors import InputError
from pfgcg.models import MODELS
from pfgcg_study._util.digests import as_list
from pfgcg_study._util.own_code import is_own
from pfgcg_study.config import schema
from pfgcg_study.config.study import DatasetEntry, MethodEntry, Study, settings_of
from pfgcg_study.config.validation import read_yaml, refusal, validated
from pfgcg_study.datasets._treatments import TREATMENTS
from pfgcg_study.options import Schema
from pfgcg_study.plugins import load_kind, load_method, names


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
    study["datasets"] = {
        name: _dataset(name, entry, study) for name, entry in study["datasets"].items()
    }
    for section in ("datasets", "methods"):
        study[section] = _told_apart(study[section])
    if not study["holdout"]:
        _refuse_choices(study["datasets"], study["methods"])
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
    which = entry.get("method") or name
    if not _is_known("methods", which):
        hint = " For one of your own, give the path of its .py file as `method`."
        raise refusal(where, unknown("method", which, names("methods")) + hint)
    with _blaming(*where):
        method = load_method(which)
        _check_own(which, method.options, schema.METHOD_KEYS)
    if check_extras and method.extra and find_spec(method.extra[1]) is None:
        raise refusal(
            where,
            f"{which} needs {method.extra[1]}, which is not installed. From the project's folder, "
            f"run: pip install -e '.[{method.extra[0]}]'. Without a clone, install pfgcg again "
            "with that extra.",
        )
    keys = validated(entry, schema.method_schema(which), where)
    resolved = MethodEntry(
        method=which,
        label=keys["label"] or method.label,
        lags=keys["lags"] and sorted(as_list(keys["lags"])),
        options={option: keys[option] for option in method.options},
    )
    with _blaming(*where):
        for setting in settings_of(resolved):
            method.check(setting.options)
    return resolved


def _dataset(name: str, entry: dict[str, Any] | None, study: dict[str, Any]) -> DatasetEntry:
    entry, where = entry or {}, ("datasets", name)
    which = entry.get("kind") or ("file" if "path" in entry else name)
    if not _is_known("datasets", which):
        hint = " To name a data set freely, give it a `kind`." * ("kind" not in entry)
        raise refusal(where, unknown("kind of data set", which, names("datasets")) + hint)
    with _blaming(*where):
        kind = load_kind(which)
        _check_own(which, kind.options, schema.DATASET_KEYS)
    keys = validated(entry, schema.dataset_schema(which), where)
    options = {option: keys[option] for option in kind.options}
    options |= {key: keys[key] for key in TREATMENTS if keys[key] and key not in kind.options}
    with _blaming(*where):
        kind.check(options)

    most = kind.replicates(options) if callable(kind.replicates) else kind.replicates
    replicates = keys["replicates"] or (1 if most == 1 else study["replicates"])
    if most is not None and replicates > most:
        raise refusal((*where, "replicates"), f"{replicates} are asked for, but it has {most}.")
    methods = as_list(keys["methods"] or list(study["methods"]))
    for method in set(methods) - study["methods"].keys():
        raise refusal((*where, "methods"), unknown("method", method, list(study["methods"])))
    _refuse_idle_keys(keys, [study["methods"][method] for method in methods], study, where)
    own_lags = keys["lags"] and sorted(as_list(keys["lags"]))
    lags = {
        method: own_lags or study["methods"][method].lags or study["lags"] for method in methods
    }
    sized = f"{kind.label}, T={options['length']}" if "length" in options else kind.label
    return DatasetEntry(
        kind=which,
        label=keys["label"] or (name if which == "file" else sized),
        replicates=replicates,
        lags=sorted({lag for some in lags.values() for lag in some}),
        method_lags=lags,
        methods=methods,
        refit=(kind.refit and study["holdout"] > 0) if keys["refit"] is None else keys["refit"],
        options=options,
        effects=keys["effects"],
    )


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


def _refuse_choices(datasets: dict[str, DatasetEntry], methods: dict[str, MethodEntry]) -> None:
    for dataset, entry in datasets.items():
        for name, lags in entry.method_lags.items():
            several_lags = len(lags) > 1 and load_method(methods[name].method).uses_lags
            if several_lags or len(settings_of(methods[name])) > 1:
                raise refusal(
                    ("holdout",),
                    f"with 0, no held-out error can choose among the lags or settings of {name} "
                    f"on {dataset}. Hold some rows out, or give it one of each.",
                )


@contextmanager
def _blaming(*where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise refusal(where, str(error)) from error
