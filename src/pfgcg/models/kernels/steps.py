"""Running a list of steps, sweep after sweep."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pfgcg.models.kernels.jit import IS_PLAIN, Step, lean_kernel

if not IS_PLAIN:
    from pfgcg.models.kernels.packing import Packed, call_at


class Steps:
    """Steps that all take `shared` first, each with its own second argument."""

    def __init__(self, shared: Any, calls: Sequence[tuple[Step, Any]]) -> None:
        self._shared, self._calls = shared, calls
        if not IS_PLAIN:
            self._packed = [Packed(shared), *(Packed(own) for _, own in calls)]
            first, *seconds = self._packed
            self._addresses = np.array(
                [
                    (step.address(first.type, second.type), first.address, second.address)
                    for (step, _), second in zip(calls, seconds, strict=True)
                ]
            )

    def run(self, sweep: np.ndarray, latest: np.ndarray, trace: np.ndarray) -> None:
        """For each row of `trace`: run them all, copy `latest` to it, and count `sweep[0]` up."""
        if not IS_PLAIN:
            _run_by_address(self._addresses, sweep, latest, trace)
            return
        for row in trace:
            for step, own in self._calls:
                step(self._shared, own)
            row[:] = latest
            sweep += 1


@lean_kernel
def _run_by_address(
    addresses: np.ndarray, sweep: np.ndarray, latest: np.ndarray, trace: np.ndarray
) -> None:
    for row in range(len(trace)):
        for step in range(len(addresses)):
            call_at(addresses[step, 0], addresses[step, 1], addresses[step, 2])
        for entry in range(len(latest)):
            trace[row, entry] = latest[entry]
        sweep[0] += 1
