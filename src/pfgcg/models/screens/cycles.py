"""Regressors that follow the calendar, and the choice among them.

A term is three numbers: its days of the week, as bits from Monday; its harmonic of the day; and its
harmonic of the year. Harmonics count as `calendar.harmonics` lists them, from 1, and 0 is none.

Terms come in blocks, such as the first three harmonics of the day at weekends. Blocks are added one
at a time, each the one with the clearest F-test in any series, given that series' own lags.
"""

from calendar import day_abbr
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
from scipy.special import fdtrc

from pfgcg.data.calendar import harmonics
from pfgcg.data.design import windows
from pfgcg.models.prefit import Prefit
from pfgcg.models.screens.innovations import residuals_of

_EVERY_DAY, _WEEKEND = 0b1111111, 0b1100000
_SINGLE_DAYS = [1 << day for day in range(7)]
_BANDS = (0, 6, 12, 24, 48)  # of the day's cosines and sines: waves down to 8, 4, 2 and 1 hours
# The chances of a needless block. Once the calendar is known to matter, less evidence will do.
_FIRST_CHANCE, _LATER_CHANCE = 0.002, 0.1
_FEWEST_CYCLES = 1.95
_MOST_TERMS, _ROWS_A_TERM, _MOST_TERM_CELLS = 200, 4, 5e7
_MOST_ROWS, _MOST_CELLS = 20_000, 4_000_000
_LEAST_NEW = 0.01  # of a term's variance, that the terms in use must leave


def cycle_terms(terms: np.ndarray, days: np.ndarray, year: float) -> np.ndarray:
    """Their values (term, time), with mean 0 and variance at most 1 over whole cycles."""
    weekdays, daily, yearly = terms.T
    of_day, of_year = (
        np.vstack([np.ones(len(days)), harmonics(phase % 1, numbers.max())])[numbers]
        for phase, numbers in ((days, daily), (days / year, yearly))
    )
    by_weekday = weekdays[:, None] >> np.arange(7) & 1
    share = by_weekday.mean(axis=1, keepdims=True)
    by_weekday = (by_weekday - share * (daily + yearly == 0)[:, None]) / np.sqrt(share)
    weekday = (np.floor(days + 1e-9).astype(np.int64) + 3) % 7  # 1970 began on a Thursday
    return by_weekday[:, weekday] * of_day * of_year


def cycle_of(weekdays: int, daily: int, yearly: int) -> str:
    """What a term belongs to, for a finding."""
    if yearly:
        return "the day's shape by season" if daily else "the year"
    if weekdays == _EVERY_DAY:
        return "the time of day"
    return "the day's shape by weekday" if daily else "the week"


def title_of(weekdays: int, daily: int, yearly: int) -> str:
    """Such as "Sat+Sun, sin 2 a day"."""
    days = "+".join(day_abbr[day] for day in range(7) if weekdays >> day & 1)
    waves = [
        f"{'cos' if number % 2 else 'sin'} {(number + 1) // 2} a {cycle}"
        for number, cycle in ((daily, "day"), (yearly, "year"))
        if number
    ]
    return ", ".join(waves if weekdays == _EVERY_DAY else [days, *waves])


def find_cycles(prefit: Prefit) -> np.ndarray:
    """The terms (term, 3) that some series needs, beside the signals so far."""
    design, found = prefit.design, list[int]()
    targets = np.delete(np.arange(design.values.shape[1]), design.inputs)
    if design.days is None or not len(targets):
        return np.zeros((0, 3), int)
    most = int(np.clip(_MOST_CELLS / (len(targets) * (design.lags + 1)), 2000, _MOST_ROWS))
    # At random, since even steps could fall in with a cycle.
    some = np.sort(np.random.default_rng(0).permutation(len(prefit.rows))[:most])
    rows, root = prefit.rows[some], np.sqrt(prefit.row_weights[some])
    step = float(np.median(design.days[rows] - design.days[rows - 1]))
    # Rows that are 2 hours apart fall on all 24 hours, once the clocks have changed.
    times_of_day = len(np.unique(np.rint(86_400 * design.days[rows]) % 86_400))
    times_of_day = min(times_of_day, round(2 / step)) if 0 < step < 0.9 else 1
    blocks = list(_blocks(step, times_of_day, len(design.rows) * step, design.year))
    if not blocks:
        return np.zeros((0, 3), int)

    terms, known = np.vstack(blocks), np.vstack([root, prefit.signals[:, rows] * root])
    window = prefit.shapes.standardise(windows(design.filled, rows + 1, design.lags + 1))
    series = residuals_of(window[:, :, targets].T.reshape(-1, len(rows)) * root, known)
    candidates = residuals_of(cycle_terms(terms, design.days[rows], design.year) * root, known)
    search = _Search(candidates, series.reshape(len(targets), -1, len(rows)), len(known))
    waiting = np.split(np.arange(len(terms)), np.cumsum(list(map(len, blocks)))[:-1])
    room = min(_MOST_TERMS, len(rows) / _ROWS_A_TERM, _MOST_TERM_CELLS / len(design.values))
    while waiting := [block for block in waiting if len(found) + len(block) <= room]:
        tests = [search.test(block) for block in waiting]
        best = min(range(len(tests)), key=tests.__getitem__)
        chance = (_LATER_CHANCE if found else _FIRST_CHANCE) / (len(blocks) * len(targets))
        if tests[best][0] >= chance:
            break
        found += search.add(waiting.pop(best))
    return terms[sorted(found)]


def _blocks(step: float, times_of_day: int, span: float, year: float) -> Iterator[np.ndarray]:
    """Those that rows at this step, over so many days, can tell."""
    if not 0 < step < 3.5:
        return
    has_weeks, finest = span >= 7 * _FEWEST_CYCLES, times_of_day - 1
    edges = [edge for edge in _BANDS if edge < finest] + [min(finest, _BANDS[-1])]
    bands = [range(low + 1, high + 1) for low, high in pairwise(edges)]
    bands = [band for band in bands if len(band) and span >= _FEWEST_CYCLES]
    factors = [([_EVERY_DAY], band, [0]) for band in bands]
    if has_weeks:
        factors += [([_WEEKEND], range(1), [0]), (_SINGLE_DAYS[:6], range(1), [0])]
        factors += [([days], band, [0]) for days in (_WEEKEND, *_SINGLE_DAYS) for band in bands]
    if bands and span >= year * _FEWEST_CYCLES:  # with one row a day, the seasons have the year
        factors += [([_EVERY_DAY], range(1), [1, 2, 3, 4, 5, 6])]
        factors += [([_EVERY_DAY], band, [1, 2]) for band in bands[:2]]
    for own in factors:
        yield np.array(list(product(*own)))


class _Search:
    """Forward selection on inner products, which are swept as each block is added.

    Args:
        candidates: (term, row).
        series: (series, lag from 0, row).
        used: The degrees of freedom that they have already lost.
    """

    def __init__(self, candidates: np.ndarray, series: np.ndarray, used: int) -> None:
        _, width, rows = series.shape
        self._gram = candidates @ candidates.T / rows
        self._cross = series @ candidates.T / rows  # (series, lag, term)
        self._own = series @ series.mT / rows + 1e-12 * np.eye(width)
        self._freedom = rows - used - (width - 1)

    def test(self, block: np.ndarray) -> tuple[float, float]:
        """The least p-value of any series, and minus its F, which orders those that round to 0."""
        whitening = self._whitening(block)
        count, cross = whitening.shape[1], self._cross[:, :, block] @ whitening
        if not 0 < count < self._freedom - 5:
            return 1.0, 0.0
        before, after = (
            1 / np.linalg.inv(own)[:, 0, 0] for own in (self._own, self._own - cross @ cross.mT)
        )
        ratio = max(np.max(before / after) - 1, 0) * (self._freedom - count) / count
        return float(fdtrc(count, self._freedom - count, ratio)), -ratio

    def add(self, block: np.ndarray) -> list[int]:
        """Returns those of its terms that are new."""
        new = []
        for term in block:
            if (variance := self._gram[term, term]) > _LEAST_NEW:
                along, cross = self._gram[term] / variance, self._cross[:, :, [term]]
                self._own -= cross @ cross.mT / variance
                self._cross -= cross * along
                self._gram -= np.outer(self._gram[term], along)
                self._freedom -= 1
                new.append(int(term))
        return new

    def _whitening(self, block: np.ndarray) -> np.ndarray:
        variances, directions = np.linalg.eigh(self._gram[np.ix_(block, block)])
        return directions[:, variances > _LEAST_NEW] / np.sqrt(variances[variances > _LEAST_NEW])
