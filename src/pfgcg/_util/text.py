"""Users' text, made to stay text wherever it is shown."""

import html
import re

import pandas as pd

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"[": "{[}", "]": "{]}", "*": "{*}"}  # after a table's \\ they would be its arguments
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def one_line(text: object) -> str:
    """Without line breaks or terminal control codes."""
    return _CONTROL.sub(" ", str(text))


def for_figure(text: object) -> str:
    """For matplotlib, which would set what stands between two $ as a formula."""
    return one_line(text).replace("$", r"\$")


def for_html(text: object) -> str:
    """For an element's content or a quoted attribute. A notebook would set $...$ as a formula."""
    return html.escape(str(text)).replace("$", "&#36;")


def for_latex(text: object) -> str:
    """For running text or a cell of a table."""
    return one_line(text).translate(_LATEX)


def for_spreadsheet(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell


def spreadsheet_table(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of the table that is safe to write with `to_csv(index=False)`."""
    safe = table.rename(columns=for_spreadsheet)
    for position, kind in enumerate(safe.dtypes):
        if kind.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].map(for_spreadsheet))
    return safe
