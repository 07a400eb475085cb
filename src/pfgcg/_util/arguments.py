"""Checking what the user gave, and the messages that refuse it."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

from pfgcg.errors import InputError
from pfgcg_io.messages import listed, unknown
from pfgcg_io.validation import flag, one_of

__all__ = [
    "flag",
    "fraction",
    "from_environment",
    "listed",
    "names_in",
    "one_of",
    "positive",
    "probability",
    "unknown",
    "whole_number",
]


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def fraction(name: str, value: Any, *, allow_zero: bool = False) -> float:
    """Return `value` as a float between 0 and 1, or refuse it."""
    if isinstance(value, Real) and (0 < float(value) < 1 or (allow_zero and value == 0)):
        return float(value)
    raise InputError(f"{name} must be a fraction between 0 and 1, not {value!r}.")


def probability(name: str, value: Any) -> float:
    """Return `value` as a float from 0 to 1, or refuse it."""
    return 1.0 if value == 1 else fraction(name, value, allow_zero=True)


def positive(name: str, value: Any) -> float:
    """Return `value` as a float above 0, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
        raise InputError(f"{name} must be a number above 0, not {value!r}.")
    return float(value)


def names_in(name: str, value: Any) -> tuple[str, ...]:
    """Return one name or several as a tuple without repeats, or refuse them."""
    if isinstance(value, str):
        return (value,)
    if isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a name or a list of names, not {value!r}.")
    return tuple(dict.fromkeys(map(str, value)))


def from_environment(name: str, default: float) -> float:
    """Return the number in an environment variable, or refuse it."""
    text = os.environ.get(name) or str(default)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"The environment variable {name} must be a number, 0 or more, not {text!r}.")
