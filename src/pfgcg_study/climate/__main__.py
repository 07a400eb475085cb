"""python -m pfgcg_study.climate STEP SETTINGS OUT [INPUT ...], as the workflow's rules call it."""

import argparse
import json

from pfgcg_study._util.commands import plain_errors

from . import jobs

STEPS = ("field", "analysis", "index", "table", "anomalies", "picture")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pfgcg_study.climate", description=__doc__)
    parser.add_argument("step", choices=STEPS)
    parser.add_argument("settings", type=json.loads, help="the step's keyword arguments, as JSON")
    parser.add_argument("out")
    parser.add_argument("inputs", nargs="*")
    arguments = parser.parse_args()
    with plain_errors():
        getattr(jobs, arguments.step)(arguments.inputs, arguments.out, **arguments.settings)


if __name__ == "__main__":
    main()
