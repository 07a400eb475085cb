"""The job that simulates or reads one replicate of a data set."""

import argparse
import json
from pathlib import Path

from pfgcg_study._util.commands import plain_errors
from pfgcg_study.config.jobs import DataJob
from pfgcg_study.files.datafile import write_dataset
from pfgcg_study.plugins import Request, load_kind


def prepare(job: DataJob, inputs: list[Path], out: Path) -> None:
    kind = load_kind(job.kind)
    data = kind.build(Request(job.options, job.replicate, job.seed, tuple(inputs)))
    data.attrs |= {"kind": job.kind, "label": kind.label, "seed": job.seed}
    data.attrs["options"] = json.dumps(job.options)
    write_dataset(data, out)
    if "notes" in data.attrs:
        print(data.attrs["notes"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inputs", nargs="*", type=Path)
    parser.add_argument("--job", type=lambda text: DataJob(**json.loads(text)), required=True)
    parser.add_argument("--out", type=Path, required=True)
    with plain_errors():
        prepare(**vars(parser.parse_args()))
