"""From a file's bytes to its text: unpacking, and the encoding."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from pfgcg_io.errors import InputError
from pfgcg_io.options import spelled

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_PACKERS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}


def check_unpacked(path: Path, size: int) -> None:
    """Refuse a small file that would unpack to fill the memory."""
    if size > max(100 * path.stat().st_size, 50_000_000):
        raise InputError(
            "It unpacks to over 100 times its size. If that is right, save it without compression."
        )


def members(archive: zipfile.ZipFile) -> list[str]:
    """The files in a zip archive, without those that macOS adds."""
    return [name for name in archive.namelist() if not re.search(r"/$|__MACOSX|\.DS_Store", name)]


@contextmanager
def open_bytes(path: Path) -> Iterator[IO[bytes]]:
    """The bytes of a file, or of the one file that it holds compressed."""
    with ExitStack() as stack:
        stream: IO[bytes] = stack.enter_context(path.open("rb"))
        start = stream.read(8)
        stream.seek(0)
        packer = next((module for mark, module in _PACKERS.items() if re.match(mark, start)), None)
        if packer:
            stream = stack.enter_context(packer.open(stream))
            while stream.read(1 << 20):
                check_unpacked(path, stream.tell())
            stream.seek(0)
        elif start.startswith(b"PK\x03\x04"):
            archive = stack.enter_context(zipfile.ZipFile(stream))
            stream = io.BytesIO(archive.read(members(archive)[0]))
        yield stream


def choose_encoding(path: Path, notes: list[str]) -> str:
    """The encoding of a text file, with a note if it had to be guessed."""
    with open_bytes(path) as stream:
        block = stream.read(1 << 20)
        for mark, encoding in _MARKS:
            if block.startswith(mark):
                return encoding
        if b"\0" in block:
            even, odd = block[::2].count(0), block[1::2].count(0)
            if max(even, odd) > 0.4 * len(block) and min(even, odd) < 0.05 * len(block):
                return "utf-16-be" if even > odd else "utf-16-le"
            raise InputError(
                "The file is neither text nor Excel, netCDF, NumPy, MATLAB, Stata or Parquet. "
                "Save it as one of those."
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

        words = b" ".join(w for w in re.split(rb"[\s,;]", block[:100_000]) if not w.isascii())
        best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        if best is not None:
            return best.encoding
    return "cp1252"
