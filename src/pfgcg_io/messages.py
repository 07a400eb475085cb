"""The wording that errors and warnings share."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Sequence

from pfgcg_io.errors import DataWarning


def warn_of_data(message: str) -> None:
    """Issue a DataWarning from the user's own line of code, however deep the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("pfgcg.", "pfgcg_io")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DataWarning, stacklevel=level)


def unknown(what: str, value: object, choices: Sequence[str]) -> str:
    """The message for a name that is not among the choices."""
    nearest = difflib.get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {value!r}.{hint} Choose from: {listed(map(repr, choices))}."


def listed(items: Iterable[str], most: int = 20) -> str:
    """Join items with commas, cutting a long list short."""
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def quoted(names: Iterable[str]) -> str:
    """The first few names, for a message."""
    return listed(map(repr, names), 8)
