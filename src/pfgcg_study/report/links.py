"""How the report writes links. A pair whose direction is unknown is never given an arrow.

Each function takes a table like `Posterior.edges`: `source`, `target`, and perhaps `directed`
and `kind`.
"""

import pandas as pd

from pfgcg._util.arguments import listed
from pfgcg.results.edges import is_shock

_SIGNS = {True: "→", False: "\N{EM DASH}"}
_PAIR_KEY = f"{_SIGNS[False]} joins a pair whose direction is unknown."
_SHOCK_KEY = "A shared shock is a correlation within the step, and claims no direction."
MOST_NAMED = 8


def is_directed(links: pd.DataFrame) -> pd.Series:
    return links.get("directed", pd.Series(True, links.index))


def counted(links: pd.DataFrame, noun: str) -> str:
    return f"{len(links) or 'no'} {noun}{'s' * (len(links) != 1)}"


def named(links: pd.DataFrame) -> str:
    """A colon and the first few links, or nothing if there are none."""
    return f": {listed(written(links), MOST_NAMED)}" if len(links) else ""


def written(links: pd.DataFrame) -> list[str]:
    return [" ".join(words) for words in zip(*link_columns(links).values(), strict=True)]


def key_to(links: pd.DataFrame) -> str:
    """What a caption has to add for these links, with a space before each sentence."""
    shocks = is_shock(links)
    needed = {_PAIR_KEY: (~is_directed(links) & ~shocks).any(), _SHOCK_KEY: shocks.any()}
    return "".join(f" {sentence}" for sentence, is_needed in needed.items() if is_needed)


def lag_column(links: pd.DataFrame) -> pd.Series:
    return links.lag.astype(str).mask(is_shock(links), "shock")


def link_columns(links: pd.DataFrame) -> dict[str, pd.Series]:
    """The leading columns of a table on the page."""
    first, second = ("Source", "Target") if is_directed(links).all() else ("Series", "Other series")
    return {first: links.source, "Link": is_directed(links).map(_SIGNS), second: links.target}
