"""Refusing reading options that are unknown, ill-formed or without effect."""

import codecs
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from pfgcg_io.errors import InputError
from pfgcg_io.messages import unknown
from pfgcg_io.options import DECLARED, ReadOptions, Spans

_SEPARATOR_WORDS = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " "}
_CHOICES = {
    "aggregate": ["mean", "median", "sum", "min", "max", "first", "last"],
    "join": ["all", "shared"],
    "layout": ["grid", "waves", "columns"],
}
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
    "workbook": "Excel files",
    "frame": "DataFrames",
    "archive": "npz and MATLAB files",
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
    known = [*DECLARED, "groups", "controls"]
    for name in given:
        if name not in known:
            raise InputError(unknown("reading option", name, known))
    values = {name: value for name, value in given.items() if value is not None}
    for name, value in values.items():
        if name in ("time", "recording") and value is False:
            continue
        if name == "missing" and isinstance(value, Mapping):
            values[name] = tuple(f"{k}={code}" for k in value for code in _names(name, value[k]))
        elif name in ("time", "recording", "variables", "drop", "missing", "controls"):
            values[name] = _names(name, value)
        elif name == "transpose":
            values[name] = flag(name, value)
        elif name == "header":
            if not (isinstance(value, bool) or (isinstance(value, Integral) and int(value) >= 1)):
                raise InputError(
                    f"header must be True, False or a line number counted from 1, not {value!r}."
                )
        elif name in ("step", "resample"):
            values[name] = _step(name, value)
        elif name in ("start", "end"):
            values[name] = str(value).strip()
        elif name == "skip_rows":
            values[name] = _spans(value)
        elif name in _CHOICES:
            value = "all" if name == "join" and value is True else value
            values[name] = one_of(name, value, _CHOICES[name])
        elif name in ("sheet", "groups") and isinstance(value, Integral):
            values[name] = str(value)
        elif not isinstance(value, str):
            raise InputError(f"{name} must be text, not {value!r}.")
    if "controls" in values:
        values["controls"] = tuple(dict.fromkeys(values["controls"]))
    if "separator" in values:
        values["separator"] = _SEPARATOR_WORDS.get(values["separator"], values["separator"])
    options = ReadOptions(**values)
    _check_text_options(options)
    _check_time_options(options)
    return options


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool, or refuse it: the text "false" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return `value` if it is among the choices, or refuse it."""
    if not (isinstance(value, str) and value in choices):
        raise InputError(unknown(name, value, choices))
    return value


def _names(option: str, value: Any) -> tuple[str, ...]:
    items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if any(isinstance(item, bool) or not isinstance(item, str | Real) for item in items):
        raise InputError(f"{option} must be text or a number, or a list of them, not {value!r}.")
    if not items and option in ("time", "recording", "variables"):
        raise InputError(f"{option} is an empty list. Name at least one column, or leave it out.")
    return tuple(str(item).strip() for item in items)


def _step(name: str, value: Any) -> str | float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        return str(value)
    if isinstance(value, bool) or not 0 < number < float("inf"):
        raise InputError(f"{name} must be above 0, or a duration such as '6h', not {value!r}.")
    return number


def _spans(value: Any) -> Spans:
    """A lone number counts the first lines. In a list, a number is one line."""
    if str(value).isdecimal():
        return ((1, int(value)),) if int(value) else ()
    spans = []
    for part in ",".join(_names("skip_rows", value)).split(","):
        found = re.fullmatch(r"\s*([1-9]\d*)\s*(-\s*(\d*))?\s*", part)
        last = float(found[3] or "inf" if found[2] else found[1]) if found else 0
        if not found or last < int(found[1]):
            raise InputError(
                "skip_rows must be how many of the first lines to skip, or lines counted from 1 "
                f"as in '2-2,7-9,250-', not {value!r}."
            )
        spans.append((int(found[1]), last))
    return tuple(spans)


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


def _check_time_options(options: ReadOptions) -> None:
    if options.groups is not None and options.resample:
        raise InputError(
            "groups cannot be used with resample, since one step may gather rows of several "
            "groups. Resample the data first, and then add the labels."
        )
    if options.aggregate and not options.resample:
        raise InputError("aggregate has an effect only with resample. Give both, or neither.")
    if options.resample == "rows" or (options.resample and options.step):
        raise InputError("resample sets the step, such as '1h' or 'month'. Leave step out.")
    if options.time is False and (options.step or options.date_format):
        raise InputError("step and date_format have no effect with time=False. Leave them out.")
