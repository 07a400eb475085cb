"""Variables' names in figures: short enough to fit, and in a font that has their letters."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from matplotlib import font_manager, rcParams

from pfgcg._util.text import for_figure

_LONGEST = 32


def labels(names: Iterable[object], longest: int = _LONGEST) -> list[str]:
    """The names as figure text. Long ones lose their middle, unless that makes two alike."""
    full = [str(name) for name in names]
    short = [name if len(name) <= longest else f"{name[:19]}…{name[-12:]}" for name in full]
    return [for_figure(name) for name in (short if len(set(short)) == len(full) else full)]


def font(texts: Iterable[str]) -> dict[str, Any]:
    """Text properties that fall back on installed fonts for other scripts, and never use TeX."""
    families = list(rcParams["font.family"])
    lacking = {ord(letter) for text in texts for letter in text if not letter.isascii()}
    if lacking:
        lacking -= _letters(font_manager.findfont(font_manager.FontProperties()))
        for entry in font_manager.fontManager.ttflist:
            if not lacking:
                break
            if "last resort" not in entry.name.lower() and lacking & _letters(entry.fname):
                families.append(entry.name)
                lacking -= _letters(entry.fname)
    return {"fontfamily": families, "usetex": False, "parse_math": True}


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # matplotlib's list of fonts may be out of date
        return frozenset()
