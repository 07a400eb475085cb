"""Numbers such as -999 that stand for missing data: declared, announced in a file, or suspected."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from pfgcg_io.errors import InputError
from pfgcg_io.messages import quoted, unknown, warn_of_data
from pfgcg_io.numbers import parse_number
from pfgcg_io.options import spelled
from pfgcg_io.table import counted

_NINES = [9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999]
_USUAL = np.array([*_NINES, 888, 8888, 32767, 32768, 1e20, 1e30, 1e35, 1e36, 9.96921e36, 9.99e8])
_SPEAKS_OF_GAPS = re.compile(r"(?i)miss|fill.?val|no.?data|undef|absent|invalid|unavail|fehl|manq")
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?")


def declared_for(name: str, missing: Sequence[str], names: Collection[str]) -> list[str]:
    """The values that mark a gap in one column: those for all, and its own, given as NAME=VALUE."""
    scoped = [entry.rpartition("=") for entry in missing]
    return [
        value.strip() if column == name else column + mark + value
        for column, mark, value in scoped
        if column == name or not (column and column in names)
    ]


def refuse_unknown_columns(missing: Sequence[str], names: Sequence[str]) -> None:
    """A code for a column that does not exist would have no effect."""
    for column, _, value in (entry.rpartition("=") for entry in missing):
        if column and column not in names and _number(value, ".") is not None:
            raise InputError(f"missing: {unknown('column', column, list(filter(None, names)))}")


def blank_declared(
    series: np.ndarray, names: Sequence[str], missing: Sequence[str], decimal: str
) -> list[str]:
    """Replace the declared numbers by NaN in place. Returns notes.

    With several codes, one column's may be a true value of another: 99 for a speed, and for a
    bearing whose own code is 999. It is kept there if it blends in with the other values.
    """
    shared = _numbers(missing, decimal)
    codes = [_numbers(declared_for(name, missing, names), decimal) for name in names]
    apart, blended = defaultdict(list), defaultdict(list)
    for j, column in enumerate(series if shared and len(series) > 1 else ()):
        rest = column[~np.isnan(column) & ~np.any([_equal(column, c) for c in codes[j]], axis=0)]
        for code in shared:
            count = int(_equal(column, code).sum())
            if count and _lies_outside(code, rest):
                apart[code].append(j)
            elif count and not _is_frequent(code, count, rest):
                blended[code].append(j)
    notes = []
    for code in [code for code in blended if code in apart]:
        for j in blended[code]:
            cells = f"{counted(int(_equal(series[j], code).sum()), 'cell')} of {names[j]!r}"
            if any(j in columns for columns in apart.values()):
                codes[j].remove(code)
                notes.append(
                    f"Kept {_shown(code)} as a value in {cells}, which has another code. To make "
                    f"it a gap there too, add {spelled('missing', f'{names[j]}={_shown(code)}')}."
                )
            else:
                own = [f"{names[k]}={_shown(code)}" for k in apart[code]]
                warn_of_data(
                    f"The code {_shown(code)} made gaps of {cells}, where it looks like a true "
                    f"value. To keep those, declare it as {spelled('missing', own)} instead."
                )
    total = 0
    for column, own_codes in zip(series, codes, strict=True):
        for code in own_codes:
            found = _equal(column, code)
            total += int(found.sum())
            column[found] = np.nan
    if total:
        notes.insert(0, f"Took {counted(total, 'cell')} with a declared value as missing.")
    return notes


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
            if found.any() and _lies_outside(code, rest):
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
    for text, names in list(found.items())[:8]:
        value: object = int(text) if text.lstrip("-").isdecimal() else float(text)
        others = (part for name in columns.keys() - names for part in columns[name])
        if any(_equal(part, float(text)).any() for part in others):  # as a true value
            value = [f"{name}={text}" for name in names]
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


def _lies_outside(code: float, rest: np.ndarray) -> bool:
    return not (len(rest) and rest.min() - rest.std() <= code <= rest.max() + rest.std())


def _is_frequent(code: float, count: int, rest: np.ndarray) -> bool:
    """Whether a value is far more frequent than the ten values that are nearest to it."""
    values, counts = np.unique(rest, return_counts=True)
    return bool(count > 3 * counts[np.argsort(np.abs(values - code))[:10]].max() + 1)


def _numbers(texts: Sequence[str], decimal: str) -> list[float]:
    numbers = (_number(text, decimal) for text in texts)
    return [number for number in numbers if number is not None]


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
