"""A posterior's links for other programs. Other keywords are those of `Posterior.edges`."""

import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from pfgcg._util.arguments import probability
from pfgcg._util.atomic import replacing
from pfgcg._util.text import spreadsheet_table
from pfgcg.errors import InputError
from pfgcg.results.fitted import Fitted

if TYPE_CHECKING:
    import networkx as nx


def to_csv(posterior: Fitted, path: str | os.PathLike[str], **choices: Any) -> None:
    """Write the table of `edges`. A name that would run as a formula gets a leading apostrophe."""
    write_table(posterior.edges(**choices), path)


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table of links as CSV that is safe in a spreadsheet."""
    # Excel needs the byte-order mark to read other scripts; plain ASCII is better without one.
    plain = all(
        str(text).isascii() for text in {*table.columns, *table["source"], *table["target"]}
    )
    table = spreadsheet_table(table)
    with replacing(path) as partial:
        table.to_csv(partial, index=False, encoding="utf-8" if plain else "utf-8-sig")


def to_networkx(
    posterior: Fitted, *, threshold: float | None = None, fdr: float | None = None, **choices: Any
) -> "nx.DiGraph":
    """Every variable as a node, and the likely links as edges with the columns of `edges`.

    Links are chosen by `fdr`, or else by a probability of at least `threshold` (0.5). A pair of
    unknown direction is an edge each way, both with `directed=False`. Only one has the effect.
    """
    import networkx as nx

    if threshold is not None and fdr is not None:
        raise InputError("threshold and fdr are two ways to choose links. Give one of them.")
    links = posterior.edges(fdr=fdr, **choices)
    if fdr is None:
        least = 0.5 if threshold is None else probability("threshold", threshold)
        links = links[links["probability"] >= least]
    graph = nx.DiGraph()
    graph.add_nodes_from(str(name) for name in posterior.dataset["source"].values)
    for link in links.to_dict("records"):
        source, target = link.pop("source"), link.pop("target")
        graph.add_edge(source, target, **link)
        if not link.get("directed", True):
            graph.add_edge(target, source, probability=link["probability"], directed=False)
    return graph
