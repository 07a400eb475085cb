"""A study's data sets in plain Python, read straight from the mirror."""

import os
from pathlib import Path

from pfgcg_study.files.datafile import recordings_of
from pfgcg_study.plugins import Request, load_kind


def build(kind, replicate=0, **options):
    """The data set as its job builds it. A simulator's seed is the replicate."""
    plugin = load_kind(kind)
    assert options.keys() <= plugin.options.keys()
    options = {name: key.get("default") for name, key in plugin.options.items()} | options
    inputs = [
        Path(os.environ["PFGCG_DATA_MIRROR"], Path(path).relative_to("data/downloads"))
        for path in plugin.inputs(options, replicate)
    ]
    return plugin.build(Request(options, replicate, replicate, tuple(inputs)))


def load(kind, replicate=0, **options):
    """The recordings, which `pfgcg.fit` takes, and the true graph (target, source)."""
    data = build(kind, replicate, **options)
    return recordings_of(data), data["truth"].to_numpy().astype(bool)
