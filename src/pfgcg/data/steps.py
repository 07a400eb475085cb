"""What can be done to a series before it is fitted. A study's config reads this, so it is light."""

from collections.abc import Mapping, Sequence
from typing import Any

from pfgcg._util.arguments import one_of, unknown
from pfgcg.errors import InputError

# The curve that is applied, and then how many differences.
KINDS = {
    "none": ("", 0),
    "difference": ("", 1),
    "second-difference": ("", 2),
    "root": ("root", 0),
    "log": ("log", 0),
    "log-difference": ("log", 1),
    "log-second-difference": ("log", 2),
}


def kinds_of(
    variables: Sequence[str], transform: Any, difference: bool, otherwise: str = "none"
) -> tuple[str, ...]:
    """Each variable's kind. `transform` is one for all or a mapping, where "*" is the rest."""
    given = {"*": transform} if isinstance(transform, str) else transform
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError(
            "transform must name a kind for each series, as in {'gdp': 'log-difference'}, "
            f"or one for all, not a {type(transform).__name__}."
        )
    chosen = {str(name): one_of("transform", kind, list(KINDS)) for name, kind in given.items()}
    for name in chosen.keys() - {"*", *variables}:
        raise InputError(unknown("variable in transform:", name, variables))
    if difference and ("*" in chosen or chosen.keys() >= set(variables)):
        raise InputError("transform covers every series, so difference has no effect. Give one.")
    rest = chosen.get("*", "difference" if difference else otherwise)
    return tuple(chosen.get(name, rest) for name in variables)
