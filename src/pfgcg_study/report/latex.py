"""A table as LaTeX that fits the text block of the `article` class, with only `booktabs`.

Headings and long words are wrapped. What is still too wide or too long continues in a further
tabular, with the leading columns repeated.
"""

import heapq
import textwrap
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from pfgcg._util.text import for_latex, one_line

PAGE_POINTS = 345  # the width of the text
MOST_LINES = 44  # of a tabular, which leaves room for its caption
_EM, _PADDING = 8.5, 4  # in points: of \footnotesize, and on each side of a column
_WIDEST_WORDS = 0.55  # the share of the page that the leading columns may take, if others follow
_SIGNS = str.maketrans(
    {
        "±": r"$\pm$",
        "†": r"$^\dagger$",
        "→": r"$\to$",
        "\N{EN DASH}": "--",
        "\N{EM DASH}": "---",
    }
)
# Upper bounds on the widths of Computer Modern's letters, in ems.
_WIDTHS = {
    **dict.fromkeys(" .,:;-ijlf'[]|!", 0.34),
    **dict.fromkeys("()rst", 0.4),
    **dict.fromkeys("0123456789/*acegoz†\N{EN DASH}", 0.5),
    **dict.fromkeys("bdhknpquvxy", 0.56),
    **dict.fromkeys("MW→\N{EM DASH}", 1.03),
}
_OTHER_WIDTH, _BOLD = 0.84, 1.16


class Column(NamedTuple):
    place: int
    heading: list[str]  # its lines
    points: float
    is_wrapped: bool = False


def tabulars(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    stubs: int,
    bold: Collection[tuple[int, int]],
) -> str:
    """`stubs` columns of words lead, and `bold` holds a row and a column for each such cell."""
    columns = [_column(place, header[place], rows, bold) for place in range(len(header))]
    room = PAGE_POINTS - max(map(_taken, columns[stubs:]), default=0)
    if sum(map(_taken, columns)) > PAGE_POINTS and columns[stubs:]:
        room = min(room, _WIDEST_WORDS * PAGE_POINTS)
    leading = _narrowed(columns[:stubs], room)
    parts = [
        _tabular([*leading, *others], stubs, rows, block, bold)
        for others in _panels(columns[stubs:], PAGE_POINTS - sum(map(_taken, leading)))
        for block in _blocks(leading, rows)
    ]
    start = rf"{{\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}pt}}\noindent"
    return start + "\n" + "\n\\par\\medskip\\noindent\n".join(parts) + "}\n"


def _points(text: str) -> float:
    return _EM * sum(_WIDTHS.get(letter, _OTHER_WIDTH) for letter in one_line(text))


def _taken(column: Column) -> float:
    return column.points + 2 * _PADDING


def _column(
    place: int, title: str, rows: Sequence[Sequence[str]], bold: Collection[tuple[int, int]]
) -> Column:
    longest = heapq.nlargest(200, {row[place] for row in rows}, key=len)
    widths = [*map(_points, longest), *(_BOLD * _points(rows[r][c]) for r, c in bold if c == place)]
    letters = max([12, *map(len, longest)])
    heading = textwrap.wrap(one_line(title), letters) or [""]
    return Column(place, heading, max([*widths, *map(_points, heading)]))


def _narrowed(columns: list[Column], room: float) -> list[Column]:
    """Wrap the widest columns, all to one width, until they fit."""
    width = max((column.points for column in columns), default=0)
    while width > 20 and sum(min(c.points, width) + 2 * _PADDING for c in columns) > room:
        width -= 1
    return [c._replace(points=width, is_wrapped=True) if c.points > width else c for c in columns]


def _panels(columns: list[Column], room: float) -> list[list[Column]]:
    """As few as will fit, and as even as they can be."""
    for count in range(1, len(columns) + 1):
        size = -(-len(columns) // count)
        panels = [columns[first : first + size] for first in range(0, len(columns), size)]
        if size == 1 or all(sum(map(_taken, panel)) <= room for panel in panels):
            return panels
    return [[]]


def _blocks(leading: list[Column], rows: Sequence[Sequence[str]]) -> Iterator[range]:
    first, lines = 0, 0
    wrapped = [column for column in leading if column.is_wrapped]
    for number, row in enumerate(rows):
        height = 1 + max((int(1.3 * _points(row[c.place]) / c.points) for c in wrapped), default=0)
        if lines and lines + height > MOST_LINES:
            yield range(first, number)
            first, lines = number, 0
        lines += height
    yield range(first, len(rows))


def _tabular(
    columns: list[Column],
    stubs: int,
    rows: Sequence[Sequence[str]],
    block: range,
    bold: Collection[tuple[int, int]],
) -> str:
    def side(column: Column) -> str:
        return "l" if column.place < stubs else "r"

    def heading(column: Column) -> str:
        if column.is_wrapped or len(column.heading) == 1:
            return _cell(" ".join(column.heading), column)
        lines = r"\\".join(map(_escaped, column.heading))
        return rf"\begin{{tabular}}[b]{{@{{}}{side(column)}@{{}}}}{lines}\end{{tabular}}"

    def line(row: int) -> str:
        cells = ((_cell(rows[row][c.place], c), (row, c.place) in bold) for c in columns)
        return " & ".join(rf"\textbf{{{text}}}" if strong else text for text, strong in cells)

    top = [rf"\begin{{tabular}}{{{''.join(map(side, columns))}}}", r"\toprule"]
    top += [" & ".join(map(heading, columns)) + r" \\", r"\midrule"]
    return "\n".join(
        [*top, *(line(row) + r" \\" for row in block), r"\bottomrule", r"\end{tabular}"]
    )


def _cell(text: str, column: Column) -> str:
    if not column.is_wrapped:
        return _escaped(text)
    # TeX would not break a path or a long name by itself.
    most = max(int(column.points / (_OTHER_WIDTH * _EM)), 1)
    words = (
        r"\allowbreak{}".join(_escaped(word[at : at + most]) for at in range(0, len(word), most))
        if _points(word) > column.points
        else _escaped(word)
        for word in text.split()
    )
    return rf"\parbox[t]{{{column.points:.0f}pt}}{{\raggedright {' '.join(words)}\strut}}"


def _escaped(text: str) -> str:
    return for_latex(text).translate(_SIGNS)
