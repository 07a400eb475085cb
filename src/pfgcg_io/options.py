"""The options that settle what a file leaves open, declared once for Python, command and study."""

import shlex
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

# ruff: noqa: RUF009  (_option only wraps dataclasses.field)

Columns = tuple[str, ...] | Literal[False] | None  # None: find them. False: there are none.
Spans = tuple[tuple[int, float], ...]  # of lines, counted from 1, with both ends


class Declared(NamedTuple):
    """What the command's help and a study's schema need to know of an option."""

    placeholder: str  # for its value in the help; "" for a switch
    types: list[str]  # in JSON's words. With "array", the command's option can be repeated
    purpose: str


def _option(placeholder: str, types: str, purpose: str, default: Any = None) -> Any:
    declared = Declared(placeholder, types.split(), purpose)
    return field(default=default, metadata={"declared": declared})


_NAMES = "string integer array"


@dataclass(frozen=True)
class ReadOptions:
    """The options, once checked."""

    time: Columns = _option(
        "NAMES", f"{_NAMES} boolean", "The time column, several such as `year,month`, or `none`."
    )
    recording: Columns = _option(
        "NAMES", f"{_NAMES} boolean", "The columns that tell recordings apart, `blocks` or `none`."
    )
    variables: tuple[str, ...] | None = _option("NAMES", _NAMES, "The columns to fit.")
    drop: tuple[str, ...] = _option("NAMES", _NAMES, "The columns to leave out.", ())
    missing: tuple[str, ...] = _option(
        "VALUE", f"{_NAMES} number", "Further values that mark a gap, such as -999.", ()
    )
    step: str | float | None = _option(
        "STEP", "string number", "The time between rows, such as `6h`; `rows` ignores the spacing."
    )
    start: str | None = _option("TIME", "string number", "The first time to keep, such as 2005.")
    end: str | None = _option("TIME", "string number", "The last time to keep, such as 2014-06.")
    resample: str | float | None = _option(
        "STEP", "string number", "Gather the rows into steps such as `1h`, `week` or `month`."
    )
    aggregate: str | None = _option(
        "HOW", "string", "For resample: mean (default), median, sum, min, max, first or last."
    )
    join: str | None = _option(
        "TIMES", "string", "Put the files side by side, on `all` times or on the `shared` ones."
    )
    date_format: str | None = _option("FORMAT", "string", "The dates' form, such as `%d/%m/%Y`.")
    transpose: bool = _option("", "boolean", "Each row is a variable.", False)
    layout: str | None = _option(
        "KIND",
        "string",
        "`grid` for years by months, `waves` for subjects by waves; `columns` never reshapes.",
    )
    skip_rows: Spans = _option(
        "LINES", "string integer", "Skip the first N lines, or lines such as `2-2,7-9,250-`.", ()
    )
    header: bool | int | None = _option(
        "LINE", "boolean integer", "The line with the names: its number, `first` (true) or `none`."
    )
    separator: str | None = _option("CHAR", "string", "A character, `tab` or `space`.")
    decimal: str | None = _option("MARK", "string", "The decimal mark: `.` or `,`.")
    encoding: str | None = _option("NAME", "string", "Of a text file, such as `cp1251`.")
    sheet: str | None = _option("NAME", "string integer", "The sheet of a workbook.")
    array: str | None = _option("NAME", "string", "The array of a file that holds several.")
    groups: str | None = None  # labels for a fit, so neither a reading flag nor a key of a study
    controls: tuple[str, ...] = ()  # for a fit too

    @property
    def for_the_fit(self) -> tuple[str, ...]:
        """The columns that are read, but are no series."""
        parts = [part.strip() for name in self.controls for part in name.split(",")]
        return (*self.controls, *parts, *([] if self.groups is None else [self.groups]))

    @property
    def labelling(self) -> tuple[str, ...]:
        """The columns that are said to hold labels."""
        return (*(self.recording or ()), *([] if self.groups is None else [self.groups]))


DECLARED: dict[str, Declared] = {
    f.name: f.metadata["declared"] for f in fields(ReadOptions) if f.metadata
}


def spelled(name: str, value: Any) -> str:
    """An option as it is written in Python and on the command line."""
    switch = "--" + name.replace("_", "-")
    if value is True:
        switch += " first" * (name == "header")
    elif value is False:
        switch += " none"
    elif value is ...:
        return f"the option {name} ({switch})"
    else:
        words = [shlex.quote(str(item)) for item in (value if isinstance(value, list) else [value])]
        switch = " ".join(switch + ("=" if word[0] == "-" else " ") + word for word in words)
    return f"{name}={value!r} ({switch})"
