"""Refusing reading options that are unknown, ill-formed or without effect."""

import codecs
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from pfgcg._util.arguments import flag, unknown
from pfgcg.data.reading.options import DECLARED, ReadOptions
from pfgcg.errors import InputError

_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
# The options that only some kinds of input can honour.
_KINDS_OF = {
    "header": ("text", "workbook"),
    "separator": ("text",),
    "encoding": ("text",),
    "decimal": ("text", "workbook", "frame"),
    "sheet": ("workbook",),
    "array": ("archive", "dataset"),
}
_KIND_NAMES = {
    "text": "text files",
    "workbook": "xlsx files",
    "frame": "DataFrames",
    "archive": "npz files",
    "dataset": "netCDF files",
}


def refuse_unused(options: ReadOptions, kinds: set[str]) -> None:
    """Refuse an option that none of the inputs can honour."""
    for name, users in _KINDS_OF.items():
        if getattr(options, name) is not None and kinds.isdisjoint(users):
            applies = " and ".join(_KIND_NAMES[kind] for kind in users)
            raise InputError(f"The option {name} applies only to {applies}. Leave it out.")


def check_options(given: Mapping[str, Any]) -> ReadOptions:
    """Refuse unknown or ill-formed options, and bring the rest to one form."""
    known = list(DECLARED)
    for name in given:
        if name not in known:
            raise InputError(unknown("reading option", name, known))
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        if name in ("time", "recording") and value is False:
            continue
        if name in ("time", "recording", "variables", "drop", "missing"):
            values[name] = _names(name, value)
        elif name == "transpose":
            values[name] = flag(name, value)
        elif name == "header":
            if not (isinstance(value, bool) or (isinstance(value, Integral) and int(value) >= 1)):
                raise InputError(
                    f"header must be True, False or a line number counted from 1, not {value!r}."
                )
        elif name == "step":
            values[name] = _step(value)
        elif name == "sheet" and isinstance(value, Integral):
            values[name] = str(value)
        elif not isinstance(value, str):
            raise InputError(f"{name} must be text, not {value!r}.")
    if "separator" in values:
        values["separator"] = _SEPARATOR_WORDS.get(values["separator"], values["separator"])
    options = ReadOptions(**values)
    _check_text_options(options)
    return options


def _names(option: str, value: Any) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if any(isinstance(item, bool) or not isinstance(item, str | Real) for item in items):
        raise InputError(f"{option} must be text or a number, or a list of them, not {value!r}.")
    if not items and option in ("time", "recording", "variables"):
        raise InputError(f"{option} is an empty list. Name at least one column, or leave it out.")
    return tuple(str(item).strip() for item in items)


def _step(value: Any) -> str | float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return str(value)
    if isinstance(value, bool) or not 0 < number < float("inf"):
        raise InputError(
            f"step must be above 0, a duration such as '6h', or 'rows', not {value!r}."
        )
    return number


def _check_text_options(options: ReadOptions) -> None:
    if options.separator is not None and (
        len(options.separator) != 1 or options.separator in '"\r\n'
    ):
        raise InputError(
            f"separator must be one character, 'tab' or 'space', not {options.separator!r}."
        )
    if options.decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {options.decimal!r}.")
    if options.encoding is not None:
        try:
            "".encode(codecs.lookup(options.encoding).name)
        except LookupError:
            raise InputError(
                f"Unknown encoding {options.encoding!r}. Use a name such as 'utf-8' or 'cp1252'."
            ) from None
    if options.time is False and (options.step or options.date_format):
        raise InputError("step and date_format have no effect with time=False. Leave them out.")
