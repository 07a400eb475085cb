"""The config's schema, built from the keys that each method and kind of data set declares."""

from importlib import import_module

from pfgcg_study.config.factors import can_be_factor
from pfgcg_study.datasets._treatments import TREATMENTS
from pfgcg_study.methods._handling import HANDLING
from pfgcg_study.options import (
    REQUIRED,
    Schema,
    block,
    flag,
    integer,
    number,
    one_or_more,
    option,
    positive,
    text,
)
from pfgcg_study.plugins import Method, load_kind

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


def _own_files(description: str) -> Schema:
    return one_or_more(text(None, description, pattern=r"\.py$"))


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
    "seeds": integer(1, "How often each fit is made, each time with another seed."),
    "replicate_range": option(
        None,
        "Run only these replicates, such as `50-99`, for a folder that is merged later.",
        type=["string", "integer"],
        pattern=r"^\d+(-\d+)?$",
        minimum=0,
    ),
    "reference": text(
        None, "The method that the others are compared with. By default `robust`, or the first."
    ),
    "precision": positive(0.01, "The Monte Carlo error for which the report plans replicates."),
    "metrics": _own_files("Python files of your own, each of which sets `METRIC`."),
    "figures": _own_files("Python files of your own, each of which sets `PLOT`."),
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
        "`of` lists effects to table, each as [source, target] and then any mediators. `at` "
        "gives a source's level for them, as `{temp: 30}`. `curves` lists [source, target] pairs.",
        {
            "steps": integer(12, "How many rows ahead."),
            "of": option(
                [],
                "Effects to table, each as [source, target] and then any mediators.",
                type="array",
                items={"type": "array", "minItems": 2, "items": {"type": "string"}},
            ),
            "at": option(
                {},
                "For sources under `of`, the level at which their effects are taken.",
                type="object",
                additionalProperties={"type": "number"},
            ),
            "curves": option(
                [],
                "Curves to draw, each as [source, target].",
                type="array",
                items={"type": "array", "minItems": 2, "maxItems": 2, "items": {"type": "string"}},
            ),
        },
    ),
    **TREATMENTS,
}
# Unlike those above, these give way to an option of the same name in a file of one's own.
YIELDING_DATASET_KEYS = {
    "seeds": integer(None, "In place of the study's."),
    "halves": flag(False, "Also fit the first and the second half of each recording by itself."),
}
YIELDING_METHOD_KEYS = {
    "select": flag(True, "False reports each setting and lag by itself, and chooses none."),
    "replicates": integer(None, "Fit only the first so many of each data set, as it is slow."),
    **HANDLING,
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
    """A list for a key that takes a single value is a factor."""
    plugin = load_kind(kind)
    own = {"flip_signs": TREATMENTS["flip_signs"]} | plugin.options
    factors = {name: one_or_more(key) if can_be_factor(key) else key for name, key in own.items()}
    return block(REQUIRED, plugin.label, DATASET_KEYS | YIELDING_DATASET_KEYS | factors)


def method_schema(method: Method) -> Schema:
    """A list is a grid, but for the keys that say what is run and where."""
    fixed = {"select", "replicates", "conda"} - method.options.keys()
    if "command" in method.options and "sources" in method.lists:
        fixed |= {"command", "container", "sources"}
    keys = YIELDING_METHOD_KEYS | method.options
    grids = {name: key if name in fixed else one_or_more(key) for name, key in keys.items()}
    return block(REQUIRED, method.label, METHOD_KEYS | grids)
