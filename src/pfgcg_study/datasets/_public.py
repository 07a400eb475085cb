"""What the public benchmarks with a known graph have in common."""

from collections.abc import Iterable, Sequence

import numpy as np


def downloads(folder: str, *files: str) -> list[str]:
    """Where the workflow puts these files of downloads.tsv, once their checksums match."""
    return [f"data/downloads/{folder}/{file}" for file in files]


def graph_from(links: Iterable[Sequence[object]], variables: Sequence[object]) -> np.ndarray:
    """The graph (target, source) of links listed as (source, target)."""
    place = {name: index for index, name in enumerate(variables)}
    truth = np.zeros((len(place), len(place)), dtype=bool)
    for source, target in links:
        truth[place[target], place[source]] = True
    return truth
