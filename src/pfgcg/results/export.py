"""A posterior's links for other programs."""

import os
from typing import TYPE_CHECKING

from pfgcg._util.arguments import fraction
from pfgcg._util.atomic import replacing
from pfgcg._util.text import spreadsheet_table
from pfgcg.errors import InputError

if TYPE_CHECKING:
    import networkx as nx

    from pfgcg.results.posterior import Posterior


def to_csv(
    posterior: "Posterior",
    path: str | os.PathLike[str],
    *,
    fdr: float | None = None,
    level: float = 0.9,
) -> None:
    """Write the table of `edges`. A name that would run as a formula gets a leading apostrophe."""
    table = spreadsheet_table(posterior.edges(fdr=fdr, level=level))
    # Excel needs the byte-order mark to read other scripts; plain ASCII is better without one.
    plain = all(str(name).isascii() for name in posterior.edge_probability["source"].values)
    with replacing(path) as partial:
        table.to_csv(partial, index=False, encoding="utf-8" if plain else "utf-8-sig")


def to_networkx(
    posterior: "Posterior",
    *,
    threshold: float | None = None,
    fdr: float | None = None,
    level: float = 0.9,
) -> "nx.DiGraph":
    """Every variable as a node, and the likely links as edges with the columns of `edges`.

    Links are chosen by `fdr`, or else by a probability of at least `threshold` (0.5).
    """
    import networkx as nx

    if threshold is not None and fdr is not None:
        raise InputError("threshold and fdr are two ways to choose links. Give one of them.")
    links = posterior.edges(fdr=fdr, level=level)
    if fdr is None:
        least = 0.5 if threshold is None else threshold
        least = 1.0 if least == 1 else fraction("threshold", least, allow_zero=True)
        links = links[links["probability"] >= least]
    graph = nx.DiGraph()
    graph.add_nodes_from(str(name) for name in posterior.edge_probability["source"].values)
    for link in links.to_dict("records"):
        graph.add_edge(link.pop("source"), link.pop("target"), **link)
    return graph
