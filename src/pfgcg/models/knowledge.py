"""Prior knowledge: links that the user forbids or requires by name."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfgcg.errors import InputError
from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.settings import Settings, unknown, whole_number

Link = tuple[str, str] | tuple[str, str, int]


@dataclass(frozen=True)
class Knowledge:
    """Links as (source, target) or (source, target, lag), where the name "*" means any."""

    variables: tuple[str, ...]
    forbid: tuple[Link, ...]
    require: tuple[Link, ...]

    @classmethod
    def parse(cls, variables: Sequence[str], forbid: Any, require: Any) -> "Knowledge":
        """Check what the user gave."""
        checked = _links("forbid", forbid, variables), _links("require", require, variables)
        return cls(tuple(variables), *checked)

    @property
    def longest_lag(self) -> int:
        """The longest lag that is named, or 0."""
        return max((link[2] for link in self.forbid + self.require if len(link) == 3), default=0)

    def arrays(self, settings: Settings) -> tuple[np.ndarray, ...]:
        """The rules for pairs (target, source) and, if any lag is named, for single lags."""
        if self.longest_lag and settings.model != "pfgcg":
            raise InputError(
                f"Model {settings.model!r} switches all lags of a link together. "
                "Give forbid and require as (source, target), without a lag."
            )
        if self.longest_lag > settings.lags:
            raise InputError(
                f"forbid or require names lag {self.longest_lag}, but lags={settings.lags}. "
                "Raise lags or leave that link out."
            )
        off, on = self._marks(self.forbid, settings.lags), self._marks(self.require, settings.lags)
        off[1:] |= off[0]
        off[0] = off[1:].all(axis=0)
        for _, target, source in np.argwhere(off & on):
            raise InputError(
                f"The link from {self.variables[source]!r} to {self.variables[target]!r} is both "
                "forbidden and required. Take it out of one list."
            )
        rules = (FORBIDDEN * off + REQUIRED * on).astype(np.int8)
        return (rules[0], rules[1:]) if self.longest_lag else (rules[0],)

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
