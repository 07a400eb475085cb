"""Showing how a fit goes, and saying early if it will take longer than it was given."""

import time
import warnings
from collections.abc import Sequence

from pfgcg.errors import ConvergenceWarning
from pfgcg.inference.chains import Chain


class Progress:
    """It starts with the fit's screens and pilots.

    Args:
        label: Of the bar, or None for no bar.
        max_seconds: The fit's budget, if it has one in time.
    """

    def __init__(self, label: str | None, max_seconds: float | None) -> None:
        self.began, self._label, self._limit = time.monotonic(), label, max_seconds
        self._bar = None
        if label is not None:
            from tqdm.auto import tqdm

            self._bar = tqdm(desc="Pilot chains", unit=" sweeps", leave=False, delay=0.2)

    def add_pilot_sweeps(self, sweeps: int) -> None:
        """Count them."""
        if self._bar is not None:
            self._bar.update(sweeps)

    def begin_stage(self, chains: Sequence[Chain], is_first: bool) -> None:
        """The chains have more sweeps ahead of them."""
        self._stage = time.monotonic(), sum(chain.sweeps for chain in chains)
        self._limit = self._limit if is_first else None  # later stages start only if they fit
        if self._bar is not None:
            self._bar.reset(sum(len(chain.trace) for chain in chains))
            self._bar.n = self._bar.last_print_n = self._bar.initial = self._stage[1]
            self._bar.set_description(self._label if is_first else "Not yet converged")

    def update(self, chains: Sequence[Chain]) -> None:
        """Between rounds of sweeps."""
        done, total = sum(c.sweeps for c in chains), sum(len(c.trace) for c in chains)
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        (since, before), now = self._stage, time.monotonic()
        expected = now - self.began + (now - since) * (total - done) / max(done - before, 1)
        if self._limit is not None and expected > self._limit + 1:
            warnings.warn(
                f"The least that can be judged, with any pilot chains, will take about "
                f"{expected:.0f} s, and max_seconds is {self._limit:g}. The fit goes on that long. "
                "For a quicker look, give a small number of iterations.",
                ConvergenceWarning,
                stacklevel=2,
            )
            self._limit = None

    def close(self) -> None:
        """Take the bar away."""
        if self._bar is not None:
            self._bar.close()
