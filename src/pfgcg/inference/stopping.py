"""How a fit that runs until it has converged goes on: with more sweeps, more chains, or not at all.

Each stage doubles the fit. Sweeps come first. Chains that still tell different stories sit in modes
that no move joins, and then the number of chains is doubled instead.
"""

import time
from collections.abc import Callable

from pfgcg.inference.assembly import diagnosed
from pfgcg.inference.chains import Chain, double_chains, double_sweeps
from pfgcg.inference.verdict import chains_differ, judge
from pfgcg.models.settings import Settings

WORK = 4.5e11
"""The budget, in multiplications as a sampler counts them: about a minute of one core."""

SECONDS = 600.0
"""The budget of a model that does not count its work."""

MOST_CHAINS = 32
_MOST_DOUBLINGS = 8  # of the sweeps, whose trace is kept whole
_PATIENCE = 1 / 16  # of the budget, which is spent on sweeps before any chain is added


class Budget:
    """What a fit may spend. Work is the same in every run, so a seed then fixes the draws.

    Args:
        settings: Those of the fit's first stage.
        max_seconds: If given, it takes the place of the work.
        began: When the fit did, by `time.monotonic`.
        chains: As they stand before any more sweeps.
    """

    def __init__(
        self, settings: Settings, max_seconds: float | None, began: float, chains: list[Chain]
    ) -> None:
        self._most_sweeps = (settings.iterations - settings.burn_in) * 2**_MOST_DOUBLINGS
        self._counts_work = hasattr(chains[0].sampler, "work_done")
        self._seconds = max_seconds or (None if self._counts_work else SECONDS)
        self._began, self._resumed = began, time.monotonic()
        self._sweeps_before = sum(chain.sweeps for chain in chains)

    def share_of_work(self, chains: list[Chain]) -> float:
        """How much of WORK they have done, or 0 if they do not count it."""
        if not self._counts_work:
            return 0.0
        return sum(chain.sampler.work_done(chain.state) for chain in chains) / WORK  # type: ignore[attr-defined]

    def allows_doubling(self, chains: list[Chain]) -> bool:
        """Whether as much again would end within the budget."""
        settings = chains[0].settings
        if settings.iterations - settings.burn_in >= self._most_sweeps:
            return False
        if self._seconds is None:
            return 2 * self.share_of_work(chains) <= 1
        now, sweeps = time.monotonic(), sum(chain.sweeps for chain in chains)
        if sweeps > self._sweeps_before:
            a_sweep = (now - self._resumed) / (sweeps - self._sweeps_before)
        else:
            a_sweep = sum(chain.seconds for chain in chains) / sweeps
        return now - self._began + sweeps * a_sweep <= self._seconds


def next_stage(chains: list[Chain], budget: Budget) -> Callable[[list[Chain]], None] | None:
    """What to do to finished chains before they run on, or None if the fit is over."""
    if not budget.allows_doubling(chains):
        return None
    summary, settings = diagnosed(chains), chains[0].settings
    if judge(summary, settings)["converged"]:
        return None
    can_add = settings.adds_chains and len(chains) < MOST_CHAINS
    if can_add and budget.share_of_work(chains) > _PATIENCE and chains_differ(summary):
        return double_chains
    return double_sweeps
