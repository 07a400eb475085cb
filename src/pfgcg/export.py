"""The public name of `pfgcg.results.export`."""

from pfgcg.results.export import to_csv, to_networkx

__all__ = ["to_csv", "to_networkx"]
