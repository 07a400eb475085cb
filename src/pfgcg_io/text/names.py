"""The columns' names, from one header row or from several."""

from pfgcg_io import vocabulary
from pfgcg_io.advice import Choice, Question
from pfgcg_io.options import spelled
from pfgcg_io.table import counted, default_names, distinct_names, is_named
from pfgcg_io.text.header import Head


class Covered(str):
    """A sheet's cell that is empty because a merged cell covers it."""

    text: str

    @classmethod
    def by(cls, text: str) -> "Covered":
        """One under a cell with this text."""
        cell = cls()
        cell.text = text
        return cell


def stacked_names(shape: Head, header: int, start: int) -> list[str] | None:
    """Names such as 'Close AAA' from the rows around a header whose own names repeat.

    A word belongs to its own column alone, unless its cell is merged with others.
    """
    own = _padded(shape.head[header][1], shape.width)
    series = [j for j in range(1, shape.width) if j in shape.numeric or j > max(shape.numeric)]
    series = [j for j in series if j != shape.time_column]
    series = [j for j in series if own[j] or any(cells[j].strip() for cells in shape.later)]
    if len({own[j] for j in series} - {""}) == len(series) or is_named(shape.options, own[1:]):
        return None
    rows = [cells for _, cells in shape.head[max(header - 3, 0) : start]]
    rows = [_padded(cells, shape.width) for cells in rows if len(cells) >= shape.width - 1]
    timed = shape.dated or any(vocabulary.names_time(cells[0]) for cells in rows)
    if 0 in shape.numeric and not timed and own[0] and rows[0][0]:
        series.insert(0, 0)
    layers = [[cells[j] for j in series] for cells in rows]
    joined = distinct_names([layer for layer in layers if all(layer)]) or _written_down(layers)
    if joined is None:
        return None
    names = [next(filter(None, reversed(column)), "") for column in zip(*rows, strict=True)]
    for j, name in zip(series, joined, strict=True):
        names[j] = name
    return names


def _written_down(layers: list[list[str]]) -> list[str] | None:
    """All the words above each column, for names that take different numbers of rows."""
    varied = [layer for layer in layers if len(set(layer)) > 1]
    columns = zip(*varied, strict=True)
    names = [" ".join(dict.fromkeys(filter(None, words))) for words in columns]
    return names if len(set(names) - {""}) == len(names) > 0 else None


def fit_names(cells: list[str] | None, shape: Head, body: list[list[str]]) -> list[str]:
    """A name for each column that the rows use."""
    width = shape.width
    lengths = [len(row) - trailing_empties(row) for row in body if len(row) <= width]
    used = max(lengths, default=width)
    if cells is None:
        return default_names(used)
    names = [" ".join(name.split("\n")).strip() for name in cells]
    # Remarks in the last columns often have no name.
    text_at_end = used - 1 - max(shape.numeric, default=used)
    if 0 < used - len(names) <= text_at_end and vocabulary.is_time(names[0], shape.later[0][0]):
        return names + [""] * (used - len(names))
    if len(names) == used - 1:
        return ["", *names]  # R gives its column of row names no header
    if len(names) < used or len(names) - trailing_empties(names) > width:
        found = f"The header has {counted(len(names), 'name')} but the rows have "
        found += f"{counted(width, 'cell')}."
        if len(names) > width:
            found += " If rows lack values, write NA for each."
        raise Question(
            f"{found} Put names that hold the separator in quotes, or set "
            f"{spelled('separator', ...)} or {spelled('header', ...)}.",
            [Choice("To do without names", {"header": False})],
        )
    return names[: max(used, len(names) - trailing_empties(names))]


def trailing_empties(cells: list[str]) -> int:
    """How many of the last cells are empty."""
    return next((k for k, cell in enumerate(reversed(cells)) if cell.strip()), len(cells))


def _padded(cells: list[str], width: int) -> list[str]:
    texts = [cell.text if isinstance(cell, Covered) else cell for cell in cells]
    return ([""] * (width - len(cells)) + [text.strip() for text in texts])[:width]
