"""Numbers such as -999 that stand for missing data: declared, announced in a file, or suspected."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from pfgcg_io.messages import quoted, warn_of_data
from pfgcg_io.numbers import parse_number
from pfgcg_io.options import spelled
from pfgcg_io.table import counted

_NINES = [9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999]
_USUAL = np.array([*_NINES, 888, 8888, 32767, 32768, 1e20, 1e30, 1e35, 1e36, 9.96921e36, 9.99e8])
_SPEAKS_OF_GAPS = re.compile(r"(?i)miss|fill.?val|no.?data|undef|absent|invalid|unavail|fehl|manq")
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?")


def blank_declared(values: np.ndarray, declared: Sequence[str], decimal: str) -> int:
    """Replace the declared numbers by NaN in place, and count them."""
    count = 0
    for text in declared:
        number = _number(text, decimal)
        if number is not None:
            found = _equal(values, number)
            count += int(found.sum())
            values[found] = np.nan
    return count


def blank_announced(series: np.ndarray, lines: Sequence[str], decimal: str) -> list[str]:
    """Replace the codes that the text around a table gives, in the series that they lie outside.

    Such a line speaks of missing values, or is a number alone. Returns a note for each code.
    """
    lines = [line[:1000].strip() for line in lines]
    lines = [line for line in lines if _SPEAKS_OF_GAPS.search(line) or _NUMBER.fullmatch(line)]
    numbers = {_number(text.rstrip(","), decimal) for text in _NUMBER.findall(" ".join(lines))}
    codes = [number for number in numbers if number is not None and (number < 0 or number >= 9)]
    notes = []
    for code in sorted(codes, key=abs, reverse=True)[:10]:
        count = 0
        for column in series:
            found = _equal(column, code)
            rest = column[~found & ~np.isnan(column)] if found.any() else column[:0]
            if found.any() and not (
                len(rest) and rest.min() - rest.std() <= code <= rest.max() + rest.std()
            ):
                count += int(found.sum())
                column[found] = np.nan
        if count:
            cells = counted(count, "cell")
            notes.append(f"Took {cells} with {_shown(code)} as missing, as the file's text says.")
    return notes


def suspects(column: np.ndarray) -> list[float]:
    """The values of a series that look like codes: its extremes, if they stand far apart."""
    ends = np.array([np.fmin.reduce(column), np.fmax.reduce(column)])
    found = []
    if any(_is_usual(end) or np.count_nonzero(column == end) > 1 for end in ends):
        values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
        found = _apart(values, counts) + [-code for code in _apart(-values[::-1], counts[::-1])]
        if len(values) > 5 and values[0] < 0 <= values[1] and counts[0] > 2:
            # Nothing else is negative, and the other values lie much closer together.
            far = values[1] - values[0] > values[5] - values[1] and values[0] % 1 == 0
            found += [values[0]] * bool(far)
    # In a series of large values a code is no extreme, but it alone repeats exactly.
    for code in (-999, -9999):
        if ends[0] <= code and np.count_nonzero(column == code) > 2 and (column % 1 > 0).any():
            found.append(code)
    return [float(code) for code in dict.fromkeys(found)]


def warn_of_codes(arrays: Sequence[tuple[Sequence[str], np.ndarray]]) -> None:
    """Name the suspects of each variable, over all the arrays that have it."""
    columns, found = defaultdict(list), defaultdict(list)
    for names, array in arrays:
        for name, column in zip(names, array.T, strict=True):
            columns[name].append(column)
    for name, parts in columns.items():
        for code in suspects(np.concatenate(parts) if len(parts) > 1 else parts[0]):
            found[_shown(code)].append(name)
    for text, names in list(found.items())[:5]:
        value = int(text) if text.lstrip("-").isdecimal() else float(text)
        warn_of_data(
            f"The value {text} in {quoted(names)} looks like a code for missing data. It is taken "
            f"as a real value; if it marks a gap, declare {spelled('missing', value)}."
        )


def _apart(values: np.ndarray, counts: np.ndarray) -> list[float]:
    """Up to three of the lowest distinct values, if a wide gap parts them from the others."""
    for count in (3, 2, 1):
        rest, weights = values[count:], counts[count:]
        if weights.sum() < 2:
            continue
        # Without the far end, which may hold a code too.
        inner = slice(0, max(len(rest) - 3, (len(rest) + 1) // 2, 2))
        mean = np.average(rest[inner], weights=weights[inner])
        spread = np.sqrt(np.average((rest[inner] - mean) ** 2, weights=weights[inner]))
        gap = rest[0] - values[count - 1]
        for value, repeats in zip(values[:count], counts[:count], strict=True):
            if _is_usual(value):
                odd = gap > (1 if repeats > 1 or value < 0 else 3) * max(spread, rest[inner].std())
            else:
                round_ = round(value, 2) == value and repeats > 1 and len(rest) > 4
                odd = round_ and gap > max(4 * spread, np.ptp(rest[inner]))
            if not odd:
                break
        else:
            return list(values[:count])
    return []


def _is_usual(value: float) -> bool:
    return bool((np.abs(abs(value) / _USUAL - 1) < 1e-6).any())


def _number(text: str, decimal: str) -> float | None:
    if text.lower().lstrip("+-") in ("inf", "infinity"):
        return float(text)
    number = parse_number(text, ".")
    return parse_number(text, decimal) if number is None else number


def _equal(values: np.ndarray, number: float) -> np.ndarray:
    single = float(np.float32(number))  # -99.9 as a float32 file holds it
    return (values == number) | (values == (single if np.isfinite(single) else number))


def _shown(code: float) -> str:
    """As few digits as find the value again when they are declared."""
    if code.is_integer() and abs(code) < 1e15:
        return str(int(code))
    texts = (f"{code:.{digits}g}" for digits in range(6, 18))
    return next(text for text in texts if _equal(np.array(code), float(text)))
