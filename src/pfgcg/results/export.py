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
    write_table(flagged(posterior, posterior.edges(**choices)), path)


def flagged(posterior: Fitted, table: pd.DataFrame) -> pd.DataFrame:
    """A file outlasts a warning, so that of an unconverged fit gets a column that says so."""
    return table if posterior.converged else table.assign(converged=False)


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
    graph = nx.DiGraph(converged=posterior.converged)
    graph.add_nodes_from(str(name) for name in posterior.dataset["source"].values)
    # A directed graph has one edge for each source and target, and there a link wins.
    for link in links.sort_values("lag", kind="stable").to_dict("records"):
        source, target = link.pop("source"), link.pop("target")
        graph.add_edge(source, target, **link)
        if not link.get("directed", True):
            shared = {key: link[key] for key in ("probability", "directed", "kind")}
            graph.add_edge(target, source, **shared)
    return graph
