"""Text files to rows of cells: the encoding, the separator and comment lines."""

import codecs
import csv
import gzip
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import IO

from pfgcg.data.reading.numbers import is_missing, is_number
from pfgcg.data.reading.options import ReadOptions, spelled
from pfgcg.errors import InputError

Row = tuple[int, list[str]]  # the line's number and its cells

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_SEPARATORS = "\t;,| "
_COMMENT = re.compile(r"\s*(?:#(?!N/?A\b|NV\b|[A-Z/0]+[!?])|%|//|```)")
_SAMPLE_CHARACTERS = 200_000


class TextFile:
    """The rows of a text file, read once and lazily."""

    def __init__(self, stream: Iterable[str], separator: str | None, header_line: int | None):
        self.comments: list[tuple[int, str]] = []
        self._header_line = header_line
        lines = self._content(stream)
        head, size = [], 0
        for numbered in islice(lines, 400):
            head.append(numbered)
            size += len(numbered[1])
            if size > _SAMPLE_CHARACTERS and len(head) > 10:
                break
        if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0][1])):
            separator = separator or declared[1]
            del head[0]
        self.separator = separator or _choose_separator([line for _, line in head])
        self._lines = chain(head, lines)

    def __iter__(self) -> Iterator[Row]:
        numbers: list[int] = []

        def texts() -> Iterator[str]:
            for number, line in self._lines:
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

    def comment_above(self, line: int) -> list[str]:
        """The cells of a comment just above a line, which is how numpy.savetxt writes a header."""
        text = next((text for number, text in self.comments if number == line - 1), "")
        # Without a space after it, the mark may be part of a name.
        text = text.lstrip("#%/ ") if self.separator == " " else re.sub(r"^\s*#+\s+", "", text)
        return next(split_lines([text], self.separator), [])

    def _content(self, stream: Iterable[str]) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(stream, 1):
            if number == 1:
                line = line.lstrip("\ufeff")
            if _COMMENT.match(line) and number != self._header_line:
                self.comments.append((number, line))
            elif line.strip(" \r\n\x1a\xa0"):
                yield number, line


@contextmanager
def open_text(path: Path, options: ReadOptions, notes: list[str]) -> Iterator[TextFile]:
    """Open a text file, which may be gzipped."""
    encoding = options.encoding or _choose_encoding(path, notes)
    header_line = None if isinstance(options.header, bool) else options.header
    try:
        with io.TextIOWrapper(_open_bytes(path), encoding=encoding) as stream:
            yield TextFile(stream, options.separator, header_line)
    except UnicodeError:
        raise InputError(
            f"The file is not {encoding} text. Name its encoding with {spelled('encoding', ...)}, "
            "or save it as UTF-8."
        ) from None


def split_lines(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Split lines into cells. A space stands for any run of white space."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as stream:
        zipped = stream.read(2) == b"\x1f\x8b"
    return io.BufferedReader(gzip.GzipFile(path)) if zipped else path.open("rb")


def _choose_encoding(path: Path, notes: list[str]) -> str:
    with _open_bytes(path) as stream:
        block = stream.read(1 << 20)
        for mark, encoding in _MARKS:
            if block.startswith(mark):
                return encoding
        if b"\0" in block:
            even, odd = block[::2].count(0), block[1::2].count(0)
            if max(even, odd) > 0.4 * len(block) and min(even, odd) < 0.05 * len(block):
                return "utf-16-be" if even > odd else "utf-16-le"
            raise InputError(
                "The file is neither text nor xlsx, netCDF, npy or npz. Save it as one of those."
            )
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                decoder.decode(block)
                block = stream.read(1 << 20)
        except UnicodeDecodeError:
            encoding = _guess_code_page(block)
            notes.append(
                f"The file is not UTF-8 and was read as {encoding}. If names look wrong, set "
                f"{spelled('encoding', ...)}."
            )
            return encoding
    return "utf-8"


def _guess_code_page(block: bytes) -> str:
    """Western text has lone accented letters, and other scripts have whole words of high bytes."""
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", block):
        from charset_normalizer import from_bytes

        words = b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", block[:100_000]))
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        if best is not None:
            return best.encoding
    return "cp1252"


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
