"""The time between two rows, for axes that count steps."""

from typing import NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, MultipleLocator

from pfgcg.data.time_axis import following, from_text
from pfgcg_io.time.spacing import choose_grid


class TimeStep(NamedTuple):
    """Such as 6 and "hours"."""

    size: float = 1.0
    unit: str = "steps"

    def put_ticks(self, ax: Axes, steps: int) -> None:
        """A few ticks, each on a whole step."""
        every = MaxNLocator(4, integer=True, steps=[1, 2, 3, 4, 5, 6, 10]).tick_values(0, steps)
        ax.xaxis.set_major_locator(MultipleLocator(self.size * max(every[1] - every[0], 1)))


def time_step(summary: xr.Dataset) -> TimeStep:
    """From the last times of the data, if they had any."""
    # A few weeks of them show a working week, which the few that are kept may not.
    times = following(from_text(summary.attrs.get("recent_times", "")), 20)
    if times is None:
        return TimeStep()
    size, _, unit = str(choose_grid([times], None)).partition(" ")
    if not unit:  # the times are plain numbers
        return TimeStep() if float(size) == 1 else TimeStep(float(size), "time")
    return TimeStep(float(size), unit.removesuffix("s") + "s")
