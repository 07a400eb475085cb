"""The public files that a study may download, each pinned by its checksum."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pfgcg_study._util.digests import content_hash

DOWNLOADS = Path("data/downloads")


class Pin(NamedTuple):
    file: str
    sha256: str
    url: str


@cache
def pins() -> dict[str, Pin]:
    with Path(__file__).parent.with_name("downloads.tsv").open(encoding="utf-8") as table:
        return {row["file"]: Pin(**row) for row in csv.DictReader(table, delimiter="\t")}


def pin_at(path: Path) -> Pin | None:
    """The pin of the file that the workflow downloads to this path, if it does."""
    return pins().get(str(path.relative_to(DOWNLOADS))) if path.is_relative_to(DOWNLOADS) else None


def input_checksum(path: str | Path) -> str | None:
    """A download's is known before it arrives. None for any other file that does not exist."""
    if pin := pin_at(Path(path)):
        return pin.sha256
    return content_hash([path]) if Path(path).is_file() else None
