"""Sorting the messages of a GRIB file by their raw headers, which is quicker than decoding."""

import mmap
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

# Where edition 2's usual product templates name their statistic, if they have one.
_STATISTIC = {0: slice(0), 1: slice(0), 8: slice(46, 47), 11: slice(49, 50)}


def offsets_by_kind(path: Path, decoded_length: Callable[[int], int]) -> list[list[int]]:
    """Where the messages start, in groups that share a parameter and a level.

    `decoded_length` is asked about a message that does not end where its header says: one that is
    damaged, or too large for the three bytes that edition 1 has for its length.
    """
    groups = defaultdict(list)
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        end = 0
        while (start := content.find(b"GRIB", end)) >= 0:
            head = content[start : start + 36]
            old = head[7:8] == b"\x01"
            end = start + int.from_bytes(head[4:7] if old else head[8:16])
            if end < start + 36 or content[end - 4 : end] != b"7777":
                end = start + decoded_length(start)
            # Edition 1: table and centre; parameter, type of level and level; type of time range.
            kind = head[11:13] + head[16:20] + head[28:29] if old else _kind(content, start, end)
            groups[kind].append(start)
    return list(groups.values())


def _kind(content: mmap.mmap, start: int, end: int) -> bytes:
    """Edition 2: the discipline and centre, and the product section without its times."""
    kind, position = content[start + 6 : start + 7] + content[start + 21 : start + 23], start + 16
    while position + 5 < end and (length := int.from_bytes(content[position : position + 4])):
        if content[position + 4] == 4:
            product = content[position : position + length]
            statistic = _STATISTIC.get(int.from_bytes(product[7:9]))
            if statistic is None:
                return kind + product
            return kind + product[7:11] + product[22:34] + product[statistic]
        position += length
    return start.to_bytes(8)  # a kind of its own, for ecCodes to judge
