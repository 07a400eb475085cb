"""The data as pilot chains see them.

Pilots have seeds of their own, and see the series in an order and with signs that are read from
their values. So what they decide depends on neither the user's seed nor the table's arrangement.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.base import FREE

FEWEST_ROWS = 30


class Rules(NamedTuple):
    """What `Knowledge.arrays` gives."""

    links: np.ndarray  # (target, source)
    lags: np.ndarray | None  # (lag, target, source)
    same_time: np.ndarray | None  # (target, source)


class PilotData:
    """With no groups, gaps or held-out rows, each series skewed to the right, in order of skew.

    Args:
        design: The data.
        rules: The user's.
        fewest_lags: The pilots get at least so many, if the rows allow it.
    """

    def __init__(self, design: Design, rules: Rules, fewest_lags: int = 1) -> None:
        self.design, self.order = _in_standard_form(_with_enough_lags(design, fewest_lags))
        lags = np.full((self.design.lags, *rules.links.shape), FREE, np.int8)
        if rules.lags is not None:
            lags[: len(rules.lags)] = rules.lags
        same_time = None if rules.same_time is None else self.arranged(rules.same_time)
        self.rules = Rules(self.arranged(rules.links), self.arranged(lags), same_time)

    def arranged(self, pairs: np.ndarray) -> np.ndarray:
        """Put (..., target, source) in the pilots' order."""
        return pairs[..., self.order, :][..., self.order]

    def as_given(self, pairs: np.ndarray) -> np.ndarray:
        """Put (target, source) back in the table's order."""
        places = np.argsort(self.order)
        return pairs[places][:, places]


def _with_enough_lags(design: Design, fewest: int) -> Design:
    """Rows with gaps are dropped or, if they are most, filled."""
    lags, rows = max(design.lags, fewest), design.rows
    has_past = rows - design.starts[design.recording_of(rows)] >= lags
    if has_past.sum() > max(len(rows) / 2, FEWEST_ROWS):
        design = replace(design, lags=lags, rows=rows[has_past])
    complete = design.complete(design.rows)
    rows = complete if len(complete) > max(len(design.rows) / 2, FEWEST_ROWS) else design.rows
    return replace(design, values=design.filled, rows=rows, held_out_rows=rows[:0], grouping=None)


def _in_standard_form(design: Design) -> tuple[Design, np.ndarray]:
    """Also returns the order."""
    x = design.values - design.values[design.rows].mean(axis=0)
    spread = x[design.rows].std(axis=0)
    x /= np.where(spread > 0, spread, 1)  # a series can be constant in the pilots' rows alone
    skew = np.mean(x[design.rows] ** 3, axis=0)
    order = np.argsort(np.abs(skew), kind="stable")
    values = np.ascontiguousarray((x * np.where(skew < 0, -1, 1))[:, order])
    inputs = tuple(np.flatnonzero(np.isin(order, design.inputs)).tolist())
    return replace(design, values=values, inputs=inputs), order
