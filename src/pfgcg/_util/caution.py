"""Warnings about the data that point at the user's own line of code."""

import inspect
import warnings
from collections.abc import Iterable

from pfgcg._util.arguments import listed
from pfgcg.errors import DataWarning


def warn_of_data(message: str) -> None:
    """Issue a DataWarning from the first caller outside pfgcg, however deep the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("pfgcg."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def quoted(names: Iterable[str]) -> str:
    """The first few names, for a message."""
    return listed(map(repr, names), 8)
