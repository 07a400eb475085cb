"""The config's schema, built from the keys that each method and kind of data set declares."""

from importlib import import_module

from pfgcg_study.datasets._treatments import TREATMENTS
from pfgcg_study.options import (
    REQUIRED,
    Schema,
    block,
    flag,
    integer,
    number,
    one_or_more,
    option,
    text,
)
from pfgcg_study.plugins import load_kind, load_method

NAME = r"^[A-Za-z0-9][A-Za-z0-9_.-]*$"  # a name is part of paths


def _entries(description: str) -> Schema:
    return option(
        None,
        f"{description} By default those of config.yaml.",
        type="object",
        minProperties=1,
        propertyNames={"type": "string", "pattern": NAME},
        additionalProperties={"type": ["object", "null"]},
    )


STUDY_KEYS = {
    "study": text(None, "The folder under results/. By default the file's name.", pattern=NAME),
    "seed": integer(1, "Each job's seed comes from this and the job's own name.", minimum=0),
    "replicates": integer(5, "Independent runs of each simulator, or parts of a public data set."),
    "lags": one_or_more(integer([1], "The lag orders to fit, each its own job.")),
    "holdout": number(
        0.2,
        "The last share of rows: scored, not fitted. May be 0 if no method has a choice to make.",
        minimum=0,
        exclusiveMaximum=1,
    ),
    "keep_draws": flag(True, "False keeps only the summaries of posteriors, to save disk space."),
    "datasets": _entries("The data sets, by name."),
    "methods": _entries("The methods, by name."),
}
DATASET_KEYS = {
    "kind": text(
        None,
        "Which kind it is, or a Python file of your own. By default its name, or `file` if it has "
        "a `path`.",
    ),
    "label": text(None, "Its name in the report."),
    "replicates": integer(None, "In place of the study's."),
    "lags": one_or_more(integer(None, "In place of the study's and the methods'.")),
    "methods": one_or_more(text(None, "The names of the methods to fit to it. By default all.")),
    "refit": flag(None, "Fit the selected setting again to all rows. By default, for real data."),
    "effects": block(
        None,
        "Add responses, variance shares and forecasts to the report, as `{steps: 12}`. Its key "
        "`of` lists effects to table, each as [source, target] and then any mediators.",
        {
            "steps": integer(12, "How many rows ahead."),
            "of": option(
                [],
                "Effects to table, each as [source, target] and then any mediators.",
                type="array",
                items={"type": "array", "minItems": 2, "items": {"type": "string"}},
            ),
        },
    ),
    **TREATMENTS,
}
METHOD_KEYS = {
    "method": text(None, "Which method it is, or a Python file of your own. By default its name."),
    "label": text(None, "Its name in the report."),
    "lags": one_or_more(integer(None, "In place of the study's.")),
}


def study_schema(*, climate: bool) -> Schema:
    """The top level. The climate package is imported only for a config that uses it."""
    section = import_module("pfgcg_study.climate.config").SCHEMA if climate else {}
    return block(REQUIRED, "A study.", STUDY_KEYS | {"climate": section | {"default": None}})


def dataset_schema(kind: str) -> Schema:
    return block(REQUIRED, load_kind(kind).label, DATASET_KEYS | load_kind(kind).options)


def method_schema(method: str) -> Schema:
    plugin = load_method(method)
    grids = {name: one_or_more(schema) for name, schema in plugin.options.items()}
    return block(REQUIRED, plugin.label, METHOD_KEYS | grids)
