"""The job that fetches one pinned public file, from its address or from a mirror."""

import argparse
import csv
import hashlib
import os
import shutil
from functools import cache
from pathlib import Path
from typing import NamedTuple

from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg.models.settings import unknown
from pfgcg_study._util.commands import plain_errors

MIRROR = "PFGCG_DATA_MIRROR"


class Pin(NamedTuple):
    file: str
    sha256: str
    url: str


@cache
def pins() -> dict[str, Pin]:
    with Path(__file__).parent.with_name("downloads.tsv").open(encoding="utf-8") as table:
        return {row["file"]: Pin(**row) for row in csv.DictReader(table, delimiter="\t")}


def fetch(pin: Pin, out: Path) -> None:
    """With a mirror set, the network is never tried."""
    mirror = os.environ.get(MIRROR)
    origin = Path(mirror).expanduser() / pin.file if mirror else pin.url
    with replacing(out) as partial:
        if isinstance(origin, Path):
            _copy(pin, origin, partial)
        else:
            _download(pin, partial)
        if (found := hashlib.sha256(partial.read_bytes()).hexdigest()) != pin.sha256:
            raise InputError(
                f"{pin.file} from {origin} is refused: its SHA-256 checksum is {found}, not "
                f"{pin.sha256}. Get an intact copy and put it at ${MIRROR}/{pin.file}."
            )


def _copy(pin: Pin, origin: Path, out: Path) -> None:
    if not origin.is_file():
        raise InputError(
            f"{pin.file} is not in the mirror: there is no {origin}. Save {pin.url} there, "
            f"or unset {MIRROR} to have it downloaded."
        )
    shutil.copyfile(origin, out)


def _download(pin: Pin, out: Path) -> None:
    import pooch  # here, as the Snakefile imports this module for its pins

    try:
        pooch.HTTPDownloader(timeout=30)(pin.url, str(out), None)
    except OSError as error:  # which the errors of requests derive from
        raise InputError(
            f"{pin.file} could not be downloaded from {pin.url} ({error}). To work offline, save "
            f"it as <folder>/{pin.file} and set {MIRROR}=<folder>."
        ) from error


def main(file: str, out: Path) -> None:
    if file not in pins():
        raise InputError(unknown("download", file, list(pins())))
    fetch(pins()[file], out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file")
    parser.add_argument("--out", type=Path, required=True)
    with plain_errors():
        main(**vars(parser.parse_args()))
