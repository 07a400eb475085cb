"""Cells to numbers: missing values, decimal commas, thousands marks and minus signs."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from numbers import Real

import numpy as np
import pandas as pd

from pfgcg_io.errors import InputError
from pfgcg_io.options import spelled

MISSING_WORDS = frozenset(
    word
    for spellings in (
        ["", ".", "..", "...", "-", "--", "---", "?", "\u2013", "\u2014", "\\n"],
        ["na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "<na>", "null", "none", "nil"],
        ["missing", "nd", "n.d.", "#n/a", "#na", "#n/a n/a", "#nv", "1.#qnan", "-1.#ind"],
        ["#div/0!", "#value!", "#ref!", "#num!", "#null!", "#name?"],
        [":", "(na)", "n/d", *("*" * count for count in range(1, 10))],
    )
    for word in spellings
)
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_NUMBER = {
    ".": re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[,' ]\d{{3}})+)\.?\d*|\.\d+){_EXPONENT}"),
    ",": re.compile(rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[.' ]\d{{3}})+),?\d*|,\d+){_EXPONENT}"),
}
_LOOSE_GROUP = re.compile(r"[,.' ]\d{4}")
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", ",' "),
    ",": str.maketrans("dD,", "ee.", ".' "),
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")


def parse_number(cell: str, decimal: str) -> float | None:
    """The finite number that a cell spells, or None."""
    text = cell.strip()
    if len(text) > 400:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if not _NUMBER[decimal].fullmatch(text) or _LOOSE_GROUP.search(text.split(decimal)[0]):
        return None
    return float(text.translate(_TO_PYTHON[decimal]))


@lru_cache(maxsize=50_000)  # the first rows of a file are judged several times
def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def is_missing(cell: str, declared: Sequence[str] = ()) -> bool:
    """Whether a cell is a usual or a declared spelling of a missing value."""
    text = cell.strip()
    return text.lower() in MISSING_WORDS or text in declared


def choose_decimal(columns: Iterable[Sequence[str]], separator: str | None) -> str:
    """The decimal mark, from the cells that can be read in one way only."""
    votes = {".": 0, ",": 0}
    doubtful = None
    for column in columns:
        whole = any(cell.strip().lstrip("-").isdigit() for cell in column)
        for cell in column[: 20 if sum(votes.values()) > 50 else None]:
            point, comma = parse_number(cell, "."), parse_number(cell, ",")
            if (point is None) != (comma is None):
                votes["." if comma is None else ","] += 1
            elif point != comma:
                # Where semicolons separate, 1,234 is a fraction and 1.234 beside 987 is suspect.
                suspect = ("." in cell and whole) if separator == ";" else "," in cell
                doubtful = doubtful or (cell if suspect else None)
                votes[","] += 0 if suspect or "." in cell or any(votes.values()) else 1
    if doubtful and not any(votes.values()):
        raise InputError(
            f"The mark in {doubtful.strip()!r} may stand before decimals or between thousands. "
            f"Say which mark is the decimal one: {spelled('decimal', ',')} or "
            f"{spelled('decimal', '.')}."
        )
    return "," if votes[","] > votes["."] else "."


def to_numbers(
    cells: Sequence[object] | np.ndarray, decimal: str, declared: Sequence[str] = ()
) -> tuple[np.ndarray, list[int]]:
    """The cells as float64 with NaN for gaps, and the positions of those that are not numbers."""
    values = np.empty(len(cells))
    bad = []
    for position, cell in enumerate(cells):
        number = _number(cell, decimal, declared)
        if number is None:
            bad.append(position)
        values[position] = np.nan if number is None else number
    return values, bad


def plain_numbers(cells: Sequence[str], decimal: str) -> np.ndarray | None:
    """A quick path for text that holds only ordinary numbers and ordinary gaps."""
    joined = "\0".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):  # float() would accept these
        return None
    if decimal == ",":
        cells = joined.replace(",", ".").split("\0")
    try:
        return np.array(cells, dtype=np.float64)
    except ValueError:
        try:
            return np.array([np.nan if is_missing(cell) else float(cell) for cell in cells])
        except ValueError:
            return None


def last_digit(values: np.ndarray) -> float:
    """1 for whole numbers, 0.1 for those with one decimal, and so on."""
    values = values[np.isfinite(values)]
    exact = ((np.abs(values - values.round(d)) <= 1e-12).all() for d in range(12))
    return 10.0 ** -next((d for d, found in enumerate(exact) if found), 12)


def _number(cell: object, decimal: str, declared: Sequence[str]) -> float | None:
    if isinstance(cell, Real | np.bool_):
        return float(cell)
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return np.nan
    text = str(cell).strip()
    number = parse_number(text, decimal)
    if number is not None:
        return number
    if is_missing(text, declared):
        return np.nan
    word = text.lower()
    if word.lstrip("+-") in ("inf", "infinity"):
        return float(word)
    return {"true": 1.0, "false": 0.0}.get(word)
