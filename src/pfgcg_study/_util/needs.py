"""What a job takes, and what to ask a scheduler for."""

import math
from typing import NamedTuple

# Requests leave room for a slower machine, and a retry doubles them.
TIME_MARGIN = 4
MEMORY_MARGIN = 1.5
# Fits up to these lengths share a submission. The profiles say how many do.
GROUP_SECONDS = {"short": 30, "medium": 300}


class Needs(NamedTuple):
    seconds: float  # of CPU
    memory_mb: float
    disk_mb: float
    threads: int = 1
    gpus: int = 0
    time_limit: float = 0  # which must run out before the scheduler's, to be a result

    def mem_mb(self, attempt: int = 1) -> int:
        return 100 * math.ceil(self.memory_mb * MEMORY_MARGIN / 100) * 2 ** (attempt - 1)

    def runtime(self, attempt: int = 1, threads: int = 1) -> int:
        """In minutes, with one more for a slow file system."""
        seconds = max(self.seconds * TIME_MARGIN / threads, self.time_limit)
        return (1 + math.ceil(seconds / 60)) * 2 ** (attempt - 1)

    @property
    def group(self) -> str | None:
        if self.gpus:
            return None
        seconds = max(self.seconds, self.time_limit / TIME_MARGIN)
        return next((name for name, most in GROUP_SECONDS.items() if seconds <= most), None)
