"""Commands beside a study's run. Give them in the study's working directory."""

import argparse
from pathlib import Path

from pfgcg_study._util.commands import plain_errors
from pfgcg_study.commands.failures import repeat, retry
from pfgcg_study.commands.merge import merge
from pfgcg_study.commands.progress import estimate, progress
from pfgcg_study.config.load import load_study
from pfgcg_study.config.validation import read_yaml
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.resources import Budget

DEFAULT_CONFIG = Path("config/config.yaml")
_COMMANDS = {
    "estimate": "the core-hours, disk space and memory that it will take",
    "progress": "how many fits are done, have failed and remain",
    "repeat": "run one fit in the foreground, as for a debugger",
    "retry": "remove the fits that failed, so that the next run makes them again",
    "merge": "copy in the data sets and fits of other folders, unless they mismatch",
}


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m pfgcg_study", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, purpose in _COMMANDS.items():
        add = commands.add_parser(name, help=purpose, description=purpose).add_argument
        if name == "repeat":
            add("fit", type=Path, help="its path, as in the column `file` of metrics.csv")
        add("config", nargs="?", type=Path, default=DEFAULT_CONFIG)
        if name == "merge":
            add("--from", dest="folders", nargs="+", type=Path, required=True, metavar="FOLDER")
    return parser.parse_args()


def main() -> None:
    given = _arguments()
    config = read_yaml(given.config)
    plan = Plan(load_study(config, [given.config], DEFAULT_CONFIG, check_extras=False))
    commands = {
        "estimate": lambda: estimate(Budget(plan)),
        "progress": lambda: progress(Budget(plan)),
        "repeat": lambda: repeat(plan, given.fit),
        "retry": lambda: retry(plan),
        "merge": lambda: merge(plan, given.folders),
    }
    print(commands[given.command]())


if __name__ == "__main__":
    with plain_errors():
        main()
