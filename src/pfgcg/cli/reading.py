"""The reading options as the command's flags."""

import argparse
from collections.abc import Callable
from typing import Any

from pfgcg_io.options import DECLARED


def add_reading_flags(add: Callable[..., argparse.Action]) -> None:
    """A flag for each option of `pfgcg.read`."""
    for name, (placeholder, types, purpose) in DECLARED.items():
        how: dict[str, Any] = {"metavar": placeholder} if placeholder else {"action": "store_true"}
        if "array" in types:
            how["action"] = "append"
        if name == "header":
            how["type"] = _header
        text = purpose[0].lower() + purpose[1:-1].replace("`", "'").replace("%", "%%")
        add("--" + name.replace("_", "-"), help=text, **how)


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `pfgcg.read`."""
    options = {name: getattr(arguments, name) for name in DECLARED}
    return options | {name: False for name in ("time", "recording") if options[name] == ["none"]}


def _header(text: str) -> bool | int:
    if text in ("first", "none"):
        return text == "first"
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"give a whole number or 'first' or 'none', not {text!r}")
    return int(text)
