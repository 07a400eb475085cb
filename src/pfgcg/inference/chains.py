"""Running chains, and keeping what they produce."""

import os
import time
from bisect import bisect_right
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from pfgcg.inference.diagnostics import EFFECTS, LEVELS
from pfgcg.models.base import Sampler, empty_sums
from pfgcg.models.settings import Settings

BATCHES = 40
"""The sweeps after burn-in are averaged in this many batches, from which errors are estimated."""

DIAGNOSED = tuple(f"{level}_probability" for level in LEVELS)
HALVED = tuple(name + power for name in EFFECTS for power in ("", "_square"))
_ROUND_SECONDS = 0.25  # how long threads run before progress, checkpoints and Ctrl-C get a turn
_CALL_SECONDS = 0.02


class Chain:
    """One chain's state and its record so far."""

    def __init__(
        self, sampler: Sampler, settings: Settings, variables: int, seed: np.random.SeedSequence
    ) -> None:
        self.sampler, self.settings = sampler, settings
        self.state = sampler.start(seed)
        self._bounds = _batch_bounds(settings)
        self._clock = np.zeros(2)  # sweeps done, and the CPU seconds that they took
        self._sums = empty_sums(sampler.summed, sampler.coords, settings.lags, variables)
        self._sweeps_per_call = 1
        self.totals = empty_sums(sampler.summed, sampler.coords, settings.lags, variables)
        # Three digits are enough to judge a probability.
        self.batches = {
            name: np.zeros((len(self._bounds) - 1, *total.shape), np.float16)
            for name, total in self.totals.items()
            if name in DIAGNOSED
        }
        self.halves = {  # the means of each
            name: np.zeros((2, *total.shape), np.float32)
            for name, total in self.totals.items()
            if name in HALVED
        }
        self.trace = np.zeros((settings.iterations, len(sampler.traced)))
        first = sampler.draw(self.state)
        self.totals |= {name: np.zeros(first[name].shape) for name in sampler.averaged}
        self.draws = {
            name: np.zeros((settings.draws, *np.shape(value)), value.dtype)
            for name, value in first.items()
        }

    @property
    def sweeps(self) -> int:
        return int(self._clock[0])

    @property
    def seconds(self) -> float:
        return float(self._clock[1])

    def add_seconds(self, seconds: float) -> None:
        """Count time that was spent on its behalf, as by pilots."""
        self._clock[1] += seconds

    def arrays(self) -> dict[str, np.ndarray]:
        """Every array that changes as the chain runs. Overwriting them restores it."""
        groups = {"state": self.state._asdict(), "sums": self._sums, "totals": self.totals}
        groups |= {"batches": self.batches, "halves": self.halves, "draws": self.draws}
        named = {f"{group}.{k}": v for group, arrays in groups.items() for k, v in arrays.items()}
        return named | {"clock": self._clock, "trace": self.trace}

    def lengthen(self) -> None:
        """Make a finished chain the first half of one with twice the sweeps after burn-in."""
        weights = np.diff(self._bounds)
        self.settings = self.settings.doubled()
        self._bounds = _batch_bounds(self.settings)
        for batches in self.batches.values():
            for n in range(BATCHES // 2):
                pair = slice(2 * n, 2 * n + 2)
                batches[n] = np.average(batches[pair], axis=0, weights=weights[pair])
        for name, halves in self.halves.items():
            halves[0], halves[1] = self.totals[name] / weights.sum(), 0
        for draws in self.draws.values():
            draws[: len(draws) // 2] = draws[1::2]
        self.trace = np.pad(self.trace, [(0, self.settings.iterations - len(self.trace)), (0, 0)])

    def make_room(self) -> None:
        """Become one of twice as many chains, by giving up every other stored draw."""
        self.settings = self.settings.with_twice_the_chains()
        self.draws = {k: v[1::2].copy() if len(v) > 1 else v for k, v in self.draws.items()}

    def run_for(self, seconds: float) -> None:
        """Advance for about this long, or to the end."""
        began, cpu_began = time.perf_counter(), time.thread_time()
        now = began
        while self.sweeps < self.settings.iterations and now - began < seconds:
            first, before = self.sweeps, now
            last = min(first + self._sweeps_per_call, self._next_stop(first))
            self.sampler.advance(self.state, first, self.trace[first:last], self._sums)
            self._clock[0] = last
            self._record(last)
            now = time.perf_counter()
            affordable = int(_CALL_SECONDS * (last - first) / max(now - before, 1e-9))
            self._sweeps_per_call = max(min(affordable, 2 * self._sweeps_per_call), 1)
        self._clock[1] += time.thread_time() - cpu_began

    def _next_stop(self, sweep: int) -> int:
        stop, thin = self._bounds[bisect_right(self._bounds, sweep)], self.settings.thin
        if self.settings.draws and sweep >= self.settings.burn_in:
            return min(stop, sweep + thin - (sweep - self.settings.burn_in) % thin)
        return stop

    def _record(self, sweep: int) -> None:
        draw, since = divmod(sweep - self.settings.burn_in, self.settings.thin)
        if since == 0 and 0 < draw <= self.settings.draws:
            for name, value in self.sampler.draw(self.state).items():
                self.draws[name][draw - 1] = value
        if sweep not in self._bounds:
            return
        batch = self._bounds.index(sweep) - 1  # -1 is the burn-in, which is dropped
        if batch >= 0:
            ends = self._bounds[0], self._bounds[len(self._bounds) // 2], self._bounds[-1]
            half = int(sweep > ends[1])
            drawn = self.sampler.draw(self.state) if self.sampler.averaged else {}
            for name in self.sampler.averaged:
                self.totals[name] += (sweep - self._bounds[batch]) * drawn[name]
            for name, halves in self.halves.items():
                halves[half] += self._sums[name] / (ends[half + 1] - ends[half])
        for name, total in self._sums.items():
            if batch >= 0:
                self.totals[name] += total
                if name in self.batches:
                    self.batches[name][batch] = total / (sweep - self._bounds[batch])
            total[...] = 0


def _batch_bounds(settings: Settings) -> list[int]:
    kept = settings.iterations - settings.burn_in
    batches = min(BATCHES, kept)
    return [settings.burn_in + kept * n // batches for n in range(batches + 1)]


def new_chains(sampler: Sampler, settings: Settings, variables: int, first: int = 0) -> list[Chain]:
    """The chains from number `first` on.

    Each has its own stream of random numbers, so threads cannot change the draws.
    """
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    return [Chain(sampler, settings, variables, seed) for seed in seeds[first:]]


def double_sweeps(chains: list[Chain]) -> None:
    """Give finished chains twice the sweeps after burn-in."""
    for chain in chains:
        chain.lengthen()


def double_chains(chains: list[Chain]) -> None:
    """Add as many chains again to a list of finished ones."""
    for chain in chains:
        chain.make_room()
    variables = len(chains[0].totals["edge_probability"])
    chains += new_chains(chains[0].sampler, chains[0].settings, variables, len(chains))


def run_chains(
    chains: Sequence[Chain], threads: int, between_rounds: Callable[[], None] = lambda: None
) -> None:
    """Run the chains to their end. However this returns, none is left in the middle of a sweep."""
    pool = ThreadPoolExecutor(min(threads, len(chains)), "pfgcg")
    try:
        while running := [chain for chain in chains if chain.sweeps < chain.settings.iterations]:
            list(pool.map(lambda chain: chain.run_for(_ROUND_SECONDS), running))
            between_rounds()
    finally:
        pool.shutdown(cancel_futures=True)


def available_cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def bytes_recorded(settings: Settings, variables: int) -> int:
    """The memory that the chains' records take, and their copies in the posterior."""
    links = (settings.lags + 1) * variables**2
    chain = links * (2 * BATCHES + 96) + 64 * settings.iterations
    return settings.chains * chain + 2 * settings.draws * settings.bytes_per_draw(variables)
