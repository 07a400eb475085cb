"""The keys that any method takes: how long it may run, where, and how its series are prepared."""

from pathlib import Path

from pfgcg_study.methods._preparation import PREPARATION
from pfgcg_study.options import Options, positive, text
from pfgcg_study.plugins import Method

TIME_LIMIT = positive(
    None, "Seconds on the wall clock after which it is stopped, with any process that it started."
)
HANDLING = {
    "time_limit": TIME_LIMIT,
    **PREPARATION,
    "conda": text(None, "Its own conda environment: a YAML file, or a name. Needs `--sdm conda`."),
}


def split_options(method: Method, options: Options) -> tuple[Options, Options]:
    """The options for the method, and those for its job. A name that it declares is its own."""
    common = {key for key, schema in HANDLING.items() if method.options.get(key, schema) is schema}
    handling = {key: options[key] for key in options.keys() & common if options[key]}
    return {key: value for key, value in options.items() if key not in common}, handling


def environment_file(handling: Options) -> Path | None:
    """None if it has no conda environment, or one that is known by its name."""
    name = handling.get("conda", "")
    return Path(name).expanduser().absolute() if name.endswith((".yaml", ".yml")) else None
