"""What a study will take, and how far it has come."""

from collections import Counter
from pathlib import Path

from pfgcg_study.files.recovery import checkpoint_path
from pfgcg_study.files.status import FAILURES
from pfgcg_study.planning.ledger import Ledger
from pfgcg_study.planning.plan import Fit
from pfgcg_study.planning.resources import Budget

_STATES = ("done", "failed", "checkpointed", "to do")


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
    """Only reads files, so it is safe beside a run, local or on a cluster."""
    plan, ledger = budget.plan, Ledger(budget.plan)
    counts: Counter[tuple[str, str]] = Counter()
    seconds_left, ended = 0.0, 0
    for fit in plan.all_fits:
        state = state_of(fit, ledger)
        counts[fit.method, state] += 1
        if state in ("done", "failed"):
            ended += 1
        else:
            seconds_left += budget.fit(fit).seconds
    lines = [f"{'method':<20}" + "".join(f"{state:>14}" for state in _STATES)]
    for method in plan.methods:
        lines.append(f"{method:<20}" + "".join(f"{counts[method, s]:>14,}" for s in _STATES))
    failed = sum(counts[method, "failed"] for method in plan.methods)
    of_which = f", of which {failed:,} crashed, timed out or gave a bad result" if failed else ""
    total = (
        f"{ended:,} of {counts.total():,} fits have ended ({ended / counts.total():.0%})"
        f"{of_which}. About {seconds_left / 3600:,.2f} core-hours remain."
    )
    return "\n".join([*lines, "", total])


def state_of(fit: Fit, ledger: Ledger) -> str:
    origin = ledger.origin(fit)
    if isinstance(origin, str) or ledger.judge_fit(fit, origin, ""):
        return "checkpointed" if checkpoint_path(Path(ledger.plan.path(fit))).exists() else "to do"
    return "failed" if origin.status.startswith(FAILURES) else "done"
