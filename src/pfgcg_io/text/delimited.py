"""Text files to rows of cells: the separator and comment lines."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO, NamedTuple

from pfgcg_io.errors import InputError
from pfgcg_io.numbers import is_missing, is_number
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.text.encoding import choose_encoding, open_bytes

Row = tuple[int, list[str]]  # the line's number and its cells

_SEPARATORS = "\t;,| "
_MARK = r"(?:#(?!N/?A\b|NV\b|[A-Z/0]+[!?])|%|//|```)"
_COMMENT = re.compile(rf"\s*{_MARK}")
_COMMENT_LINE = re.compile(rf"\n[^\S\n]*{_MARK}")
_TOUCHING = re.compile(r"(\.\d+|^\d{4})(?=-\d+\.\d)")  # 0.31-99.90, in columns of fixed width
_SAMPLE_CHARACTERS = 200_000
_CHUNK_CHARACTERS = 8_000_000


class Chunk(NamedTuple):
    """Many lines, to be taken at once if they are plain, and otherwise row by row."""

    lines: range
    text: str  # "" if they are known not to be plain
    rows: Iterator[Row]


class TextFile:
    """The rows of a text file, read once and lazily."""

    def __init__(self, stream: IO[str], options: ReadOptions):
        self.comments: dict[int, str] = {}
        self.blank_lines: list[int] = []
        self._stream, self._skipped = stream, options.skip_rows
        self._header_line = None if isinstance(options.header, bool) else options.header
        self._lines_read, self._in_chunks = 0, False
        lines = self._content(self._single_lines(), 1)
        head, size = [], 0
        for numbered in islice(lines, 400):
            head.append(numbered)
            size += len(numbered[1])
            if size > _SAMPLE_CHARACTERS and len(head) > 10:
                break
        separator = options.separator
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0][1])):
            separator = separator or declared[1]
            del head[0]
        self.separator = separator or _choose_separator([line for _, line in head])
        self._lines = chain(head, lines)

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self._lines)

    def rest_in_chunks(self) -> Iterator[Chunk]:
        """End the rows at what has been read so far, and hand over the rest in large pieces."""
        self._in_chunks = True
        return self._chunks()

    def comment(self, line: int) -> list[str]:
        """The cells of a comment, which is how numpy.savetxt writes a header."""
        text = self.comments.get(line, "")[:100_000]
        # Without a space after it, the mark may be part of a name.
        text = text.lstrip("#%/ ") if self.separator == " " else re.sub(r"^\s*#+\s+", "", text)
        return next(split_lines([text], self.separator), [])

    def _single_lines(self) -> Iterator[str]:
        quotes = 0
        while (quotes % 2 or not self._in_chunks) and (line := self._stream.readline()):
            self._lines_read += 1
            quotes += line.count('"')
            yield line.lstrip("\ufeff") if self._lines_read == 1 else line

    def _chunks(self) -> Iterator[Chunk]:
        held = ""
        while more := self._stream.read(_CHUNK_CHARACTERS):
            text = held + more
            # The last lines wait for the next chunk, as they may be totals or notes.
            cut = len(text)
            for _ in range(30):
                cut = max(text.rfind("\n", 0, cut), 0)
            if not cut or ('"' in text and text.count('"', 0, cut) % 2):
                held = text + self._stream.read(len(text))
                continue
            held = text[cut + 1 :]
            yield self._chunk(text[: cut + 1], True)
        yield self._chunk(held, False)

    def _chunk(self, text: str, may_be_plain: bool) -> Chunk:
        first, count = self._lines_read + 1, text.count("\n")
        self._lines_read += count
        skips = any(a <= self._lines_read and b >= first for a, b in self._skipped)
        commented = any(mark in text for mark in "#%/`") and _COMMENT_LINE.search(f"\n{text}")
        rows = self._rows(self._content(_lines_of(text), first))
        plain = may_be_plain and not skips and not commented
        return Chunk(range(first, first + count), text if plain else "", rows)

    def _content(self, lines: Iterable[str], first: int) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(lines, first):
            if self._skipped and any(a <= number <= b for a, b in self._skipped):
                continue
            if _COMMENT.match(line) and number != self._header_line:
                self.comments[number] = line
            elif line.strip(" \r\n\x1a\xa0"):
                yield number, line
            else:
                self.blank_lines.append(number)

    def _rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        numbers: list[int] = []

        def texts() -> Iterator[str]:
            for number, line in lines:
                numbers.append(number)
                yield line

        try:
            for cells in split_lines(texts(), self.separator):
                yield numbers[0], cells
                numbers.clear()
        except csv.Error as error:
            raise InputError(
                f"Line {numbers[0]} cannot be split into cells ({error}). "
                "Look for a quotation mark that is not closed."
            ) from None


@contextmanager
def open_text(path: Path, options: ReadOptions, notes: list[str]) -> Iterator[TextFile]:
    """Open a text file, which may be compressed."""
    encoding = options.encoding or choose_encoding(path, notes)
    try:
        with open_bytes(path) as raw, io.TextIOWrapper(raw, encoding=encoding) as stream:
            yield TextFile(stream, options)
    except UnicodeError:
        raise InputError(
            f"The file is not {encoding} text. Name its encoding with {spelled('encoding', ...)}, "
            "or save it as UTF-8."
        ) from None


def split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Split lines into cells. A space stands for any run of white space."""
    if separator == " ":
        lines = (_TOUCHING.sub(r"\1 ", line.replace("\t", " ").strip()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _lines_of(text: str) -> Iterator[str]:
    yield from io.StringIO(text)


def _choose_separator(lines: list[str]) -> str:
    """The separator that cuts the later lines into equal rows with the most numbers."""
    body = lines[len(lines) // 2 :][-20:]
    if body and "," not in lines[0] and all(map(is_number, body)) and len(lines[0].split()) == 1:
        return ";"  # one named column, whose commas are decimal marks

    def merit(separator: str) -> float:
        try:
            rows = [row for row in split_lines(body, separator) if any(row)]
        except csv.Error:
            return 0.0
        if not rows:
            return 0.0
        width, agreeing = Counter(map(len, rows)).most_common(1)[0]
        if width < 2:
            return 0.0
        cells = [cell for row in rows for cell in row[:50]]
        numbers = sum(is_number(cell) or is_missing(cell) for cell in cells) / len(cells)
        # Spaces also occur inside dates and labels, so they must do clearly better.
        return agreeing / len(rows) * (0.1 + numbers) * (0.8 if separator == " " else 1.0)

    return max(_SEPARATORS, key=merit)
