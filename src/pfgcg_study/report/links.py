"""How the report writes links. A pair whose direction is unknown is never given an arrow.

Each function takes a table like `Posterior.edges`: `source`, `target` and perhaps `directed`.
"""

import pandas as pd

from pfgcg._util.arguments import listed

_SIGNS = {True: "→", False: "\N{EM DASH}"}
PAIR_KEY = f"{_SIGNS[False]} joins a pair whose direction is unknown."
MOST_NAMED = 8


def is_directed(links: pd.DataFrame) -> pd.Series:
    return links.get("directed", pd.Series(True, links.index))


def counted(links: pd.DataFrame, noun: str) -> str:
    return f"{len(links) or 'no'} {noun}{'s' * (len(links) != 1)}"


def named(links: pd.DataFrame) -> str:
    """A colon and the first few links, or nothing if there are none."""
    written = map(" ".join, zip(*link_columns(links).values(), strict=True))
    return f": {listed(written, MOST_NAMED)}" if len(links) else ""


def link_columns(links: pd.DataFrame) -> dict[str, pd.Series]:
    """The leading columns of a table on the page."""
    first, second = ("Source", "Target") if is_directed(links).all() else ("Series", "Other series")
    return {first: links.source, "Link": is_directed(links).map(_SIGNS), second: links.target}
