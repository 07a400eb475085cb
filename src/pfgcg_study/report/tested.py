"""For data with no true graph: the links kept by methods with no posterior, such as the F-test."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pfgcg_study.files.fitfile import Summary, read_summary
from pfgcg_study.report.items import Table
from pfgcg_study.report.links import counted, key_to, link_columns, named
from pfgcg_study.report.results import Results, Row, whole_record_file
from pfgcg_study.scoring.discoveries import RATE, kept_of


def kept_links(summary: Summary, names: np.ndarray) -> pd.DataFrame | None:
    """A row for each link between series that scoring counts as kept. None if none can be."""
    links = summary.any_link()
    directed, pairs = kept_of(links, RATE), kept_of(summary.pair, RATE, pairs=True)
    if directed is None and pairs is None:
        return None
    between = ~np.eye(len(names), dtype=bool)
    directed, pairs = (
        between & (False if kept is None else kept != 0) for kept in (directed, pairs)
    )
    undirected = np.tril(pairs | pairs.T) & ~(directed | directed.T)
    target, source = np.nonzero(directed | undirected)
    assert links.score is not None
    table = pd.DataFrame({"source": names[source], "target": names[target]})
    table["directed"] = directed[target, source]
    score = np.where(undirected, np.maximum(links.score, links.score.T), links.score)
    p_value = np.full(score.shape, np.nan)
    for kept, stated in ((directed, links.p_value), (undirected, summary.pair.p_value)):
        if stated is not None:
            p_value[kept] = stated[kept]
    table = table.assign(score=score[target, source], p_value=p_value[target, source])
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def tested_links(results: Results, dataset: str) -> Iterator[str]:
    """A sentence for each method."""
    for row, links, rule in _by_method(results, dataset):
        directed, pairs = links[links.directed], links[~links.directed]
        found = [counted(directed, "directed link") + named(directed)]
        if len(pairs):
            found.append(f"{counted(pairs, 'pair')} of unknown direction{named(pairs)}")
        yield f"{results.label(row.method)} keeps, {rule}, {'; and '.join(found)}."


def tested_link_tables(results: Results, dataset: str) -> Iterator[Table]:
    for row, links, rule in _by_method(results, dataset):
        if links.empty:
            continue
        cells = link_columns(links) | {"Score": links.score.map("{:.3g}".format)}
        if links.p_value.notna().all():
            cells["p-value"] = links.p_value.map("{:.2g}".format)
        caption = f"The links between series that it keeps {rule}. {results.basis(row)}"
        caption += key_to(links)
        name, title = f"{dataset}/{row.method}-links", f"{results.label(row.method)}: the links"
        folded = len(links) > 20
        yield Table(name, title, caption, pd.DataFrame(cells), links, stubs=3, folded=folded)


def _by_method(results: Results, dataset: str) -> Iterator[tuple[Row, pd.DataFrame, str]]:
    """Each method's fit, its links, and the rule that kept them."""
    methods = [
        method
        for method in results.methods
        if method not in results.samplers and results.method_id(method) != "self_links"
    ]
    for row in results.examples(dataset, methods).values():
        summary = read_summary(whole_record_file(row))
        if summary.score is None:  # the refit failed
            continue
        names = results.data(dataset, row.replicate)["variable"].to_numpy().astype(str)
        if (links := kept_links(summary, names)) is not None:
            stated = summary.any_link()
            has_rate = stated.graph is None or not (stated.p_value is stated.probability is None)
            rule = f"at a false discovery rate of {RATE:.0%}" if has_rate else "in its own graph"
            yield row, links, rule
