"""The job that simulates or reads one replicate of a data set."""

if __name__ == "__main__":
    from pfgcg_study._util.fork_client import start_job

    start_job("pfgcg_study.jobs.prepare")

import argparse
import hashlib
import json
from importlib import import_module
from pathlib import Path

import xarray as xr

from pfgcg.errors import InputError
from pfgcg_study._util.commands import plain_errors
from pfgcg_study.config.jobs import DataJob
from pfgcg_study.datasets._treatments import HALF, TREATMENTS, treated
from pfgcg_study.files.datafile import checksum, write_dataset
from pfgcg_study.files.pins import input_checksum, pin_at
from pfgcg_study.files.record import data_record
from pfgcg_study.planning.sources import check_code, kind_sources
from pfgcg_study.plugins import Request, load_kind


def prepare(job: DataJob, inputs: list[Path], out: Path, code: str = "") -> None:
    """`code` is the hash of the kind's code, as planned."""
    for path in inputs:
        _check_download(path)
    checksums = list(map(input_checksum, inputs))
    kind = load_kind(job.kind)
    check_code(code, lambda: kind_sources(job.kind))
    common = {*TREATMENTS, HALF} - kind.options.keys()
    options = {key: value for key, value in job.options.items() if key not in common}
    data = kind.build(Request(options, job.replicate, job.seed, tuple(inputs)))
    if not (isinstance(data, xr.Dataset) and "value" in data):
        raise InputError(
            f"The `build` of {job.kind} must return what pfgcg_study.api.dataset makes."
        )
    data = treated(data, {key: job.options.get(key) for key in common}, job.seed)
    data.attrs |= {"kind": job.kind, "label": kind.label, "seed": job.seed}
    data.attrs["options"] = json.dumps(job.options)
    data.attrs["record"] = data_record(job, code, checksums, checksum(data))
    check_code(code, lambda: kind_sources(job.kind))  # It may have imported more meanwhile.
    write_dataset(data, out)
    if "notes" in data.attrs:
        print(data.attrs["notes"])


def _check_download(path: Path) -> None:
    """A file can be damaged after it has arrived, and might then be misread without an error."""
    pin = pin_at(path)
    if pin and not (path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == pin.sha256):
        raise InputError(
            f"The download {path} is missing or damaged. Delete it and run the study again, which "
            "fetches it anew."
        )


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", type=Path)
    parser.add_argument("--job", type=lambda text: DataJob(**json.loads(text)), required=True)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--code", default="")
    return parser.parse_args()


def preload() -> bool:
    """For the fork server. A study's own file is imported only in the fork."""
    import_module("netCDF4")  # which xarray would import as it writes
    given = _arguments()
    check_code(given.code, lambda: kind_sources(given.job.kind))
    return True


def main() -> None:
    with plain_errors():
        prepare(**vars(_arguments()))


if __name__ == "__main__":
    main()
