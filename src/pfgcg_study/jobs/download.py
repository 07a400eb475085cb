"""The job that fetches a pinned public file, from its address or from a mirror."""

import argparse
import hashlib
import os
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path

from pfgcg._util.arguments import unknown
from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg_study._util.commands import plain_errors
from pfgcg_study.files.pins import Pin, pins

MIRROR = "PFGCG_DATA_MIRROR"
WAITS = (1, 4, 16)  # seconds before each retry, unless the server asks for longer
LONGEST_WAIT = 300


def fetch(pin: Pin, out: Path) -> None:
    """With a mirror set, the network is never tried."""
    mirror = os.environ.get(MIRROR)
    origin = Path(mirror).expanduser() / pin.file if mirror else pin.url
    with replacing(out) as partial:
        if isinstance(origin, Path):
            _copy(pin, origin, partial)
        else:
            _download(pin, partial)
        if (found := _checksum(partial)) != pin.sha256:
            raise InputError(
                f"{pin.file} from {origin} is refused: its SHA-256 checksum is {found}, not "
                f"{pin.sha256}. Get an intact copy and put it at ${MIRROR}/{pin.file}."
            )


def _checksum(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _copy(pin: Pin, origin: Path, out: Path) -> None:
    if not origin.is_file():
        raise InputError(
            f"{pin.file} is not in the mirror: there is no {origin}. Save {pin.url} there, "
            f"or unset {MIRROR} to have it downloaded."
        )
    shutil.copyfile(origin, out)


def _download(pin: Pin, out: Path) -> None:
    import pooch  # here, as copying from a mirror does without it

    for wait in (*WAITS, None):
        try:
            pooch.HTTPDownloader(timeout=30)(pin.url, str(out), None)
            return
        except OSError as error:  # which the errors of requests derive from
            asked = _wait_asked_for(error)
            if wait is None or asked is None or asked > LONGEST_WAIT:
                raise InputError(
                    f"{pin.file} could not be downloaded from {pin.url} ({error}). To work "
                    f"offline, save it as <folder>/{pin.file} and set {MIRROR}=<folder>."
                ) from error
            print(f"{error}. Trying again in {max(wait, asked):.0f} s.", file=sys.stderr)
            time.sleep(max(wait, asked))


def _wait_asked_for(error: OSError) -> float | None:
    """The seconds of the reply's Retry-After, or 0. None if asking again cannot help."""
    from urllib3 import Retry
    from urllib3.exceptions import InvalidHeader

    reply = getattr(error, "response", None)
    if reply is None:
        return 0
    if reply.status_code not in (408, 429, 500, 502, 503, 504):
        return None
    with suppress(InvalidHeader):
        return Retry().parse_retry_after(reply.headers.get("Retry-After", "0"))
    return 0


def main(file: str | None, out: Path) -> None:
    if file is None:
        for pin in pins().values():
            if not (out / pin.file).is_file() or _checksum(out / pin.file) != pin.sha256:
                fetch(pin, out / pin.file)
    elif file in pins():
        fetch(pins()[file], out)
    else:
        raise InputError(unknown("download", file, list(pins())))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="without it, --out becomes a mirror of all files")
    parser.add_argument("--out", type=Path, required=True)
    with plain_errors():
        main(**vars(parser.parse_args()))
