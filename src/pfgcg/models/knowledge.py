"""Prior knowledge: links that the user forbids or requires by name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgcg._util.arguments import names_in, unknown, whole_number
from pfgcg.errors import InputError
from pfgcg.models import MODELS, models_that
from pfgcg.models.base import FORBIDDEN, REQUIRED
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

    @classmethod
    def parse(
        cls,
        variables: Sequence[str],
        forbid: Any,
        require: Any,
        inputs: Any = None,
        only_lags: Sequence[int] = (),
    ) -> "Knowledge":
        """Check what the user gave."""
        checked = _links("forbid", forbid, variables), _links("require", require, variables)
        outside = () if inputs is None else names_in("inputs", inputs)
        for name in outside:
            if name not in variables:
                raise InputError(unknown("variable in inputs:", name, variables))
        if len(outside) == len(variables):
            raise InputError("Every variable is an input, so none is left to explain. Name fewer.")
        return cls(tuple(variables), *checked, outside, tuple(only_lags))

    @property
    def longest_lag(self) -> int:
        """The longest lag that is named, or 0."""
        return max((link[2] for link in self.forbid + self.require if len(link) == 3), default=0)

    def arrays(self, settings: Settings) -> tuple[np.ndarray, ...]:
        """The rules for pairs (target, source) and, if any lag is named, for single lags."""
        model = MODELS[settings.model]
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
        return (rules[0], rules[1:]) if by_lag else (rules[0],)

    def _marks(self, links: Iterable[Link], lags: int) -> np.ndarray:
        """Mark links by (lag, target, source), with lag 0 for the pair as a whole."""
        places: dict[str, Any] = {"*": slice(None)} | {n: j for j, n in enumerate(self.variables)}
        marks = np.zeros((lags + 1, len(self.variables), len(self.variables)), bool)
        for link in links:
            marks[link[2] if len(link) == 3 else 0, places[link[1]], places[link[0]]] = True
        return marks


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
            links.append((source, target, whole_number(f"A lag in {option}", link[2], 1)))
        else:
            links.append((source, target))
    return tuple(links)
