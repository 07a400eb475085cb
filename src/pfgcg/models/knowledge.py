"""Prior knowledge: links that the user forbids or requires by name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgcg._util.arguments import names_in, unknown, whole_number
from pfgcg.errors import InputError
from pfgcg.models import MODELS, models_that
from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.settings import Settings

Link = tuple[str, str] | tuple[str, str, int]


@dataclass(frozen=True)
class Knowledge:
    """Links as (source, target) or (source, target, lag), where the name "*" means any."""

    variables: tuple[str, ...]
    forbid: tuple[Link, ...]
    require: tuple[Link, ...]
    inputs: tuple[str, ...] = ()  # series from outside, which nothing drives
    only_lags: tuple[int, ...] = ()  # if any, all other lags are forbidden
    order: tuple[str, ...] = ()  # within the step, none of these drives an earlier one

    @classmethod
    def parse(
        cls,
        variables: Sequence[str],
        forbid: Any,
        require: Any,
        inputs: Any = None,
        only_lags: Sequence[int] = (),
        order: Any = None,
    ) -> "Knowledge":
        """Check what the user gave."""
        checked = _links("forbid", forbid, variables), _links("require", require, variables)
        outside = () if inputs is None else names_in("inputs", inputs)
        for name in outside:
            if name not in variables:
                raise InputError(unknown("variable in inputs:", name, variables))
        if len(outside) == len(variables):
            raise InputError("Every variable is an input, so none is left to explain. Name fewer.")
        return cls(tuple(variables), *checked, outside, tuple(only_lags), _order(order, variables))

    @property
    def longest_lag(self) -> int:
        """The longest lag that is named, or 0."""
        return max((link[2] for link in self.forbid + self.require if len(link) == 3), default=0)

    def arrays(self, settings: Settings) -> tuple[np.ndarray, ...]:
        """The rules for pairs (target, source), then any for single lags, for lag 0, and order."""
        model = MODELS[settings.model]
        if self.order or any(link[2:] == (0,) for link in self.forbid + self.require):
            _check_same_time_links(settings)
        skipped = sorted({*range(1, max(self.only_lags, default=0))} - {*self.only_lags})
        by_lag = bool(self.longest_lag or skipped)
        if self.inputs and not model.inputs:
            able = models_that(lambda other: other.inputs)
            raise InputError(
                f"Model {settings.model!r} has no effects within a step, so it takes no inputs. "
                + f"Use model {able}. " * bool(able)
                + f"For one that acts only by its past, use forbid=[('*', {self.inputs[0]!r})]."
            )
        if by_lag and not model.lag_rules:
            raise InputError(
                f"Model {settings.model!r} switches all lags of a link together. "
                "Give lags as one number, and forbid and require without a lag."
            )
        if self.longest_lag > settings.lags:
            raise InputError(
                f"forbid or require names lag {self.longest_lag}, but lags={settings.lags}. "
                "Raise lags or leave that link out."
            )
        off, on = self._marks(self.forbid, settings.lags), self._marks(self.require, settings.lags)
        off[0, [self.variables.index(name) for name in self.inputs]] = True
        off[skipped] = True
        off[1:] |= off[0]
        off[0] = off[1:].all(axis=0)
        for _, target, source in np.argwhere(off & on):
            raise InputError(
                f"The link from {self.variables[source]!r} to {self.variables[target]!r} is both "
                "forbidden and required. Take it out of one list."
                + " No link can end at an input." * (self.variables[target] in self.inputs)
                + " Lags that are not listed are forbidden." * bool(skipped)
            )
        rules = (FORBIDDEN * off + REQUIRED * on).astype(np.int8)
        if model.inputs:
            return rules[0], rules[1:], self._same_time_rules(), self._is_ordered()
        return (rules[0], rules[1:]) if by_lag else (rules[0],)

    def _is_ordered(self) -> np.ndarray:
        """(target, source): whether `order` names both, and the source first."""
        places = {name: place for place, name in enumerate(self.order)}
        place = np.array([places.get(name, np.nan) for name in self.variables])
        return place[:, None] > place

    def _same_time_rules(self) -> np.ndarray:
        """A "*" in a link that is required at lag 0 stands for all that are possible there."""
        count, number = len(self.variables), self.variables.index
        reasons = np.full((count, count), "", object)
        reasons[self._is_ordered().T] = "order puts its target first. Change one of them"
        for link in self.forbid:
            if link[2:] in ((), (0,)):
                reasons[self._cells(link)] = "it is also forbidden. Take it out of one list"
        reasons[[number(name) for name in self.inputs]] = "no link can end at an input"
        np.fill_diagonal(reasons, "a series cannot drive itself within the step")
        rules = np.where(reasons == "", FREE, FORBIDDEN).astype(np.int8)
        for link in self.require:
            if link[2:] == (0,):
                cells = self._cells(link)
                if "*" not in link and reasons[cells]:
                    raise InputError(
                        f"require has the link from {link[0]!r} to {link[1]!r} at lag 0, but "
                        f"{reasons[cells]}."
                    )
                rules[cells] = np.where(rules[cells] == FORBIDDEN, FORBIDDEN, REQUIRED)
        return rules

    def _cells(self, link: Link) -> tuple[Any, ...]:
        """The index of a link in (target, source)."""
        names = link[1], link[0]
        return tuple(slice(None) if name == "*" else self.variables.index(name) for name in names)

    def _marks(self, links: Iterable[Link], lags: int) -> np.ndarray:
        """Mark the lagged links by (lag, target, source), with 0 for all lags together."""
        marks = np.zeros((lags + 1, len(self.variables), len(self.variables)), bool)
        for link in links:
            if link[2:] != (0,):
                marks[link[2] if len(link) == 3 else 0][self._cells(link)] = True
        return marks


def has_cycle(links: np.ndarray) -> bool:
    """Whether a graph (target, source) has a loop: then some series are never free of parents."""
    left = np.ones(len(links), bool)
    while (first := left & ~links[:, left].any(axis=1)).any():
        left &= ~first
    return bool(left.any())


def _check_same_time_links(settings: Settings) -> None:
    what = "order, and lag 0 in forbid or require, are of links within the step"
    if not MODELS[settings.model].inputs:
        able = models_that(lambda other: other.inputs)
        raise InputError(f"{what}, which model {settings.model!r} lacks. Use model {able}.")
    if "instant" in settings.without:
        raise InputError(f"{what}, which without='instant' switches off. Leave one out.")


def _order(given: Any, variables: Sequence[str]) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, str | dict | set) or not isinstance(given, Iterable):
        raise InputError(f"order must be a list of names, the earliest first, not {given!r}.")
    names = tuple(map(str, given))
    for name in names:
        if name not in variables:
            raise InputError(unknown("variable in order:", name, variables))
        if names.count(name) > 1:
            raise InputError(f"order names {name!r} more than once. Give it one place.")
    if len(names) < 2:
        raise InputError("order needs two names or more. Add some, or leave it out.")
    return names


def _links(option: str, given: Any, variables: Sequence[str]) -> tuple[Link, ...]:
    if given is None:
        return ()
    usage = f"{option} takes a list of (source, target) or (source, target, lag), not"
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise InputError(f"{usage} {given!r}.")
    links: list[Link] = []
    for link in given:
        if not isinstance(link, tuple | list | np.ndarray) or len(link) not in (2, 3):
            raise InputError(f"{usage} the entry {link!r}. For one link write [('a', 'b')].")
        source, target = str(link[0]), str(link[1])
        for name in (source, target):
            if name != "*" and name not in variables:
                raise InputError(unknown(f"variable in {option}:", name, variables))
        if len(link) == 3:
            links.append((source, target, whole_number(f"A lag in {option}", link[2], 0)))
        else:
            links.append((source, target))
    return tuple(links)
