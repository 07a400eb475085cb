"""Lines of a key and its values above a table that has no header of its own."""

from pfgcg_io import vocabulary
from pfgcg_io.messages import warn_of_data
from pfgcg_io.options import spelled
from pfgcg_io.table import counted, default_names, is_named
from pfgcg_io.text.header import Head
from pfgcg_io.text.names import stacked_names

_FEWEST_LINES = 3  # fewer may be a title and a header, or a header and units


def preamble_names(
    shape: Head, header: int, start: int, word: str, notes: list[str]
) -> list[str] | None:
    """Names for the columns, if the row that passed for the header is only one of such lines.

    They come from the line with a key such as 'title', or else from the first that has any.
    """
    own = shape.head[header][1]
    key = own[0].strip()
    is_header = vocabulary.names_time(key) or vocabulary.names_counter(key) or not key
    if is_header or not shape.dated or shape.options.header or is_named(shape.options, own):
        return None
    block = _block(shape, start)
    if header not in block or len(block) < 2:
        return None
    may_be_header = _can_name(shape, header) and not vocabulary.names_detail(key)
    if may_be_header and header == block[0] and not vocabulary.names_title(key):
        return None  # with units or codes under it
    keys = {index: shape.head[index][1][0] for index in (block if may_be_header else range(start))}
    able = [index for index in keys if _can_name(shape, index)]
    able.sort(key=lambda k: (not vocabulary.names_title(keys[k]), vocabulary.names_detail(keys[k])))
    if may_be_header and header == block[-1]:
        if len(block) >= _FEWEST_LINES and able[0] != header:
            line, other = shape.head[header][0], shape.head[able[0]][0]
            warn_of_data(
                f"The names were taken from {word} {line}, which may be only the last of the "
                f"details above the table. Confirm it with {spelled('header', line)}, or choose "
                f"another, as in {spelled('header', other)}."
            )
        return None
    if not able and stacked_names(shape, header, start):
        return None
    if not able:
        notes.append(f"Skipped {counted(start, word)} of details, none of which names the series.")
        return ["time", *default_names(shape.width - 1)]
    line, cells = shape.head[able[0]]
    notes.append(f"Of {counted(len(keys), word)} of details, {word} {line} gave the names.")
    return ["time", *cells[1:]]


def _block(shape: Head, start: int) -> list[int]:
    """The last run of neighbouring rows above the numbers that each begin with a word."""
    block: list[int] = []
    for index in reversed(range(start)):
        line, cells = shape.head[index]
        if shape.kind(cells[0]) != "text" or (block and shape.head[block[0]][0] > line + 1):
            break
        block.insert(0, index)
    return block


def _can_name(shape: Head, index: int) -> bool:
    """Whether a row has a different word above each column of values, and not only dates."""
    cells = [cell.strip() for cell in shape.head[index][1]]
    last = max(shape.numeric, default=shape.width - 1)
    names = cells[1 : last + 1]
    distinct = len(set(names) - {""}) == last and not any(cells[shape.width :])
    worded = any(shape.kind(name) == "text" for name in names)
    return distinct and worded and not all(map(vocabulary.looks_like_date, names))
