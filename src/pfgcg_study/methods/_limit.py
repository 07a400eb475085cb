"""A time limit, for methods whose search has no bound."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

from pfgcg_study.options import Options, positive
from pfgcg_study.plugins import Cost
from pfgcg_study.problem import CannotFit

TIME_LIMIT = positive(None, "CPU seconds after which it stops, with that as its status.")


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """CPU time is counted, so that a busy machine changes no result."""
    if seconds is None:
        yield
        return

    expired = False

    def stop(*_: object) -> None:
        nonlocal expired
        expired = True
        raise CannotFit(f"timed out after {seconds:g} CPU seconds")

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds, 1.0)  # again, if a library swallows the error
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
    if expired:  # the error was swallowed, and the search ended before the next
        stop()


def limited(cost: Cost, options: Options) -> Cost:
    return cost._replace(seconds=min(cost.seconds, options.get("time_limit") or cost.seconds))
