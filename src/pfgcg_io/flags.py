"""What stands beside a number in its cell: a flag such as 'p' for provisional, or a unit's sign."""

import re
from collections.abc import Sequence

import numpy as np

from pfgcg_io.numbers import is_missing, is_number
from pfgcg_io.vocabulary import month_number

# O, l and I straight after a digit are mistyped digits.
_FLAGGED = re.compile(
    r"(.*?[\d:.])(?: +([A-Za-z]{1,3})|(?![OolI])([A-Za-z])| *([*†‡]+|\(\w{1,3}\)|\[\w{1,3}\]))"
)
# These change what the number means.
_SCALES = re.compile(r"[kKMBGT]|[kcmµn]?[mgl]|bn|mn|mio|mrd|ft|in|lbs?|min|ms|h|am|pm|AM|PM")
_POWERS = {"k": 3, "K": 3, "M": 6, "mn": 6, "B": 9, "bn": 9, "T": 12}
_CENSORED = re.compile(r"(?i)[<>≤≥]=? ?(-?[\d.,]+(e-?\d+)?|lo[dq]|m?dl|rl)|bdl|blq|bloq|tr|trace")
_NUMBER_INSIDE = re.compile(r"(?i)[-+−(<>$€£¥ ]*\.?\d[\d.,' ]*\D{0,5}|true|false|[+-]?inf")  # noqa: RUF001


def without_flag(cell: str) -> str:
    """'5.0 p' as '5.0'."""
    return _split(cell)[0]


def has_number(cell: object) -> bool:
    """Whether a cell is a number, perhaps with a sign or a flag."""
    if not isinstance(cell, str):
        return not is_missing(str(cell)) and isinstance(cell, int | float | np.number | np.bool_)
    return is_number(cell) or (len(cell) < 50 and bool(_NUMBER_INSIDE.fullmatch(cell.strip())))


def strip_marks(cells: np.ndarray, declared: Sequence[str]) -> tuple[list[object], list[str]]:
    """The cells without their flags or their common sign, and the marks that were taken off."""
    filled = [str(cell) for cell in cells if not is_missing(str(cell), declared)]
    for sign in "%$€£¥":
        if all(sign in cell for cell in filled):  # 5% beside 0.05 would be misread
            return [str(cell).replace(sign, "") for cell in cells], [sign]
    parts = [_split(cell) if isinstance(cell, str) else (cell, "") for cell in cells]
    marks = {mark for _, mark in parts} - {""}
    if len({month_number(mark) for mark in marks if len(mark) == 3} - {None}) > 2:
        return list(cells), []  # '1990 JAN' is a time
    on_all = sum(bool(mark) for _, mark in parts) >= len(filled)
    if len(marks) > 1 if on_all else any(map(_SCALES.fullmatch, marks)):
        return list(cells), []
    return [bare for bare, _ in parts], sorted(marks)


def is_censored(cell: object) -> bool:
    """Whether a cell gives only a limit that its value lies beyond, as '<0.5' and 'BDL' do."""
    return bool(_CENSORED.fullmatch(str(cell).strip()[:50]))


def abbreviation(cell: object) -> tuple[str, int] | None:
    """'1.5M' as '1.5' and its power of ten."""
    number, mark = _split(cell) if isinstance(cell, str) else ("", "")
    return (number, _POWERS[mark]) if mark in _POWERS and is_number(number) else None


def _split(cell: str) -> tuple[str, str]:
    found = _FLAGGED.fullmatch(cell.strip()) if len(cell) < 50 else None
    return (found[1], found[2] or found[3] or found[4]) if found else (cell, "")
