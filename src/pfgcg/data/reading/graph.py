"""A user's known graph."""

from pfgcg_io.formats.graph import read_graph

__all__ = ["read_graph"]
