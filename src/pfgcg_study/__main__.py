"""What a study will take, and how far it has come. Run it in the study's working directory."""

import argparse
from collections import Counter
from pathlib import Path

from pfgcg_study._util.commands import plain_errors
from pfgcg_study.config.load import load_study
from pfgcg_study.config.validation import read_yaml
from pfgcg_study.files.recovery import checkpoint_path
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.resources import Budget

DEFAULT_CONFIG = Path("config/config.yaml")


def estimate(budget: Budget) -> str:
    lines = [f"{'method':<20}{'fits':>8}{'core-hours':>12}{'disk MB':>10}{'most memory MB':>16}"]
    for method in budget.plan.methods:
        needs = [budget.fit(fit) for fit in budget.plan.all_fits if fit.method == method]
        lines.append(
            f"{method:<20}{len(needs):>8,}{sum(one.seconds for one in needs) / 3600:>12,.2f}"
            f"{sum(one.disk_mb for one in needs):>10,.0f}"
            f"{max((one.mem_mb() for one in needs), default=0):>16,}"
        )
    return "\n".join([*lines, "", budget.describe()])


def progress(budget: Budget) -> str:
    """Goes by the files that exist, so it is safe beside a run, local or on a cluster."""
    plan = budget.plan
    counts: Counter[tuple[str, str]] = Counter()
    seconds_left = 0.0
    for fit in plan.all_fits:
        path = Path(plan.path(fit))
        if path.exists():
            counts[fit.method, "done"] += 1
        else:
            counts[fit.method, "checkpointed" if checkpoint_path(path).exists() else "to do"] += 1
            seconds_left += budget.fit(fit).seconds
    states = ("done", "checkpointed", "to do")
    lines = [f"{'method':<20}" + "".join(f"{state:>14}" for state in states)]
    for method in plan.methods:
        lines.append(f"{method:<20}" + "".join(f"{counts[method, s]:>14,}" for s in states))
    done = sum(counts[method, "done"] for method in plan.methods)
    total = (
        f"{done:,} of {counts.total():,} fits are done ({done / counts.total():.0%}). "
        f"About {seconds_left / 3600:,.2f} core-hours remain."
    )
    return "\n".join([*lines, "", total])


def main() -> None:
    commands = {"estimate": estimate, "progress": progress}
    parser = argparse.ArgumentParser(prog="python -m pfgcg_study", description=__doc__)
    parser.add_argument("command", choices=commands)
    parser.add_argument("config", nargs="?", type=Path, default=DEFAULT_CONFIG)
    given = parser.parse_args()
    study = load_study(read_yaml(given.config), [given.config], DEFAULT_CONFIG)
    print(commands[given.command](Budget(Plan(study))))


if __name__ == "__main__":
    with plain_errors():
        main()
